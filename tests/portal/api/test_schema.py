import json

from django.core.management import call_command

from tests.support.needs import ROOT


def test_the_committed_document_is_the_served_one(client):
    committed = json.loads((ROOT / "docs/openapi.json").read_text())
    assert client.get("/api/v1/schema/").json() == committed, "stale: run `make openapi`"


def test_the_document_is_valid_and_nothing_in_it_was_guessed(tmp_path):
    file = tmp_path / "schema.yaml"
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", file)
    assert "/api/v1/points/{prm}/mesures/" in file.read_text()

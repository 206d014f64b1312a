"""The path of docs/api.md against the demo: as written, then with a generated client."""

import datetime as dt
import importlib
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from portal import paris
from portal.sandbox.omega.catalogue import ordinary_pce
from portal.sandbox.sge import catalogue, series
from tests.support.needs import ROOT
from tests.support.stack import wait_for

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def documents(text):
    """The JSON values that follow one another in `text`."""
    decoder = json.JSONDecoder()
    while text := text.strip():
        value, end = decoder.raw_decode(text)
        text = text[end:]
        yield value


@pytest.mark.skipif(not (shutil.which("curl") and shutil.which("jq")), reason="needs curl and jq")
def test_the_curl_quick_start_runs_as_written(demo):
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S))
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        env={"PATH": os.environ["PATH"], "PORTAL": demo.url, "TOKEN": demo.partner_token},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    autorisation, point, mesure, _, checked, _, sent = documents(result.stdout)
    assert autorisation["statut"] == "valide"
    assert point["segment"]["code"] == "C5"
    assert mesure["valeur"] > 0
    assert "envoyer" in checked["actions"]
    assert sent["etat"] == "date_demandee"
    assert sent["numero"]


@pytest.fixture
def generated(demo, tmp_path, monkeypatch):
    """`generated("api.points.points_create")` is that module of a freshly generated client."""
    # This generator reads a download only under one generic type.
    downloads = dict.fromkeys(["application/pdf", XLSX], "application/octet-stream")
    config = {"post_hooks": [], "content_type_overrides": downloads}
    (tmp_path / "config.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    command += ["--url", f"{demo.url}/api/v1/schema/", "--meta", "none", "--config", "config.json"]
    subprocess.run([*command, "--output-path", "grd_client"], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    return lambda name: importlib.import_module(f"grd_client.{name}")


def test_a_generated_client_goes_the_same_way(demo, generated):
    models = generated("models")
    client = generated("client").AuthenticatedClient(demo.url, token=demo.partner_token)

    def call(operation, *path, **arguments):
        module = generated(f"api.{operation}")
        response = module.sync_detailed(*path, client=client, **arguments)
        assert response.status_code < 300, response.content
        return response.parsed

    def day(offset):
        return paris.today() + dt.timedelta(days=offset)

    prm, pce = catalogue.ordinary_prm(7001), ordinary_pce(7001)
    autorisation = {
        "points": [prm, pce],
        "client_nom": "Dominique Fictif",
        "portees": ["donnees_contractuelles", "courbe", "changement_fournisseur"],
        "signee_le": str(day(-20)),
        "expire_le": str(day(365)),
        "titulaire_depuis": "2020-01-01",
        "preuve_reference": "MANDAT-0002",
    }
    call(
        "autorisations.autorisations_create", body=models.DeclarationRequest.from_dict(autorisation)
    )
    point = call("points.points_create", body=models.ConsultationRequest(prm=prm))
    assert point.segment.code == "C5"

    asked = {"type": "COURBE", "grandeur": "PA", "debut": str(day(-3)), "fin": str(day(-2))}
    body = models.NouvelleCollecteRequest.from_dict(asked)
    collecte = call("mesures.points_collectes_create", prm, body=body)
    wait_for(lambda: call("mesures.collectes_retrieve", collecte.id).etat == "terminee")
    query = {"type_": body.type_, "grandeur": body.grandeur, "debut": day(-3), "fin": day(-2)}
    samples = call("mesures.points_mesures_retrieve", prm, **query).results
    energie_wh = sum(each.valeur for each in samples) / 2
    assert energie_wh == pytest.approx(series.energy(catalogue.find(prm), day(-3)), abs=0.5)

    chf = {
        "pce": pce,
        "civilite": "Mr",
        "prenom": "Dominique",
        "nom": "Fictif",
        "date_demandee": str(day(20)),
        "tarif_actuel": "T2",
        "tarif": "T2",
        "frequence_releve": "1M",
        "option_prestation": "12",
    }
    demande = call("demandes.demandes_create", body=models.ChfRequest.from_dict(chf))

    def settled():
        now = call("demandes.demandes_retrieve", demande.id)
        return not now.en_cours and now

    call("demandes.demandes_verifier_create", demande.id, body=models.VersionRequest())
    assert "envoyer" in wait_for(settled).actions
    confirmed = models.ConfirmationRequest(confirmer=True)
    call("demandes.demandes_envoyer_create", demande.id, body=confirmed, idempotency_key="envoi")
    assert wait_for(settled).etat == "date_demandee"

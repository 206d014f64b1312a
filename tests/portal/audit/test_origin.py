import pytest

from points.services import consultation
from portal.audit import context
from portal.sandbox.sge import catalogue
from tests.support.journal import recorded
from tests.support.people import autoriser


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_what_a_download_journals_as_it_is_sent_names_its_request(
    sandbox, client, conseiller, format
):
    autoriser(conseiller, catalogue.C5_BASE)
    consultation.consulter(prm=catalogue.C5_BASE, user=conseiller)
    client.force_login(conseiller)
    response = client.get("/points/", {"export": format})
    assert {context.current().canal for _ in response.streaming_content} == {"commande"}
    (entry,) = recorded("point.exporte")
    assert (entry.canal, entry.request_id) == ("web", response["X-Request-ID"])

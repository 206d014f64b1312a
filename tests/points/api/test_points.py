import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from points.models import Point
from points.services import autorisations, consultation
from portal.audit.models import Evenement
from portal.jobs.models import Job
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser

URL = "/api/v1/points/"
C5 = catalogue.C5_BASE


def test_each_organisation_has_its_own_portfolio(sandbox, partenaire, autre_partenaire):
    api, rival = api_client(partenaire), api_client(autre_partenaire)
    assert [api.post(URL, {"prm": C5}).status_code for _ in range(2)] == [201, 200]
    assert rival.get(URL).json() == {"results": [], "next": None}
    assert rival.get(f"{URL}{C5}/").status_code == 404
    assert rival.get(f"{URL}{C5}/changements/").status_code == 404
    assert rival.post(f"{URL}{C5}/actualiser/").status_code == 404
    autoriser(partenaire, C5)
    assert api.post(f"{URL}{C5}/actualiser/").json()["segment"]["code"] == "C5"
    response = rival.post(URL, {"prm": C5})
    assert (response.status_code, response.json()["segment"]) == (201, None)


def test_refusals_name_their_cause(sandbox, conseiller):
    api = api_client(conseiller)
    assert "en a 13" in api.post(URL, {"prm": C5[1:]}).json()["detail"]
    assert not sandbox.calls
    unknown = api.post(URL, {"prm": catalogue.UNKNOWN})
    assert (unknown.status_code, unknown.json()["code_operateur"]) == (422, "SGT401")
    assert not Point.objects.exists()


def test_acces_says_why_a_block_is_missing(sandbox, conseiller):
    api = api_client(conseiller)
    assert api.post(URL, {"prm": C5}).json()["acces"] == "autorisation_requise"
    autoriser(conseiller, C5, catalogue.C5_RESILIE)
    assert api.get(f"{URL}{C5}/").json()["acces"] == "a_actualiser"
    assert api.post(URL, {"prm": catalogue.C5_RESILIE}).json()["acces"] == "non_communique"


def test_only_reads_of_protected_data_are_journalled(site, conseiller, auditeur):
    consultation.consulter(prm=C5, user=conseiller)
    api_client(auditeur).get(URL)
    api_client(conseiller).get(URL)
    reads = Evenement.objects.filter(action="point.lu").values_list(
        "user", "point", "autorisation_id"
    )
    assert list(reads) == [(conseiller.pk, site.prm, site.accord.pk)]


def test_a_replay_obeys_a_revocation(site, conseiller):
    api = api_client(conseiller)

    def post():
        return api.post(URL, {"prm": site.prm}, headers={"Idempotency-Key": "k"}).json()

    assert post() == post()
    assert post()["segment"]["code"] == "C2"
    autorisations.revoquer(autorisation=site.accord, user=conseiller)
    assert post()["segment"] is None


def test_a_replay_of_protected_data_is_a_read(site, conseiller):
    api, reads = api_client(conseiller), Evenement.objects.filter(action="point.lu")

    def reads_after_a_post():
        api.post(URL, {"prm": site.prm}, headers={"Idempotency-Key": "k"})
        return list(reads.order_by("pk").values_list("user", "point", "autorisation_id"))

    read = (conseiller.pk, site.prm, site.accord.pk)
    assert reads_after_a_post() == [read]
    assert reads_after_a_post() == [read, read]
    autorisations.revoquer(autorisation=site.accord, user=conseiller)
    assert reads_after_a_post() == [read, read]


def test_a_revocation_reaches_incremental_sync(site, conseiller):
    since = {"modifie_depuis": timezone.now().isoformat()}
    api = api_client(conseiller)
    assert api.get(URL, since).json()["results"] == []
    autorisations.revoquer(autorisation=site.accord, user=conseiller)
    assert [point["segment"] for point in api.get(URL, since).json()["results"]] == [None]


def test_only_the_supplier_knows_what_it_supplies(site, gestionnaire, conseiller, partenaire):
    url, marked = f"{URL}{site.prm}/marquer/", {"fourni_par_nous": True}
    assert api_client(conseiller).post(url, marked).status_code == 403
    assert api_client(gestionnaire).post(url, marked).json()["fourni_par_nous"] is True
    api = api_client(partenaire)
    assert api.post(URL, {"prm": site.prm}).json()["fourni_par_nous"] is None
    assert api.get(URL, {"situation": "fourni"}).json()["results"] == []


@pytest.mark.parametrize(
    "url",
    [
        URL,
        "/api/v1/autorisations/",
        "/points/",
        "/autorisations/",
        "/autorisations/?export=csv",
        "/admin/points/point/",
        "/admin/points/teleacces/",
    ],
)
def test_lists_cost_the_same_queries_whatever_their_length(site, administrateur, client, url):
    client.force_login(administrateur)
    caller = api_client(administrateur) if "api" in url else client

    def count():
        with CaptureQueriesContext(connection) as queries:
            assert caller.get(url).getvalue()
        return len(queries)

    count()
    for_one = count()
    for prm in (C5, catalogue.C4, catalogue.C3):
        autoriser(administrateur, prm)
        consultation.consulter(prm=prm, user=administrateur)
    assert count() == for_one <= 8


def test_a_bulk_refresh_carries_on_past_bad_points(sandbox, partenaire, autre_partenaire):
    api = api_client(partenaire)
    sandbox.fail(faults.sgt("SGT500"), on=C5)
    sandbox.fail(faults.sgt("SGT589"), times=None, on=catalogue.C5_HC)
    prms = [C5, catalogue.C5_HC, catalogue.UNKNOWN, catalogue.C4]
    response = api.post("/api/v1/actualisations/", {"prms": prms})
    assert response.status_code == 202
    run_jobs(skip_waits=True)
    job = api.get(response["Location"]).json()
    assert (job["etat"], job["fait"]) == ("partielle", 4)
    assert job["echecs"] == {catalogue.C5_HC: "SGT589", catalogue.UNKNOWN: "SGT401"}
    assert set(Point.objects.values_list("prm", flat=True)) == {C5, catalogue.C4}
    assert api_client(autre_partenaire).get(response["Location"]).status_code == 404


def test_a_bulk_refresh_stops_claiming_a_revoked_consent(sandbox, conseiller):
    prms = [C5, catalogue.C4]
    autorisation = autoriser(conseiller, *prms)
    sandbox.fail(faults.sgt("SGT500"), on=catalogue.C4)
    api_client(conseiller).post("/api/v1/actualisations/", {"prms": prms})
    run_jobs()
    autorisations.revoquer(autorisation=autorisation, user=conseiller)
    run_jobs(skip_waits=True)
    assert [call.field("autorisationClient") for call in sandbox.calls] == ["true", "true", "false"]
    assert Job.objects.get().etat == "terminee"


def test_a_job_does_no_more_than_the_token_that_queued_it(sandbox, conseiller):
    autoriser(conseiller, C5)
    narrow = api_client(conseiller, droits=["consulter_enedis", "lire_points"])
    for api in (narrow, api_client(conseiller)):
        assert api.post("/api/v1/actualisations/", {"prms": [C5]}).status_code == 202
        run_jobs()
    assert [call.field("autorisationClient") for call in sandbox.calls] == ["false", "true"]

"""Bulk orders against the sandbox, with Enedis's schemas judging both sides."""

import datetime as dt
import io
import zipfile

import pytest
from django.urls import reverse
from django.utils import timezone

from mesures.models import Affaire, Collecte, Commande, Fichier, PeriodeFacturee, Serie
from mesures.selectors import publications
from mesures.services import lots
from mesures.services.commandes import ordering, sending
from mesures.sge import commandes as calls
from points.models import Portee
from portal.audit.models import Echange
from portal.imports import services as imports
from portal.jobs import runner
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import ago, consulted, every_page
from tests.support import imports as sheets
from tests.support.jobs import run_jobs
from tests.support.journal import recorded
from tests.support.people import api_client, autoriser, expirer

HOME, WORKSHOP, STRANGER = catalogue.C5_BASE, catalogue.C4, catalogue.C5_HC


def order(user, prms, types=("ENERGIE",), **options):
    commande = ordering.commander(user=user, prms=prms, types=types, **{"debut": ago(3)} | options)
    run_jobs(skip_waits=True)
    return Commande.objects.get(pk=commande.pk)


def sent(sandbox):
    return [
        [each.text for each in call.payload.iter("pointId")]
        for call in sandbox.received("commandes")
    ]


def test_the_whole_loop(enedis, conseiller, client):
    for prm in (HOME, WORKSHOP):
        consulted(conseiller, prm)
    autoriser(conseiller, catalogue.UNKNOWN)
    api = api_client(conseiller)
    body = {"prms": [HOME, WORKSHOP, STRANGER, catalogue.UNKNOWN], "debut": ago(62)}
    response = api.post("/api/v1/commandes/", body)
    assert response.status_code == 202, response.content
    run_jobs()
    waiting = api.get(response["Location"]).json()
    assert (waiting["etat"], len(waiting["affaires"])) == ("terminee", 5)
    assert waiting["historiques"] == {"recu": 0, "attendu": 14, "manquant": 0, "ecarte": 6}
    assert STRANGER not in str(sent(enedis))

    enedis.deliver()
    done = api.get(response["Location"]).json()
    assert done["historiques"] == {"recu": 9, "attendu": 0, "manquant": 5, "ecarte": 6}
    missing = every_page(api, f"{done['url']}historiques/", {"etat": "manquant"})
    assert {each["prm"] for each in missing} == {catalogue.UNKNOWN}
    assert set(Serie.objects.values_list("type", flat=True)) == {
        "COURBE",
        "INDEX",
        "ENERGIE",
        "PMAX",
    }
    assert PeriodeFacturee.objects.values("point").distinct().count() == 2
    assert set(Fichier.objects.values_list("job__etat", flat=True)) == {"terminee"}

    client.force_login(conseiller)
    assert "Commander ce qui manque" in client.get(f"/fichiers/commandes/{done['id']}/").text
    report = Fichier.objects.filter(flux="").first()
    download = client.get(reverse("mesures:fichier_compte_rendu", args=[report.pk])).getvalue()
    with zipfile.ZipFile(io.BytesIO(download)) as archive:
        assert "point inexistant" in archive.read(archive.namelist()[0]).decode()
    measures = Fichier.objects.exclude(flux="").first()
    assert (
        client.get(reverse("mesures:fichier_compte_rendu", args=[measures.pk])).status_code == 404
    )


def test_batches_keep_to_the_limits_and_each_point_s_consent_is_journalled(enedis, conseiller):
    prms = list(map(catalogue.ordinary_prm, range(1501)))
    autorisation = autoriser(conseiller, *prms)
    order(conseiller, prms, ["COURBE", "PMAX"])
    assert [len(batch) for batch in sent(enedis)] == [1500, 1, 1501]
    entries = [each for each in recorded("soap.appel") if each.portee == Portee.COURBE]
    assert sorted((each.point, each.autorisation_id) for each in entries) == [
        (prm, autorisation.pk) for prm in prms
    ]
    assert Echange.objects.count() == 3


def test_nothing_is_ordered_before_a_move_in_and_first_days_stay_few(enedis, conseiller):
    moved_in = {catalogue.ordinary_prm(rank): ago(100 + 3 * rank) for rank in range(20)}
    for prm, day in moved_in.items():
        autoriser(conseiller, prm, titulaire_depuis=day)
    commande = order(conseiller, list(moved_in), debut=None)
    assert (len(sent(enedis)) <= 4, commande.avis) == (True, [ordering.ROUNDED])
    for call, prms in zip(enedis.received("commandes"), sent(enedis), strict=True):
        assert all(call.field("dateDebut") >= str(moved_in[prm]) for prm in prms)


def test_consent_that_ends_before_the_sending_leaves_its_point_out(enedis, conseiller):
    autoriser(conseiller, HOME)
    ending = autoriser(conseiller, WORKSHOP)
    commande = ordering.commander(user=conseiller, prms=[HOME, WORKSHOP], types=["INDEX"])
    expirer(ending)
    run_jobs()
    assert (sent(enedis), commande.lignes.get(affaire=None).prm) == ([[HOME]], WORKSHOP)


@pytest.mark.parametrize("fault", [faults.cut(), faults.truncated()], ids=["cut", "truncated"])
def test_an_unanswered_order_is_never_resent_and_its_file_settles_it(enedis, conseiller, fault):
    autoriser(conseiller, HOME)
    enedis.fail(fault, on="commandes")
    commande = order(conseiller, [HOME])
    assert (len(sent(enedis)), commande.affaires.get().etat) == (1, "incertaine")
    enedis.deliver()
    assert (commande.affaires.get().etat, bool(commande.lignes.get().recu_le)) == ("acceptee", True)


def test_a_worker_that_dies_while_sending_does_not_send_again(enedis, conseiller, monkeypatch):
    def send_and_die(*arguments, send=calls.send):
        send(*arguments)
        raise SystemExit

    autoriser(conseiller, HOME)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        patch.setattr(calls, "send", send_and_die)
        order(conseiller, [HOME])
    run_jobs()
    assert (len(sent(enedis)), Affaire.objects.get().etat) == (1, "incertaine")


def test_an_order_that_never_left_is_tried_again(enedis, conseiller):
    autoriser(conseiller, HOME)
    commande = ordering.commander(user=conseiller, prms=[HOME], types=["INDEX"])
    with enedis.down():
        runner.run_one(commande.job_id)
    run_jobs(skip_waits=True)
    assert (len(sent(enedis)), Affaire.objects.get().etat) == (1, "acceptee")


def test_an_order_found_unsent_in_a_backup_is_not_sent(enedis, conseiller):
    autoriser(conseiller, HOME)
    ordering.commander(user=conseiller, prms=[HOME], types=["INDEX"])
    assert sending.doubt_pending() == 1
    run_jobs()
    assert (sent(enedis), Affaire.objects.get().etat) == ([], "incertaine")


def test_the_day_s_share_of_affaires_is_not_exceeded(enedis, conseiller, settings):
    settings.SGE_ORDERS_PER_DAY = 1
    autoriser(conseiller, HOME)
    job = ordering.commander(user=conseiller, prms=[HOME]).job
    run_jobs()
    job.refresh_from_db()
    assert (len(sent(enedis)), job.is_open, "SGE_ORDERS_PER_DAY" in job.message) == (1, True, True)


def test_what_is_late_is_announced_and_a_person_may_order_it_again_once(enedis, conseiller):
    autoriser(conseiller, HOME)
    enedis.fail(faults.sgt("SGT4L8"), on="commandes")
    commande = order(conseiller, [HOME], ["INDEX", "PMAX"])
    assert (commande.job.etat, commande.job.code_operateur) == ("partielle", "SGT4L8")
    assert publications.en_retard(conseiller) == []
    Affaire.objects.update(envoyee_le=timezone.now() - dt.timedelta(hours=73))
    [late] = publications.en_retard(conseiller)
    assert late.url.startswith(commande.get_absolute_url())

    api, url = api_client(conseiller), f"/api/v1/commandes/{commande.pk}/relancer/"
    assert [api.post(url).status_code for _ in range(2)] == [202, 409]
    run_jobs()
    assert (len(sent(enedis)), publications.en_retard(conseiller)) == (4, [])


def test_the_form_takes_a_customer_or_pasted_points(enedis, conseiller, client):
    consulted(conseiller, HOME)
    customer = autoriser(conseiller, HOME).client
    client.force_login(conseiller)
    url = reverse("mesures:commander")
    assert HOME in client.get(url, {"client": customer.pk}).text
    assert "Aucune autorisation" in client.post(url, {"prms": STRANGER, "types": "INDEX"}).text
    typed = f"PRM\r\n{HOME[:7]} {HOME[7:]}, {HOME} {STRANGER}"
    response = client.post(url, {"prms": typed, "types": "INDEX", "dernier_jour": ago(3)})
    commande = Commande.objects.get()
    assert (response.url, commande.points, commande.fin) == (commande.get_absolute_url(), 2, ago(2))


def test_the_form_takes_the_points_of_a_list_or_of_an_import(enedis, gestionnaire, client):
    lot = sheets.deposer(gestionnaire, sheets.as_csv(sheets.HEADERS, sheets.site(sheets.prm(1))))
    imports.lancer(lot=lot, user=gestionnaire)
    run_jobs()
    client.force_login(gestionnaire)
    url = reverse("imports:commander", args=[lot.pk])
    assert url in client.get(lot.get_absolute_url()).text
    assert client.get(url).context["form"]["prms"].value() == sheets.prm(1)

    ticked = client.post(reverse("mesures:commander"), {"prm": [HOME, WORKSHOP]})
    assert ticked.context["form"]["prms"].value().split() == [HOME, WORKSHOP]
    assert not Commande.objects.exists()


def test_large_histories_go_by_order_when_files_are_set_up(
    enedis, gestionnaire, monkeypatch, settings
):
    monkeypatch.setattr(ordering, "BY_CALLS_UP_TO", 1)
    prms = [sheets.prm(1), sheets.prm(2)]
    rows = sheets.as_csv(sheets.HEADERS, *(sheets.site(prm) for prm in prms))
    lot = sheets.deposer(gestionnaire, rows, collecter=True)
    imports.lancer(lot=lot, user=gestionnaire)
    run_jobs()
    lots.start(user=gestionnaire, action="collecter", prms=prms)
    assert ([each.points for each in Commande.objects.all()], Collecte.objects.count()) == (
        [2, 2],
        0,
    )
    settings.SGE_FILES_DIR = ""
    lots.start(user=gestionnaire, action="collecter", prms=prms)
    assert Collecte.objects.count() == 2

import datetime as dt
from itertools import pairwise

import pytest
from django.db import connection
from django.db.models import Sum
from django.test.utils import CaptureQueriesContext

from mesures import access, regles, series
from mesures.models import PremierJour, Releve, Serie, Troncon, Valeur
from mesures.periode import DAY, Periode, next_month
from mesures.series import SerieKey
from mesures.services import collectes
from points.models import Autorisation
from points.services.autorisations import revoquer
from points.services.consultation import consulter
from portal import paris
from portal.audit.models import Echange, Evenement
from portal.jobs import handlers, runner
from portal.jobs.models import Job
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from portal.sandbox.sge import series as truth
from portal.soap.models import Liaison
from portal.webhooks.models import Abonnement, Livraison
from tests.mesures.collecting import ago, collect, consulted, finished, last, windows
from tests.support.people import autoriser


@pytest.fixture
def point(sandbox, conseiller):
    return consulted(conseiller, catalogue.C5_BASE)


@pytest.fixture
def one_call_a_turn(monkeypatch):
    """`turn()` then lets a collection make one call, as if its worker stopped there."""
    checkpoint = handlers.Run.checkpoint

    def once(run, operator=""):
        user = checkpoint(run, operator)
        run.started -= 2 * handlers.SLICE_SECONDS
        return user

    monkeypatch.setattr(handlers.Run, "checkpoint", once)
    return lambda: runner.run_next("interactive") or runner.run_next("bulk")


def history(user, point):
    return finished(collectes.collecter_historique(user=user, point=point))


def stored_wh():
    days = Troncon.objects.filter(serie__grandeur="PA", serie__corrigees=False).values_list("jour")
    return {day: round(total / 60) for day, total in days.annotate(total=Sum("integrale"))}


def true_wh(point, periode):
    return {day: truth.energy(catalogue.find(point.prm), day) for day in periode}


def outcome(collecte):
    return collecte.job.etat, collecte.job.code_operateur


def latest_clock_change(minutes):
    return next(d for d in reversed(list(last(372))) if Periode.of_day(d).minutes == minutes)


def test_whole_history_is_exact_newest_first_and_never_asked_twice(sandbox, conseiller, point):
    collecte = history(conseiller, point)
    two_years = Periode(regles.oldest_day(series.COURBE, paris.today()), paris.today())
    assert (collecte.job.etat, collecte.job.pourcentage, collecte.job.queue) == (
        "terminee",
        100,
        "bulk",
    )
    assert windows(sandbox) == list(two_years.windows(7))
    assert stored_wh() == true_wh(point, two_years)
    energy = Valeur.objects.filter(serie__type="ENERGIE")
    assert energy.earliest("jour").jour == regles.oldest_day(series.ENERGIE, paris.today())
    assert {serie.type for serie in Serie.objects.all()} == set(series.TypeMesure.values)

    Troncon.objects.filter(jour__in=[ago(100), ago(102)]).delete()
    sandbox.calls.clear()
    again = history(conseiller, point)
    assert windows(sandbox) == [last(102, 99)]
    assert windows(sandbox, "ENERGIE") == windows(sandbox, "INDEX") == []
    curve = again.volets.last()
    assert (curve.jours_obtenus, curve.jours_deja_complets) == (2, len(two_years) - 2)


@pytest.mark.parametrize(
    ("prm", "version", "expected"),
    [
        (catalogue.C5_TRI, 3, "EA PMA PMA1 PMA2 PMA3 PA"),
        (catalogue.C5_TRI, 2, "EA PMA PA"),
        (catalogue.P4, 3, "EA PMA PA"),
        (catalogue.P4, 2, "EA PA"),
        (catalogue.C2, 3, "EA ERC ERI DD DE DQ PMA TF ER PA PRI PRC E"),
        (catalogue.P2, 2, "PA PRI PRC E"),
    ],
)
def test_history_brings_all_that_each_kind_of_point_has(
    sandbox, conseiller, settings, prm, version, expected
):
    settings.SGE_MESURES_VERSION = version
    collecte = history(conseiller, consulted(conseiller, prm, titulaire_depuis=ago(3)))
    assert outcome(collecte) == ("terminee", "")
    assert {serie.grandeur for serie in Serie.objects.all()} == set(expected.split())
    assert {serie.sens for serie in Serie.objects.all()} == {
        "INJECTION" if catalogue.find(prm).producer else "SOUTIRAGE"
    }


def test_history_finds_the_direction_of_a_point_whose_segment_is_hidden(sandbox, conseiller):
    point = consulted(conseiller, catalogue.P4, portees=["courbe"], titulaire_depuis=ago(3))
    collecte = history(conseiller, point)
    assert outcome(collecte) == ("terminee", "")
    assert Serie.objects.get().sens == "INJECTION"
    history(conseiller, point)
    assert [call.field("sens") for call in sandbox.received("mesures")].count("INJECTION") == 1
    assert "Aucune autorisation valide ne couvre « Consommations" in collecte.avis[0]


def test_active_power_collected_alone_does_not_hide_the_other_curves(sandbox, conseiller):
    point = consulted(conseiller, catalogue.C2, portees=["courbe"], titulaire_depuis=ago(9))
    collect(conseiller, point, last(9))
    history(conseiller, point)
    assert Troncon.objects.filter(serie__grandeur="PRI", serie__corrigees=False).count() == 9


@pytest.mark.parametrize("prm", [catalogue.C5_BASE, catalogue.C2])
@pytest.mark.parametrize(
    ("version", "october", "offset"),
    [
        (3, "sequential", ""),
        (3, "sorted", ""),
        (2, "sequential", "+01:00"),
        (2, "sorted", "+02:00"),
    ],
)
def test_clock_changes_end_to_end(sandbox, conseiller, settings, prm, version, october, offset):
    settings.SGE_MESURES_VERSION = version
    sandbox.sge.dialect.october, sandbox.sge.dialect.october_offset = october, offset
    point = consulted(conseiller, prm)
    days = [latest_clock_change(23 * 60), latest_clock_change(25 * 60)]
    for day in days:
        collect(conseiller, point, Periode.of_day(day))
    assert stored_wh() == true_wh(point, days)


def test_an_unplaceable_hour_is_left_out_alone(sandbox, conseiller, point):
    day = latest_clock_change(25 * 60)
    week = Periode(day - 6 * DAY, day + DAY)
    twin = f"{day} 02:30:00".encode()
    sandbox.fail(faults.rewrite(lambda xml: xml.replace(twin, twin[:-5] + b"00:00")), times=None)
    collecte = collect(conseiller, point, week)
    assert (collecte.job.etat, collecte.valeurs_recues) == ("terminee", 7 * 48 + 2 - 4)
    assert "4 valeurs douteuses" in collecte.avis[0].replace("\xa0", " ")
    assert collecte.volets.get().lacunes == [(day, day + DAY, "incomplet", "", "")]
    assert stored_wh().items() > true_wh(point, list(week)[:-1]).items()


def asked(call):
    return Periode(*(dt.date.fromisoformat(call.field(name)) for name in ("dateDebut", "dateFin")))


def test_a_window_that_is_too_long_is_asked_for_shorter_from_then_on(sandbox, conseiller, point):
    sandbox.fail(faults.sgt("SGT4L8"), times=None, when=lambda call: len(asked(call)) >= 7)
    assert outcome(collect(conseiller, point, last(18))) == ("terminee", "")
    assert [len(window) for window in windows(sandbox)] == [7, 6, 6, 6]
    assert stored_wh() == true_wh(point, last(18))


@pytest.mark.parametrize("refused", [last(10, 9), last(20, 10)])
def test_refused_days_do_not_cost_their_window(sandbox, conseiller, point, refused):
    sandbox.fail(faults.sgt("SGT400"), times=None, when=lambda call: bool(asked(call) & refused))
    collecte = collect(conseiller, point, last(60), series.ENERGIE)
    assert outcome(collecte) == ("partielle", "SGT400")
    assert set(Valeur.objects.values_list("jour", flat=True)) == set(last(60)) - set(refused)


@pytest.mark.parametrize("code", ["SGT400", "SGT4L8"])
def test_a_series_that_is_always_refused_is_soon_dropped(sandbox, conseiller, point, code):
    sandbox.fail(faults.sgt(code), times=None)
    assert outcome(collect(conseiller, point, last(700))) == ("echouee", code)
    assert len(windows(sandbox)) < 10


def test_the_reading_that_closes_a_period_is_fetched(sandbox, conseiller, point):
    collect(conseiller, point, last(9, 5), series.INDEX)
    assert Releve.objects.latest("instant").instant == paris.midnight(ago(5))


def test_replies_for_another_point_are_refused_and_leave_no_trace(sandbox, conseiller, point):
    swap = faults.rewrite(lambda xml: xml.replace(point.prm.encode(), b"11111111111111"))
    sandbox.fail(swap, times=None)
    collecte = collect(conseiller, point, last(70))
    assert (collecte.job.etat, len(windows(sandbox))) == ("echouee", 3)
    assert "un autre point" in collecte.job.message
    assert not Troncon.objects.exists()
    assert not Echange.objects.filter(reponse__contains="<v>").exists()


def test_a_gap_is_reported_and_passed(sandbox, conseiller, point):
    sandbox.fail(faults.sgt("SGT4G3"), after=1)
    collecte = collect(conseiller, point, last(21))
    assert outcome(collecte) == ("terminee", "")
    assert collecte.volets.get().lacunes == [(ago(14), ago(7), "vide", "", "")]
    assert set(stored_wh()) == {*last(7), *last(21, 14)}


def test_an_empty_linky_curve_says_how_to_switch_it_on(sandbox, conseiller):
    collecte = collect(conseiller, consulted(conseiller, catalogue.C5_SANS_COURBE), last(7))
    assert outcome(collecte) == ("terminee", "")
    assert "collecte a été activée" in collecte.avis[0]


@pytest.mark.parametrize(
    ("prm", "code", "days"),
    [(catalogue.C5_RECENT, "SGT4N1", 100), (catalogue.C5_NEUF, "SGT473", 45)],
)
def test_a_refused_period_keeps_every_allowed_day_and_is_remembered(
    sandbox, conseiller, prm, code, days
):
    point = consulted(conseiller, prm)
    collecte = collect(conseiller, point, last(900), series.ENERGIE)
    assert outcome(collecte) == ("partielle", code)
    assert Valeur.objects.earliest("jour").jour == PremierJour.objects.get().jour == ago(days)
    assert len(windows(sandbox, "ENERGIE")) <= 12

    later = collect(conseiller, point, last(days + 5, days - 1))
    assert (outcome(later), windows(sandbox)) == (("terminee", ""), [last(days, days - 1)])
    assert f"{ago(days):%d/%m/%Y}" in later.avis[0]


def test_monthly_peaks_are_narrowed_by_whole_months(sandbox, conseiller):
    point = consulted(conseiller, catalogue.C5_RECENT)
    collecte = collect(conseiller, point, last(400), series.PMAX_MENSUELLE)
    assert outcome(collecte) == ("partielle", "SGT4N1")
    assert {window.debut.day for window in windows(sandbox, "PMAX")} == {1}
    assert Valeur.objects.earliest("jour").jour == next_month(ago(101))
    assert not PremierJour.objects.exists()


def test_history_stops_quietly_where_the_contract_starts(sandbox, conseiller):
    collecte = history(conseiller, consulted(conseiller, catalogue.C5_NEUF))
    assert outcome(collecte) == ("terminee", "")
    assert min(stored_wh()) == ago(45)
    assert len(collecte.avis) == 1


def test_one_refused_series_does_not_stop_the_others(sandbox, conseiller):
    point = consulted(conseiller, catalogue.C5_OPPOSITION, titulaire_depuis=ago(20))
    collecte = history(conseiller, point)
    assert outcome(collecte) == ("partielle", "SGT4N5")
    assert (len(windows(sandbox)), collecte.volets.first().jours_obtenus) == (1, 20)
    assert "lever cette opposition" in collecte.conseil


def test_a_set_up_error_stops_everything_at_once(sandbox, conseiller, point):
    sandbox.fail(faults.sgt("SGT483"), times=None)
    assert outcome(history(conseiller, point)) == ("echouee", "SGT483")
    assert len(sandbox.received("mesures")) == 1


def test_passing_faults_change_nothing_in_the_end(sandbox, conseiller, point):
    for fault in (faults.http(503), faults.truncated(), faults.html(), faults.sgt("SGT500")):
        sandbox.fail(fault, on="mesures")
    assert outcome(collect(conseiller, point, last(14))) == ("terminee", "")
    assert stored_wh() == true_wh(point, last(14))


def test_a_window_that_always_fails_is_given_up_alone(sandbox, conseiller, point):
    newest = str(ago(7))
    sandbox.fail(faults.sgt("SGT500"), times=None, when=lambda c: c.field("dateDebut") == newest)
    assert outcome(collect(conseiller, point, last(14))) == ("partielle", "SGT500")
    assert set(stored_wh()) == set(last(14, 7))


def test_an_outage_pauses_the_collection_without_using_up_its_tries(sandbox, conseiller, point):
    collecte = collectes.collecter(user=conseiller, point=point, key=series.COURBE, periode=last(7))
    sandbox.fail(faults.http(503), times=None)
    for _ in range(3 * runner.MAX_ATTEMPTS):
        Job.objects.update(executer_le=collecte.job.cree_le)
        runner.run_next("interactive")
    assert len(windows(sandbox)) < runner.MAX_ATTEMPTS
    assert "indisponible" in Job.objects.get().message
    sandbox.heal()
    Liaison.objects.update(reprise_le=collecte.job.cree_le)
    assert outcome(finished(collecte)) == ("terminee", "")


def test_a_collection_resumes_where_it_stopped(sandbox, conseiller, point, one_call_a_turn):
    collecte = collectes.collecter(
        user=conseiller, point=point, key=series.COURBE, periode=last(28)
    )
    progress = []
    while one_call_a_turn():
        progress.append(Job.objects.get().pourcentage)
    assert progress == [25, 50, 75, 100]
    assert windows(sandbox) == list(last(28).windows(7))
    assert outcome(finished(collecte)) == ("terminee", "")


def test_cancelling_keeps_what_came_and_reports_the_rest(
    sandbox, conseiller, point, one_call_a_turn
):
    collecte = collectes.collecter(
        user=conseiller, point=point, key=series.COURBE, periode=last(28)
    )
    one_call_a_turn()
    cancelled = collectes.annuler(user=conseiller, collecte=collecte)
    assert not one_call_a_turn()
    assert (cancelled.job.etat, set(stored_wh())) == ("annulee", set(last(7)))
    assert cancelled.volets.get().lacunes == [(ago(28), ago(7), "interrompu", "", "")]


def collect_with_a_change_during_the_first_call(sandbox, user, point, change):
    def meanwhile(call):
        if call.field("dateDebut") == str(ago(7)):
            change()
            connection.close()
        return False

    sandbox.fail(faults.http(503), when=meanwhile)
    return collect(user, point, last(28))


@pytest.mark.django_db(transaction=True)
def test_revocation_stops_a_collection_before_its_next_call(sandbox, conseiller, point):
    def revoke():
        revoquer(autorisation=Autorisation.objects.get(), user=conseiller)

    job = collect_with_a_change_during_the_first_call(sandbox, conseiller, point, revoke).job
    assert (job.etat, job.erreur_code) == ("partielle", "autorisation_requise")
    assert "Aucune autorisation valide" in job.message
    assert len(windows(sandbox)) == 1


@pytest.mark.django_db(transaction=True)
def test_a_running_collection_obeys_a_newer_move_in_date(sandbox, conseiller, point):
    def move_in():
        autoriser(conseiller, point.prm, titulaire_depuis=ago(10), signee_le=ago(0))

    collecte = collect_with_a_change_during_the_first_call(sandbox, conseiller, point, move_in)
    assert (outcome(collecte), windows(sandbox)) == (("terminee", ""), [last(7), last(10, 7)])
    last_call = Evenement.objects.filter(action="soap.appel").latest("id")
    assert last_call.autorisation_id == Autorisation.objects.latest("id").pk


@pytest.mark.parametrize(
    ("version", "flag", "value"), [(3, "cadreAcces", "EST_TITULAIRE"), (2, "accordClient", "false")]
)
def test_monthly_peaks_of_our_own_point_claim_no_consent(
    sandbox, conseiller, settings, version, flag, value
):
    settings.SGE_MESURES_VERSION = version
    point = consulter(prm=catalogue.C5_TITULAIRE, user=conseiller)
    point.fourni_par_nous = True
    point.save()
    collecte = history(conseiller, point)
    assert outcome(collecte) == ("terminee", "")
    assert [call.field(flag) for call in sandbox.received("mesures")] == [value]
    months = [
        row.jour for row in access.reading(conseiller, point, series.PMAX_MENSUELLE).valeurs()
    ]
    assert len(months) >= 35
    assert all(dt.timedelta(28) <= b - a <= dt.timedelta(31) for a, b in pairwise(months))


def test_service_acces_is_sent_under_an_authorisation(sandbox, conseiller):
    point = consulted(conseiller, catalogue.C5_TITULAIRE)
    assert collect(conseiller, point, last(1), cadre_acces="SERVICE_ACCES").valeurs_recues
    assert sandbox.received("mesures")[0].field("cadreAcces") == "SERVICE_ACCES"
    assert Evenement.objects.filter(action="soap.appel").latest("id").portee == "courbe"


def test_one_phase_is_obtained_by_asking_for_all(sandbox, conseiller):
    point, key = consulted(conseiller, catalogue.C5_TRI), SerieKey("PMAX", "PMA2", pas="P1D")
    assert outcome(collect(conseiller, point, last(3), key)) == ("terminee", "")
    assert access.reading(conseiller, point, key).valeurs().count() == 3


def test_the_end_is_announced_once(sandbox, partenaire):
    Abonnement.objects.create(organisation=partenaire.organisation, url="https://example.org/")
    collecte = collect(partenaire, consulted(partenaire, catalogue.C5_BASE), last(8))
    (sent,) = Livraison.objects.filter(type="collecte.terminee")
    assert sent.data == {"collecte": collecte.pk, "prm": catalogue.C5_BASE, "etat": "terminee"}


def test_each_further_window_costs_a_fixed_number_of_queries(
    conseiller, point, django_assert_max_num_queries
):
    # A series' very first window costs one query less.
    collect(conseiller, point, last(42, 35))
    collectes.collecter(user=conseiller, point=point, key=series.COURBE, periode=last(7))
    with CaptureQueriesContext(connection) as one:
        runner.run_next("interactive")
    assert len(one) <= 30
    collectes.collecter(user=conseiller, point=point, key=series.COURBE, periode=last(35, 7))
    with django_assert_max_num_queries(len(one) + 3 * 16):
        runner.run_next("interactive")

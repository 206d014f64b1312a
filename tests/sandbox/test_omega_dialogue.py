import datetime as dt
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from portal.sandbox import faults
from portal.sandbox.omega import catalogue, replies
from portal.sandbox.omega.store import Statut
from portal.sandbox.server import Sandbox
from tests.sandbox.omega_client import MONDAY, WANTED, Client, messages, outcome, slots

REFUSED = ("A", "DmdKo")


def march(day):
    return dt.date(2014, 3, day)


def days_of(reply):
    return sorted({date.day for date, _ in slots(reply)})


def test_a_gazpar_switch_needs_no_visit(omega, sandbox):
    checked = omega.verify(catalogue.GAZPAR)
    assert (outcome(checked), messages(checked)) == (("P", "Message"), ["Demande recevable"])
    assert checked.RetourRecupererDonneesObjet.ListePrestationsAutorisees == ["12"]
    assert sandbox.omega.demandes() == []

    reply = omega.create(catalogue.GAZPAR)
    assert (outcome(reply), messages(reply)) == (("T", "DmdOkDD"), [replies.NO_VISIT])
    [created] = sandbox.omega.creations(catalogue.GAZPAR)
    data = reply.ReponseCreerDemandeObjet
    assert (data.NumeroDemande, data.DateDemandee) == (created.numero, WANTED)


@pytest.mark.parametrize(
    ("pce", "data", "expected", "message"),
    [
        (catalogue.SEMESTRIEL, {"OptionPrestation": "3"}, ("T", "DmdOkDD"), replies.NO_VISIT),
        (catalogue.T3, {"Tarif": "T3"}, ("T", "DmdOkDD"), f"{replies.WILL_CALL}."),
        (catalogue.SANS_TOURNEE, {}, ("T", "DmdOkDD"), replies.NO_SCHEDULE),
        (catalogue.DATE_A_REVOIR, {}, ("P", "Message"), replies.UNUSABLE_DATE),
        (catalogue.COUPE, {}, ("P", "DatePlageH"), replies.SLOT_FREE),
        (catalogue.CRENEAUX, {}, ("P", "ListeDP"), replies.SLOT_TAKEN),
        (catalogue.ordinary_pce(999_999), {}, ("T", "DmdOkDD"), replies.NO_VISIT),
    ],
)
def test_each_way_of_accepting_a_creation(omega, pce, data, expected, message):
    reply = omega.create(pce, **data)
    assert (outcome(reply), messages(reply)) == (expected, [message])


def test_a_free_slot_is_booked_only_once_accepted(omega, sandbox):
    offer = omega.create(catalogue.SEMESTRIEL)
    [created] = sandbox.omega.creations()
    assert created.statut == Statut.ATTENTE_RDV
    booked = omega.go_on(offer, "AccepterRdv", (WANTED, "DM"))
    when = booked.ReponseCreerDemandeObjet.DateProgrammee
    assert (outcome(booked), created.statut) == (("T", "DmdOkDP"), Statut.RDV_PROGRAMME)
    assert (when.Date, when.HeureMin, when.HeureMax) == (WANTED, dt.time(8), dt.time(10))
    assert messages(omega.go_on(offer, "AbandonnerDemande")) == [replies.NO_SUCH_DIALOGUE]


def test_slots_are_paged_by_two_working_days_and_never_into_the_past(omega):
    first = omega.create(catalogue.CRENEAUX)
    assert days_of(first) == [21, 24]
    pages = [days_of(omega.go_on(first, "DemanderPrecSuiv", Sens=way)) for way in "SPPPPPP"]
    assert pages == [[25, 26], [21, 24], [19, 20], [17, 18], [13, 14], [11, 12], [11, 12]]


def test_only_an_offered_slot_can_be_accepted(omega):
    first = omega.create(catalogue.CRENEAUX)
    again = omega.go_on(first, "AccepterRdv", (WANTED, "DM"))
    assert outcome(again) == ("P", "ListeDP")
    assert outcome(omega.go_on(first, "AccepterRdv", slots(again)[-1])) == ("T", "DmdOkDP")


def test_a_slot_may_go_before_it_is_accepted(omega):
    offer = omega.create(catalogue.CRENEAU_PERDU)
    others = omega.go_on(offer, "AccepterRdv", (WANTED, "DM"))
    assert outcome(omega.go_on(offer, "AccepterRdv", slots(others)[0])) == ("T", "DmdOkDP")


def test_giving_up_the_appointment_keeps_the_last_usable_date_sent(omega):
    first = omega.create(catalogue.CRENEAUX)
    assert outcome(omega.go_on(first, "ProposerDatePlage", (march(29), "DM"))) == ("P", "ListeDP")
    assert outcome(omega.go_on(first, "ProposerDatePlage", (march(1), "DM"))) == ("P", "Message")
    kept = omega.go_on(first, "AbandonnerRdv")
    assert outcome(kept) == ("T", "DmdOkDD")
    assert kept.ReponseCreerDemandeObjet.DateDemandee == march(29)


def test_a_pce_takes_one_switch_at_a_time(omega, sandbox):
    first = omega.create(catalogue.SEMESTRIEL)
    assert messages(omega.create(catalogue.SEMESTRIEL)) == [replies.ALREADY_REQUESTED]
    dropped = omega.go_on(first, "AbandonnerDemande")
    assert (outcome(dropped), messages(dropped)) == (REFUSED, ["Demande abandonnée"])
    assert outcome(omega.create(catalogue.SEMESTRIEL)) == ("P", "DatePlageH")
    sandbox.omega.today = lambda: march(21)
    assert messages(omega.verify(catalogue.SEMESTRIEL)) == ["Demande recevable"]


def test_concurrent_creations_get_distinct_numbers(omega):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(omega.create, map(catalogue.ordinary_pce, range(12))))
    assert len({each.ReponseCreerDemandeObjet.NumeroDemande for each in answers}) == 12


def test_a_slot_shared_with_an_electricity_visit_gives_its_rank(omega):
    offer = omega.create(catalogue.SYNCHRO)
    visits = [each.DatePlage for each in offer.ReponseCreerDemandeObjet.RetourSynchroInterventions]
    assert len(visits) == 3
    shared = omega.go_on(offer, "ProposerDatePlage", (visits[1].Date, visits[1].PlageHoraire))
    assert shared.ReponseCreerDemandeObjet.DateProgrammee.RetourSynchroIntervention == 2


@pytest.mark.parametrize(
    ("pce", "requested", "scheduled"),
    [
        (catalogue.MHS_DEMANDEE, march(14), None),
        (catalogue.MHS_PROGRAMMEE, None, march(12)),
        (catalogue.MHS_LOINTAINE, march(20), None),
    ],
)
def test_a_pending_mhs_forces_the_date_as_in_the_guides_examples(omega, pce, requested, scheduled):
    data = omega.verify(pce).RetourRecupererDonneesObjet
    assert (data.DateDemandeeMHS, data.DateProgrammeeMHS) == (requested, scheduled)
    created = omega.create(pce, date=march(28)).ReponseCreerDemandeObjet
    assert created.DateDemandee == (requested or scheduled)


def test_the_mhs_index_comes_in_both_spellings(omega):
    assert omega.verify(catalogue.MHS_DEMANDEE).RetourRecupererDonneesObjet.IndexMHS == [4180]
    reading = omega.verify(catalogue.COUPE).RetourRecupererDonneesObjet.ReleveIndexMHS
    assert (reading.ValeurIndexReleve, reading.Date < MONDAY) == (7342, True)


@pytest.mark.parametrize(
    ("pce", "fields", "message", "left_behind"),
    [
        (catalogue.UNKNOWN, {}, replies.UNKNOWN_PCE, [Statut.PCE_INCONNU]),
        (catalogue.NON_RECEVABLE, {}, replies.ALREADY_OURS, [Statut.NON_VALIDEE]),
        (
            catalogue.DEPARTEMENT,
            {"CodePostal": "75001"},
            replies.OTHER_DEPARTMENT,
            [Statut.NON_VALIDEE],
        ),
        (catalogue.HABILITATION, {}, replies.NOT_ENTITLED, []),
        (catalogue.CAD_INVALIDE, {}, replies.BAD_CAD, []),
        (catalogue.SANS_LOGIN, {}, replies.NO_LOGIN, []),
        (catalogue.GAZPAR, {"Utilisateur": {"Login": ""}}, replies.NO_LOGIN, []),
    ],
)
def test_refused_checks_and_what_they_leave(omega, sandbox, pce, fields, message, left_behind):
    reply = omega.verify(pce, **fields)
    assert (outcome(reply), messages(reply)) == (REFUSED, [message])
    assert [each.statut for each in sandbox.omega.demandes()] == left_behind
    assert sandbox.omega.creations() == []


@pytest.mark.parametrize(
    "pce", [catalogue.FERME, catalogue.MAINTENANCE, catalogue.TELEPHONE, catalogue.INTERROMPU]
)
def test_some_points_fail_once_and_create_nothing(omega, sandbox, pce):
    assert outcome(omega.create(pce)) == REFUSED
    assert sandbox.omega.creations() == []
    assert outcome(omega.create(pce)) == ("T", "DmdOkDD")


def test_a_request_may_exist_though_its_reply_does_not_say_so(omega, sandbox):
    reference = {"DonneesFournisseur": {"ReferenceDemande": "<b>CHF-7"}}
    with pytest.raises(requests.ConnectionError):
        omega.create(catalogue.REPONSE_PERDUE, demande=reference)
    assert messages(omega.create(catalogue.INTERROMPU_CREE)) == [replies.INTERRUPTED]
    lost, _ = sandbox.omega.creations()
    follow_up = requests.get(sandbox.omega_url, timeout=20).text
    assert f"{lost.numero}</td><td>{lost.pce}</td><td>&lt;b&gt;CHF-7" in follow_up


def test_the_slow_point_answers_late(omega, sandbox):
    sandbox.omega.slow_seconds = 0.2
    started = time.monotonic()
    assert outcome(omega.create(catalogue.LENT)) == ("T", "DmdOkDD")
    assert time.monotonic() - started >= 0.2


@pytest.mark.parametrize("processed", [False, True])
def test_a_scripted_refusal_may_hide_a_creation(omega, sandbox, processed):
    sandbox.fail(faults.dmd_ko(replies.INTERRUPTED, processed=processed), on="CreerDemandeCHF")
    assert outcome(omega.verify(catalogue.GAZPAR)) == ("P", "Message")
    assert messages(omega.create(catalogue.GAZPAR)) == [replies.INTERRUPTED]
    assert len(sandbox.omega.creations()) == processed
    assert len(sandbox.received(catalogue.GAZPAR)) == 2


def test_a_dialogue_goes_on_after_a_restart(tmp_path):
    with Sandbox(state=tmp_path / "omega.json") as first:
        offer = Client(first).create(catalogue.CRENEAUX)
    with Sandbox(state=tmp_path / "omega.json") as second:
        omega = Client(second)
        assert outcome(omega.go_on(offer, "AccepterRdv", slots(offer)[0])) == ("T", "DmdOkDP")
        omega.create(catalogue.GAZPAR)
        assert len({each.numero for each in second.omega.creations()}) == 2

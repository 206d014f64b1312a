"""A job is bound by the token that queued it, so the least that a route accepts must do for it."""

import pytest

from points.models import Point
from portal.jobs.models import Etat, Job
from portal.sandbox.omega.catalogue import CRENEAUX, SEMESTRIEL
from portal.sandbox.sge.catalogue import C5_TITULAIRE
from tests.mesures.collecting import ago, consulted
from tests.support.demandes import VISITE, brouillon, envoyee
from tests.support.jobs import run_jobs
from tests.support.people import api_client

COLLECT = {"lire_points", "utiliser_autorisation", "collecter_mesures"}
PREPARE = {"lire_demandes", "utiliser_autorisation", "preparer_demande"}
SEND = {"lire_demandes", "utiliser_autorisation", "envoyer_demande"}


def see_through(user, droits, route, **body):
    def post(scopes):
        return api_client(user, sorted(scopes)).post(f"/api/v1/{route}/", body, format="json")

    for droit in droits:
        # No scope at all would mean every one.
        if fewer := droits - {droit}:
            assert post(fewer).status_code in (403, 404), droit
    assert post(droits).status_code == 202
    run_jobs()
    job = Job.objects.latest("pk")
    assert (set(job.droits), job.etat) == (droits, Etat.TERMINEE), job.message


def test_look_ups_and_collections(sandbox, gestionnaire):
    see_through(gestionnaire, {"consulter_enedis"}, "actualisations", prms=[C5_TITULAIRE])
    consulted(gestionnaire, C5_TITULAIRE)
    Point.objects.update(fourni_par_nous=True)
    for series in (
        {"type": "ENERGIE", "grandeur": "EA"},
        {"type": "PMAX", "grandeur": "PMA", "pas": "P1M", "cadre_acces": "EST_TITULAIRE"},
    ):
        route = f"points/{C5_TITULAIRE}/collectes"
        see_through(gestionnaire, COLLECT, route, debut=ago(100), fin=ago(0), **series)


def test_a_gas_switch_up_to_its_appointment(sandbox, partenaire):
    demande = brouillon(partenaire, CRENEAUX, **VISITE)
    route = f"demandes/{demande.pk}"
    see_through(partenaire, PREPARE, f"{route}/verifier")
    see_through(partenaire, SEND, f"{route}/envoyer")
    see_through(partenaire, SEND, f"{route}/autres_creneaux", sens="suivant")
    demande.refresh_from_db()
    see_through(partenaire, SEND, f"{route}/proposer_creneau", **demande.creneaux[0])
    see_through(partenaire, SEND, f"{route}/accepter_rdv")


@pytest.mark.parametrize(
    ("action", "droits"),
    [
        ("renoncer_rdv", SEND),
        ("abandonner", {"lire_demandes", "preparer_demande", "envoyer_demande"}),
    ],
)
def test_a_gas_switch_that_gives_up_its_appointment(sandbox, partenaire, action, droits):
    demande = envoyee(partenaire, SEMESTRIEL, **VISITE)
    see_through(partenaire, droits, f"demandes/{demande.pk}/{action}")

"""PostgreSQL drops the worker's connection during a creation, which OMEGA then answers."""

import contextlib

import psycopg
import pytest
from django.core.exceptions import ValidationError
from django.db import OperationalError, connections

from demandes import jobs
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.services import constats, preparation
from portal.jobs import runner
from portal.soap import http
from tests.support.demandes import brouillon, traitee, verifiee
from tests.support.jobs import run_jobs

CREER = "CreerDemandeCHF"


@pytest.fixture
def envoyer(sandbox, gestionnaire, monkeypatch):
    """Sends a request, and calls `meanwhile` with it once OMEGA's answer is on its way."""

    def envoyer(meanwhile):
        demande, post = verifiee(gestionnaire), http.post

        def interrupted(*arguments):
            monkeypatch.setattr(http, "post", post)
            reply = post(*arguments)
            meanwhile(Demande.objects.get(pk=demande.pk))
            return reply

        monkeypatch.setattr(http, "post", interrupted)
        return traitee(preparation.envoyer(demande=demande, user=gestionnaire))

    return envoyer


@pytest.fixture
def jamais_creee(gestionnaire):
    def settle(demande):
        another_worker_takes_over(demande)
        return constats.regler(
            demande=demande, user=gestionnaire, situation="non_creee", confirmer=True
        )

    return settle


def another_worker_takes_over(demande):
    assert runner.run_one(demande.tache_id)


@pytest.mark.django_db(transaction=True)
def test_the_answer_waits_for_the_database_to_come_back(sandbox, envoyer, monkeypatch):
    connection = connections["default"]
    connect = connection.connect

    def still_starting():
        monkeypatch.setattr(connection, "connect", connect)
        raise OperationalError

    def restart(_):
        with contextlib.suppress(psycopg.OperationalError):
            connection.connection.execute("SELECT pg_terminate_backend(pg_backend_pid())")
        monkeypatch.setattr(connection, "connect", still_starting)

    monkeypatch.setattr(jobs, "RECONNECT_EVERY_SECONDS", 0)
    demande = envoyer(restart)

    (chez_grdf,) = sandbox.omega.creations()
    assert (demande.etat, demande.numero) == (Etat.DATE_DEMANDEE, chez_grdf.numero)


def test_a_late_number_rules_out_never_created(sandbox, gestionnaire, envoyer):
    demande = envoyer(another_worker_takes_over)

    (chez_grdf,) = sandbox.omega.creations()
    assert (demande.etat, demande.numero) == (Etat.ISSUE_INCONNUE, chez_grdf.numero)
    with pytest.raises(ValidationError):
        constats.regler(demande=demande, user=gestionnaire, situation="non_creee", confirmer=True)


@pytest.mark.parametrize(
    "then", [preparation.reprendre, preparation.verifier, preparation.abandonner]
)
def test_it_overrules_a_person_who_found_nothing(
    sandbox, gestionnaire, envoyer, jamais_creee, then
):
    demande = envoyer(lambda each: then(demande=jamais_creee(each), user=gestionnaire))
    run_jobs(skip_waits=True)

    (chez_grdf,) = sandbox.omega.creations()
    assert (traitee(demande).etat, demande.numero) == (Etat.ISSUE_INCONNUE, chez_grdf.numero)
    assert sandbox.calls[-1] == sandbox.received(CREER)[0]


def test_it_leaves_alone_a_person_who_found_the_same_number(sandbox, gestionnaire, envoyer):
    def found(demande):
        another_worker_takes_over(demande)
        numero = sandbox.omega.creations()[0].numero
        constats.regler(
            demande=demande, user=gestionnaire, situation="date_demandee", numero=numero
        )

    demande = envoyer(found)

    assert (demande.etat, demande.alerte) == (Etat.DATE_DEMANDEE, "")
    last = demande.etapes.last()
    assert (last.action, last.code_retour) == (Action.RATTRAPER, "DmdOkDD")


def test_its_number_is_shown_even_if_the_request_cannot_reopen(
    sandbox, gestionnaire, envoyer, jamais_creee, client
):
    def start_afresh(demande):
        preparation.abandonner(demande=jamais_creee(demande), user=gestionnaire)
        brouillon(gestionnaire)

    demande = envoyer(start_afresh)

    client.force_login(gestionnaire)
    assert demande.etat == Etat.ABANDONNEE
    assert sandbox.omega.creations()[0].numero in demande.alerte
    assert demande.alerte.replace(" :", "\u00a0:") in client.get(demande.get_absolute_url()).text

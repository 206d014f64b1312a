"""Whatever people, OMEGA and the worker do, a request is created at most once."""

import contextlib
import itertools
import random
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest import mock

import pytest
import requests
from django.conf import settings as django_settings
from django.core.exceptions import ValidationError
from django.db import connection
from django.test import override_settings
from django.utils import timezone
from hypothesis import note, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from demandes import access, etats, jobs
from demandes.codes import SiRendezVous
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.omega import calls
from demandes.services import constats, preparation, rendez_vous, suites
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user
from portal.errors import Conflict
from portal.jobs import runner, tasks
from portal.jobs import services as job_services
from portal.jobs.models import OPEN, Job
from portal.sandbox import faults
from portal.sandbox.omega import catalogue, replies
from portal.sandbox.omega.store import Statut
from tests.support.demandes import VISITE, jour, mardi, verifiee
from tests.support.stack import wait_for
from tests.support.stages import NOT_SENT, SENT, failing_server

CREER = "CreerDemandeCHF"
FAULTS = {
    "closed": faults.dmd_ko(replies.CLOSED),
    "rejected": faults.dmd_ko(replies.BAD_PHONE),
    "interrupted": faults.dmd_ko(replies.INTERRUPTED),
    "interrupted after": faults.dmd_ko(replies.INTERRUPTED, processed=True),
    "request lost": faults.dropped(),
    "reply lost": faults.cut(),
    "truncated": faults.truncated(),
}
SITUATIONS = {
    Statut.ATTENTE_RDV: "attente_rdv",
    Statut.EN_COURS: "date_demandee",
    Statut.RDV_PROGRAMME: "rdv_programme",
    Statut.ABANDONNEE: "abandonnee",
}
# Before the mark, between the mark and the call, after the reply, after the outcome is saved.
DEATHS = [(calls, "prepare"), (calls, "send"), (suites, "recevoir"), (jobs, "_conclude")]
ACTIONS = {
    Action.MODIFIER: (preparation.modifier, {"donnees": {"commentaire": "Relu"}}),
    Action.VERIFIER: (preparation.verifier, {}),
    Action.ENVOYER: (preparation.envoyer, {"confirmer": True}),
    Action.SUSPENDRE: (preparation.suspendre, {}),
    Action.RELANCER: (preparation.relancer, {}),
    Action.ABANDONNER: (preparation.abandonner, {}),
    Action.ACCEPTER_RDV: (rendez_vous.accepter_rdv, {}),
    Action.PROPOSER_CRENEAU: (rendez_vous.proposer_creneau, {"date": mardi(), "plage": "FA"}),
    Action.AUTRES_CRENEAUX: (rendez_vous.autres_creneaux, {"sens": "suivant"}),
    Action.RENONCER_RDV: (rendez_vous.renoncer_rdv, {}),
    Action.CONSTATER_EFFET: (constats.constater_effet, {"date": jour(0), "confirmer": True}),
}
ONWARDS = (Action.VERIFIER, Action.ENVOYER, Action.ACCEPTER_RDV)


class Killed(BaseException):
    """Goes through every `except Exception`, as a kill -9 does."""


def forward(url, request):
    """Hands the sandbox a request that a failing server has read whole."""
    head, _, body = request.partition(b"\r\n\r\n")
    action = re.search(rb"SOAPAction: (.*?)\r", head)[1].decode()
    with requests.Session() as session, contextlib.suppress(requests.RequestException):
        session.trust_env = False
        session.post(url, body, headers={"SOAPAction": action, "Content-Type": "text/xml"})


def test_random_actions_and_faults(sandbox, gestionnaire, stage_certificates):
    omega_url, happened = django_settings.OMEGA_URL, set()
    pces, reached = map(catalogue.ordinary_pce, itertools.count()), set()

    class Switch(RuleBasedStateMachine):
        # Uniform draws: Hypothesis's taste for simple values would seldom get past the first call.
        @initialize(dice=st.integers().map(random.Random))
        def start(self, dice):
            self.dice, pce = dice, next(pces)
            schedule = dice.choice(["free", "free", "busy", "contested", "none"])
            sandbox.heal()
            sandbox.omega.change(pce, frequence="6M", options=("1", "3"), schedule=schedule)
            self.demande = verifiee(gestionnaire, pce, **VISITE)
            self.calls_at_creation, self.misread = None, False
            self.take(Action.ENVOYER, si_rendez_vous=dice.choice(SiRendezVous.values))

        @rule()
        def something_happens(self):
            permitted = access.permises(self.demande, gestionnaire)
            mendable = access.corrections(self.demande, gestionnaire)
            with pytest.raises(Conflict):
                self.take(self.dice.choice([a for a in ACTIONS if a not in permitted + mendable]))
            can_record = Action.REGLER in permitted + mendable
            if self.demande.en_cours and (not permitted or self.dice.random() < 0.9):
                self.the_worker_takes_a_turn()
            elif self.demande.etat == Etat.ISSUE_INCONNUE:
                self.dice.choice([self.someone_reads_omegas_portal, self.someone_misreads_it])()
            elif Action.CONSTATER_ANNULATION in permitted and self.dice.random() < 0.2:
                self.someone_cancels_it_by_mistake()
            elif Action.CONSTATER_EFFET in mendable and self.dice.random() < 0.3:
                happened.add("effect corrected")
                self.take(Action.CONSTATER_EFFET, index_depart=self.dice.randrange(10_000))
            elif can_record and self.dice.random() < 0.35:
                (self.someone_reads_omegas_portal if self.misread else self.someone_misreads_it)()
            elif choices := [each for each in permitted if each in ACTIONS]:
                weights = [5 if each in ONWARDS else 1 for each in choices]
                with contextlib.suppress(ValidationError):
                    self.take(self.dice.choices(choices, weights)[0])

        def take(self, action, **more):
            service, arguments = ACTIONS[action]
            service(demande=self.demande, user=gestionnaire, **arguments, **more)

        def the_worker_takes_a_turn(self):
            stage = self.dice.choice(
                [self.dice.choice(NOT_SENT), self.dice.choice(SENT), *[None] * 4]
            )
            if stage:
                note(f"{self.demande.etat}: {stage}")
                happened.add("sent" if stage in SENT else "not sent")
                sandbox.heal()
                Job.objects.filter(etat__in=OPEN).update(executer_le=timezone.now())
                with (
                    failing_server(
                        stage, stage_certificates, partial(forward, omega_url)
                    ) as server,
                    override_settings(**server.settings("OMEGA")),
                ):
                    runner.run_next("interactive")
                return
            fault = self.dice.choice([*FAULTS, *[None] * 8])
            death = self.dice.choice([*DEATHS, *[None] * 8])
            note(f"{self.demande.etat}: fault {fault}, death {death}")
            sandbox.heal()
            if fault:
                sandbox.fail(FAULTS[fault])
            Job.objects.filter(etat__in=OPEN).update(executer_le=timezone.now())
            dying = mock.patch.object(*death, side_effect=Killed) if death else None
            with dying or contextlib.nullcontext(), contextlib.suppress(Killed):
                tasks.work("interactive")
            if self.dice.random() < 0.2:
                with contextlib.suppress(Conflict):
                    job_services.cancel(job=self.demande.tache, user=gestionnaire)

        def someone_reads_omegas_portal(self):
            found = {"situation": "non_creee"}
            for held in sandbox.omega.creations(self.demande.pce):
                found = {
                    "situation": SITUATIONS[held.statut],
                    "numero": held.numero,
                    "date": held.date,
                }
            if found["situation"] in constats.situations(self.demande):
                happened.add("mended" if self.misread else "read")
                constats.regler(demande=self.demande, user=gestionnaire, confirmer=True, **found)
                self.misread = False

        def someone_misreads_it(self):
            """Any mistake but one: an abandoned request, called never created, may go again."""
            held = sandbox.omega.creations(self.demande.pce)
            wrong = {"situation": "date_demandee", "numero": f"X{self.demande.pk}"}
            if not (held and held[0].statut == Statut.ABANDONNEE) and self.dice.random() < 0.7:
                wrong = {"situation": "non_creee"}
            with contextlib.suppress(Conflict, ValidationError):
                constats.regler(demande=self.demande, user=gestionnaire, confirmer=True, **wrong)
                self.misread = bool(held) or "numero" in wrong
                happened.add("misread")

        def someone_cancels_it_by_mistake(self):
            constats.constater_annulation(demande=self.demande, user=gestionnaire)
            self.misread = True
            happened.add("cancelled")

        @invariant()
        def nothing_is_lost_or_doubled(self):
            self.demande = demande = Demande.objects.get(pk=self.demande.pk)
            reached.add(demande.etat)
            held = sandbox.omega.creations(demande.pce)
            calls = sum(call.pce == demande.pce for call in sandbox.received(CREER))
            if held:
                self.calls_at_creation = self.calls_at_creation or calls
                assert (len(held), calls) == (1, self.calls_at_creation)
                in_doubt = self.misread or demande.etat in (Etat.ENVOI, Etat.ISSUE_INCONNUE)
                assert demande.numero == held[0].numero or in_doubt
            if self.misread:
                # A mistake is never a dead end.
                assert demande.en_cours or access.possible(demande, Action.REGLER)
            elif demande.etat in SITUATIONS.values() and (held or demande.numero):
                assert demande.etat == SITUATIONS[held[0].statut]
            assert demande.en_cours == bool(demande.tache and demande.tache.is_open)

        def teardown(self):
            if demande := getattr(self, "demande", None):
                Job.objects.filter(etat__in=OPEN).update(etat="annulee")
                etapes = list(demande.etapes.all())
                assert [each.depuis for each in etapes[1:]] == [each.vers for each in etapes[:-1]]
                assert all(e.vers in etats.transition(e.action, e.depuis).vers for e in etapes[1:])

    run_state_machine_as_test(Switch, settings=settings(max_examples=18, stateful_step_count=10))

    assert {Etat.ENVOI, Etat.ISSUE_INCONNUE, Etat.ATTENTE_RDV, Etat.DIALOGUE} <= reached
    assert happened == {
        *("sent", "not sent", "read", "misread", "cancelled", "mended", "effect corrected")
    }


def test_two_users_a_redelivered_message_and_a_killed_worker(sandbox, worker, gestionnaire):
    demande, hold = verifiee(gestionnaire), faults.Hold()
    sandbox.fail(hold, on=CREER)
    users = [
        gestionnaire,
        ensure_user(username="collegue", role=Role.GESTIONNAIRE, organisation=""),
    ] * 2
    together = threading.Barrier(len(users))

    def click(user):
        with contextlib.closing(connection), contextlib.suppress(Conflict):
            together.wait()
            return preparation.envoyer(demande=demande, user=user)

    with ThreadPoolExecutor(len(users)) as pool:
        assert len(list(filter(None, pool.map(click, users)))) == 1

    # The fixture keeps sending the queue's message, to both workers, all through the call.
    first = worker.start()
    wait_for(hold.reached.is_set)
    worker.start()
    first.kill()
    hold.release()

    wait_for(lambda: not Job.objects.filter(etat__in=OPEN).exists())
    demande.refresh_from_db()
    assert demande.etat == Etat.ISSUE_INCONNUE
    assert len(sandbox.received(CREER)) == len(sandbox.omega.creations()) == 1

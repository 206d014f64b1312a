"""Works through a collection one call at a time.

A window's measures and the volet's new place are committed together, so the worker may die at
any line: at worst one window is asked for again.
"""

import datetime as dt
import logging

from django.db import transaction

from mesures import access, regles, store
from mesures.collection import coverage, planning
from mesures.lacunes import Motif
from mesures.models import Collecte, Nature, PremierJour, Volet
from mesures.periode import DAY, Periode
from mesures.series import CadreAcces, Sens
from mesures.sge import client
from mesures.sge.query import AmbiguousHour, Block, Query, RefusedReply
from points.profil import profil
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired
from portal.jobs.handlers import Run
from portal.jobs.runner import MAX_ATTEMPTS
from portal.soap import health, sge
from portal.soap.client import Trace
from portal.soap.errors import NothingThere, OperatorError, PeriodNotAllowed, Refusal, TryLater

logger = logging.getLogger(__name__)

# A series whose replies keep being unusable is dropped rather than asked for week after week.
LOST_WINDOWS_LIMIT = 3
WRONG_DIRECTION = {"SGT583", "SGT587"}


class Collector:
    def __init__(self, run: Run, collecte: Collecte) -> None:
        self.run = run
        self.collecte = collecte
        self.point = collecte.point
        self.profil = profil(self.point)
        self.volets = list(collecte.volets.all())

    def work(self) -> None:
        for volet in self.volets:
            if not volet.reste:
                continue
            premier_jour = planning.premier_jour(self.point, volet.sens)
            complete = self._complete_days(volet)
            while volet.reste:
                self._step(volet, premier_jour, complete)

    def _complete_days(self, volet: Volet) -> set[dt.date]:
        """A chosen period is asked for in full: that is how a user gets revised values."""
        if self.collecte.nature == Nature.PERIODE:
            return set()
        return coverage.complete_days(self.point, volet.key, volet.reste)

    def _step(self, volet: Volet, premier_jour: dt.date | None, complete: set[dt.date]) -> None:
        user = self.run.checkpoint(sge.OPERATOR)
        user.require(Droit.COLLECTER_MESURES)
        try:
            right = self._right(user, volet)
            self._clip(volet, right, premier_jour)
            probing = volet.curseur == volet.fin and bool(complete)
            probing = probing and coverage.may_have_other_series(self.point, volet.key)
            skipped = set() if probing else complete
            if window := self._next_window(volet, skipped):
                self._collect(volet, window, user, right, complete)
                if probing:
                    complete &= self._complete_days(volet)
                return
        except AutorisationRequired as error:
            volet.give_up(Motif.SANS_AUTORISATION, message=error.message)
        self._save(volet)

    def _right(self, user: User, volet: Volet) -> access.Right:
        if volet.cadre_acces == CadreAcces.EST_TITULAIRE:
            self.point.refresh_from_db(fields=["fourni_par_nous"])
            if not access.is_titulaire(user, self.point, volet.key):
                raise AutorisationRequired("Ce point n’est plus marqué comme fourni par nous.")
            return access.Right(None, access.require(user, self.point, volet.key).depuis)
        return access.under_autorisation(user, self.point, volet.key)

    def _clip(self, volet: Volet, right: access.Right, premier_jour: dt.date | None) -> None:
        """Midnight may have passed, or another authorisation applied, since the last call."""
        try:
            allowed, avis = regles.clip(
                volet.key,
                volet.reste,
                today=paris.today(),
                titulaire_depuis=right.depuis,
                premier_jour=premier_jour,
            )
        except OperatorError as error:
            if volet.curseur == volet.fin and self.collecte.nature == Nature.PERIODE:
                volet.give_up(Motif.HORS_PERIODE, error.operator_code, error.message)
                return
            allowed, avis = Periode(volet.curseur, volet.curseur), error.message
        if allowed.debut > volet.debut:
            volet.debut = allowed.debut
            if not volet.key.mensuelle or self.collecte.nature == Nature.PERIODE:
                self.collecte.notify(avis)

    def _next_window(self, volet: Volet, complete: set[dt.date]) -> Periode | None:
        """Moves the cursor past what is complete, and cuts the next window to what is not."""
        while volet.reste and volet.curseur - DAY in complete:
            volet.curseur -= DAY
            volet.jours_deja_complets += 1
        if not volet.reste:
            return None
        if volet.butoir and volet.butoir in volet.reste:
            suspect = Periode(volet.butoir, volet.curseur)
            window = next(suspect.windows(max(len(suspect) // 2, 1)))
        else:
            window = next(volet.reste.windows(regles.WINDOW_DAYS[volet.type]))
        return window.since(next(day for day in window if day not in complete))

    def _collect(
        self, volet: Volet, window: Periode, user: User, right: access.Right, complete: set[dt.date]
    ) -> None:
        try:
            blocks = self._fetch(volet, window, user, right)
            with transaction.atomic():
                self._store(blocks)
                _account(volet, window, blocks, complete)
                self._save(volet)
            return
        except PeriodNotAllowed as error:
            self._narrow_or_stop(volet, window, error)
        except RefusedReply as error:
            logger.error("Collecte %s: reply refused for volet %s", self.collecte.pk, volet.pk)
            if isinstance(error, AmbiguousHour) and len(window) > 1 and not volet.key.mensuelle:
                volet.butoir = window.debut
            else:
                _lose(volet, window, Motif.REPONSE_REFUSEE, error)
        except Refusal as error:
            if self._is_a_producer(volet, error):
                volet.sens = Sens.INJECTION.value
            else:
                volet.give_up(Motif.REFUS, error.operator_code, error.message)
        except TryLater as error:
            # The job's last try: one window that Enedis cannot serve must not cost the others.
            last_try = self.run.job.tentatives + 1 >= MAX_ATTEMPTS
            if not last_try or self._just_lost_one() or health.outage(sge.OPERATOR):
                raise
            _lose(volet, window, Motif.INDISPONIBLE, error)
        self._save(volet)

    def _fetch(self, volet: Volet, window: Periode, user: User, right: access.Right) -> list[Block]:
        key, autorisation = volet.key, right.autorisation
        trace = Trace(
            user,
            self.point.prm,
            autorisation_id=autorisation.pk if autorisation else None,
            portee=key.portee if autorisation else "",
            objet=self.collecte,
            details={
                "type": key.type,
                "grandeur": key.grandeur,
                "debut": window.debut.isoformat(),
                "fin": window.fin.isoformat(),
                "cadre_acces": volet.cadre_acces,
            },
        )
        query = Query(self.point.prm, key, window, regles.is_small(self.profil), volet.cadre_acces)
        try:
            return client.fetch(query, trace)
        except NothingThere:
            return []

    def _store(self, blocks: list[Block]) -> None:
        try:
            store.store_blocks(self.point, blocks)
        except store.UnitChanged as error:
            raise RefusedReply(str(error)) from error

    def _narrow_or_stop(self, volet: Volet, window: Periode, error: PeriodNotAllowed) -> None:
        """Enedis refuses a whole window for its first days: halve it down to the first one."""
        if len(window) > 1:
            volet.butoir = window.debut
            return
        served = volet.curseur < volet.fin
        if served:
            PremierJour.objects.update_or_create(
                point=self.point, sens=volet.sens, defaults={"jour": volet.curseur}
            )
            self.collecte.notify(
                f"La période commence le {volet.curseur:%d/%m/%Y} : "
                "Enedis refuse les dates antérieures pour ce point."
            )
        if served and self.collecte.nature != Nature.PERIODE:
            volet.debut = volet.curseur
        else:
            volet.give_up(Motif.HORS_PERIODE, error.operator_code, error.message)

    def _is_a_producer(self, volet: Volet, error: Refusal) -> bool:
        """With its segment hidden, a point is first taken for a consumer."""
        guessed = self.collecte.nature != Nature.PERIODE and not regles.sens_of(self.profil)
        return guessed and volet.sens == Sens.SOUTIRAGE and error.operator_code in WRONG_DIRECTION

    def _just_lost_one(self) -> bool:
        return any(volet.echecs for volet in self.volets if volet.curseur < volet.fin)

    def _save(self, volet: Volet) -> None:
        left = sum(each.windows_in(each.reste) for each in self.volets)
        total = max(self.run.job.total, left)
        with transaction.atomic(savepoint=False):
            volet.save()
            self.run.progress(total - left, total)


def _account(volet: Volet, window: Periode, blocks: list[Block], complete: set[dt.date]) -> None:
    received = coverage.received_days(blocks)
    wanted = [day for day in window if day not in complete]
    volet.valeurs_recues += sum(block.count for block in blocks)
    volet.jours_obtenus += sum(day in received for day in wanted)
    volet.jours_deja_complets += len(window) - len(wanted)
    for motif, state in ((Motif.VIDE, None), (Motif.INCOMPLET, False)):
        for span in Periode.spanning(day for day in wanted if received.get(day) is state):
            volet.note(span, motif)
    volet.curseur, volet.echecs = window.debut, 0


def _lose(volet: Volet, window: Periode, motif: Motif, error: OperatorError) -> None:
    volet.note(window, motif, error.operator_code, error.message)
    volet.curseur = window.debut
    volet.echecs += 1
    if volet.echecs >= LOST_WINDOWS_LIMIT:
        volet.give_up(Motif.INTERROMPU, message="Trop de réponses inexploitables de suite.")

"""Works through a collection one call at a time.

A window's measures and the volet's new place are committed together, so the worker may die at
any line: at worst one window is asked for again.
"""

import datetime as dt
import logging

from django.db import transaction
from django.utils import timezone

from mesures import access, regles
from mesures.collection import coverage, planning, windows
from mesures.lacunes import Motif
from mesures.models import Nature, PremierJour, Volet
from mesures.periode import Periode
from mesures.series import CadreAcces, Sens, TypeMesure
from mesures.services import store
from mesures.sge import calls
from mesures.sge.query import Block, Query, RefusedReply
from points.selectors.profil import raccordement
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired
from portal.jobs.handlers import Postpone, Run
from portal.jobs.models import Queue
from portal.jobs.runner import MAX_ATTEMPTS
from portal.soap import health, sge, sge_codes
from portal.soap.errors import NothingThere, OperatorError, PeriodNotAllowed, Refusal, TryLater
from portal.soap.transport import Trace
from portal.ui.french import counted

logger = logging.getLogger(__name__)

MAX_AVIS = 20
TOO_LONG_OR_TOO_OLD = "SGT4L8"
WRONG_DIRECTION = {"SGT583", "SGT587"}


def _may_concern_one_window(error: Refusal) -> bool:
    """The other codes are about the point or the series: every window would get them."""
    return error.operator_code == "SGT400" or error.operator_code not in sge_codes.CODES


class Collector:
    def __init__(self, run: Run, volets: list[Volet]) -> None:
        self.run = run
        self.volets = volets
        self.collecte = volets[0].collecte
        self.point = self.collecte.point
        self.profil = raccordement(self.point)

    def work(self) -> None:
        while volet := next((each for each in self.volets if each.reste), None):
            self._leave_the_curve_to_bulk_workers(volet)
            sens = volet.sens
            premier_jour = planning.premier_jour(self.point, sens)
            self._skip_what_was_not_served(volet)
            complete = self._complete_days(volet)
            while volet.reste and volet.sens == sens:
                self._step(volet, premier_jour, complete)

    def _leave_the_curve_to_bulk_workers(self, volet: Volet) -> None:
        """A history that someone waits for takes an interactive seat for its quick series only."""
        job, is_history = self.run.job, self.collecte.nature == Nature.HISTORIQUE
        if is_history and volet.type == TypeMesure.COURBE and job.queue != Queue.BULK:
            job.queue = Queue.BULK
            job.save(update_fields=["queue"])
            raise Postpone(timezone.now())

    def _skip_what_was_not_served(self, volet: Volet) -> None:
        if self.collecte.nature == Nature.PERIODE or volet.curseur < volet.fin:
            return
        if (first := coverage.first_day_served(volet)) and first < volet.fin:
            volet.debut = first
            self.collecte.notify(f"{volet} : Enedis n’a rien avant le {first:%d/%m/%Y}.")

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
            first = volet.curseur == volet.fin
            probing = first and complete and coverage.may_have_other_series(self.point, volet.key)
            if window := windows.following(volet, set() if probing else complete):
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

    def _collect(
        self, volet: Volet, window: Periode, user: User, right: access.Right, complete: set[dt.date]
    ) -> None:
        try:
            asked = windows.with_closing_day(volet, window, paris.today())
            blocks = self._fetch(volet, asked, user, right)
            with transaction.atomic():
                self._store(blocks)
                self._report_doubts(volet, blocks)
                windows.account(volet, window, blocks, complete)
                self._save(volet)
            return
        except PeriodNotAllowed as error:
            self._narrow_or_stop(volet, window, error)
        except RefusedReply as error:
            logger.error("Collecte %s: reply refused for volet %s", self.collecte.pk, volet.pk)
            windows.lose(volet, window, Motif.REPONSE_REFUSEE, error)
        except Refusal as error:
            if self._is_a_producer(volet, error):
                volet.sens = Sens.INJECTION.value
            elif _may_concern_one_window(error):
                windows.halve_or_lose(volet, window, error)
            elif error.operator_code != TOO_LONG_OR_TOO_OLD or not windows.shorten(volet, window):
                volet.give_up(Motif.REFUS, error.operator_code, error.message)
        except TryLater as error:
            # The job's last try: one window that Enedis cannot serve must not cost the others.
            last_try = self.run.job.tentatives + 1 >= MAX_ATTEMPTS
            if not last_try or self._just_lost_one() or health.outage(sge.OPERATOR):
                raise
            windows.lose(volet, window, Motif.INDISPONIBLE, error)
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
            return calls.fetch(query, trace)
        except NothingThere:
            return []

    def _store(self, blocks: list[Block]) -> None:
        try:
            store.store_blocks(self.point, blocks)
        except store.UnitChanged as error:
            raise RefusedReply(str(error)) from error

    def _report_doubts(self, volet: Volet, blocks: list[Block]) -> None:
        doubts = [doubt for block in blocks for doubt in block.doubts]
        if doubts and len(self.collecte.avis) < MAX_AVIS:
            left_out = counted(len(doubts), "valeur douteuse écartée", "valeurs douteuses écartées")
            self.collecte.notify(f"{volet} : {left_out} ({doubts[0].reason}).")

    def _narrow_or_stop(self, volet: Volet, window: Periode, error: PeriodNotAllowed) -> None:
        """Enedis refuses a whole window for its first days: halve it down to the first one."""
        if windows.divisible(volet, window):
            volet.butoir = window.debut
            return
        served = volet.curseur < volet.fin
        if served and not volet.key.mensuelle:
            PremierJour.objects.update_or_create(
                point=self.point, sens=volet.sens, defaults={"jour": volet.curseur}
            )
            self.collecte.notify(
                f"La période commence le {volet.curseur:%d/%m/%Y} : "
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

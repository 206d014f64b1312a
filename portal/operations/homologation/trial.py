"""Plays the cases through the portal's own clients. Calls are journalled; no reply is stored."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from django.utils import timezone

from mesures.sge import calls as mesures_client
from points.fiche import protection
from points.models import PORTEES_ELECTRICITE, Autorisation
from points.services import autorisations
from points.sge import calls as point_client
from portal import paris
from portal.accounts.models import User
from portal.audit.context import Canal, origin
from portal.audit.models import Echange
from portal.operations.homologation.cases import COMPLETE, PARTIAL, REFUSED, SUCCESS, Case
from portal.soap.errors import NothingThere, OperatorError, PeriodNotAllowed, Refusal
from portal.soap.transport import Trace

FAILURE = "incident"


@dataclass(frozen=True)
class Result:
    case: Case
    started: dt.datetime
    milliseconds: int
    outcome: str
    code: str
    detail: str

    @property
    def conforms(self) -> bool:
        answered = SUCCESS if self.outcome in (COMPLETE, PARTIAL) else self.outcome
        return self.case.expected in (self.outcome, answered, self.code)


def play(cases: list[Case], user: User) -> Iterator[Result]:
    with _trial_autorisation(cases, user) as autorisation:
        for case in cases:
            code = ""
            try:
                with origin(Canal.COMMANDE) as call:
                    outcome, detail = _call(case, user, autorisation if case.authorised else None)
            except OperatorError as error:
                # An outage or a rejected certificate is not the refusal that a case expects.
                is_refusal = isinstance(error, Refusal | PeriodNotAllowed | NothingThere)
                outcome = REFUSED if is_refusal else FAILURE
                code, detail = error.operator_code, error.message
            yield Result(case, *_timing(call.request_id), outcome, code, detail)


def _timing(request_id: str) -> tuple[dt.datetime, int]:
    """The journal's, which leaves out the wait for a turn in the rate limit."""
    sent = Echange.objects.filter(evenement__request_id=request_id)
    if last := sent.values_list("evenement__horodatage", "duree_ms").last():
        return last[0], last[1] or 0
    return timezone.now(), 0


@contextmanager
def _trial_autorisation(cases: list[Case], user: User) -> Iterator[Autorisation | None]:
    """Enedis's test points have no customer, yet no call may claim consent without a record."""
    points = sorted({case.prm for case in cases if case.authorised})
    if not points:
        yield None
        return
    autorisation = autorisations.declarer(
        user=user,
        points=points,
        client_nom="Homologation Enedis (client fictif)",
        portees=list(PORTEES_ELECTRICITE),
        signee_le=paris.today(),
        expire_le=paris.today() + dt.timedelta(days=1),
        titulaire_depuis=dt.date(2000, 1, 1),
        preuve_reference="Cahier d’homologation",
    )
    try:
        yield autorisation
    finally:
        autorisations.revoquer(autorisation=autorisation, user=user, motif="Fin des essais.")


def _call(case: Case, user: User, autorisation: Autorisation | None) -> tuple[str, str]:
    if case.query is None:
        fiche = point_client.consulter(prm=case.prm, user=user, autorisation=autorisation)
        if protection.has_protected_part(fiche):
            return COMPLETE, "Fiche reçue, avec les données soumises à autorisation."
        return PARTIAL, "Fiche reçue, sans les données soumises à autorisation."
    trace = Trace(user, case.prm, autorisation.pk if autorisation else None, case.query.key.portee)
    count = sum(block.count for block in mesures_client.fetch(case.query, trace))
    return SUCCESS, f"Valeurs reçues : {count}."

"""Plays the cases through the portal's own clients. Calls are journalled; no reply is stored."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from django.utils import timezone

from points.models import PORTEES_ELECTRICITE, Autorisation
from points.services import autorisations
from portal import paris
from portal.accounts.models import User
from portal.audit.context import Canal, origin
from portal.audit.models import Echange
from portal.operations.homologation.cases import Case
from portal.operations.homologation.service import COMPLETE, PARTIAL, REFUSED, SUCCESS, NotSent
from portal.soap.errors import NothingThere, OperatorError, PeriodNotAllowed, Refusal

FAILURE, NOT_SENT = "incident", "non envoyé"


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
        if self.outcome == NOT_SENT:
            return False
        answered = SUCCESS if self.outcome in (COMPLETE, PARTIAL) else self.outcome
        return self.case.expected in (self.outcome, answered, self.code)


def play(cases: list[Case], user: User) -> Iterator[Result]:
    with _trial_autorisation(cases, user) as autorisation:
        for case in cases:
            if case.applies:
                yield _play(case, user, autorisation if case.authorised else None)
            else:
                yield Result(case, timezone.now(), 0, NOT_SENT, "", case.obstacle)


def _play(case: Case, user: User, autorisation: Autorisation | None) -> Result:
    code, request = "", case.request or case.query
    try:
        with origin(Canal.COMMANDE) as call:
            outcome, detail = case.played_by.send(case.prm, request, user, autorisation)
    except OperatorError as error:
        # An outage or a rejected certificate is not the refusal that a case expects.
        is_refusal = isinstance(error, Refusal | PeriodNotAllowed | NothingThere)
        outcome, code, detail = (
            REFUSED if is_refusal else FAILURE,
            error.operator_code,
            error.message,
        )
    except NotSent as error:
        outcome, detail = NOT_SENT, str(error)
    # The journal's time leaves out the wait for a turn, and proves that the request was made.
    sent = Echange.objects.filter(evenement__request_id=call.request_id)
    if last := sent.values_list("evenement__horodatage", "duree_ms").last():
        return Result(case, last[0], last[1] or 0, outcome, code, detail)
    return Result(case, timezone.now(), 0, NOT_SENT, code, detail)


@contextmanager
def _trial_autorisation(cases: list[Case], user: User) -> Iterator[Autorisation | None]:
    """Enedis's test points have no customer, yet no call may claim consent without a record."""
    named = [getattr(case.request, "prms", [case.prm]) for case in cases if case.authorised]
    points = sorted({prm for prms in named for prm in prms if prm})
    if not points:
        yield None
        return
    # The database lets no order outlast its authorisation, even one that is meant to be refused.
    ends = [fin for case in cases if (fin := getattr(case.request, "fin", None))]
    autorisation = autorisations.declarer(
        user=user,
        points=points,
        client_nom="Homologation Enedis (client fictif)",
        portees=list(PORTEES_ELECTRICITE),
        signee_le=paris.today(),
        expire_le=max([paris.today() + dt.timedelta(days=1), *ends]),
        titulaire_depuis=dt.date(2000, 1, 1),
        preuve_reference="Cahier d’homologation",
    )
    try:
        yield autorisation
    finally:
        autorisations.revoquer(autorisation=autorisation, user=user, motif="Fin des essais.")

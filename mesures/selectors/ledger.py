"""Reads ledgers under the access rule."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from mesures.ledger import storage
from mesures.ledger.entries import Rights
from mesures.ledger.extract import Extract
from mesures.models import StoredLedger
from mesures.selectors.consommation import Consommation
from mesures.series import COURBE, ENERGIE, PMAX_MENSUELLE, Sens
from points import access as consent
from points.models import Point, Portee
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal

SOUTIRAGE = Sens.SOUTIRAGE.value
CLOSED = Rights(None, None, None)


def of_dossier(
    dossier: Consommation, sens: str = SOUTIRAGE, corrigees: bool | None = None
) -> Extract:
    """The ledger that this reader may see. The caller journals the read with `dossier.record`."""
    rights = Rights(*(dossier.depuis(key) for key in (ENERGIE, COURBE, PMAX_MENSUELLE)))
    found = Extract(StoredLedger() if rights == CLOSED else dossier.stored, rights, sens, corrigees)
    for key, read in (
        (ENERGIE, found.outline.reads_counted),
        (COURBE, found.outline.reads_curve),
        (PMAX_MENSUELLE, found.outline.reads_monthly_peaks),
    ):
        if read:
            dossier.note_read(key)
    return found


class Opened(NamedTuple):
    """A point's ledger, and the authorisation behind each scope that it drew on."""

    point: Point
    extract: Extract
    used: dict[Portee, int]


def open_all(
    user: User, points: Iterable[Point], under: Collection[int] | None = None
) -> Iterator[Opened]:
    """The ledger of each point that the user may read. The caller journals what was `used`.

    With `under`, a scope is open only where one of those authorisations names it.
    """
    user.require(Droit.LIRE_POINTS)
    listed = list(points)
    visible = Point.objects.visible_to(user).filter(pk__in=[point.pk for point in listed])
    prms = set(visible.values_list("prm", flat=True))
    granted = {}
    for portee in (Portee.MESURES, Portee.COURBE):
        named = prms
        if under is not None:
            own = consent.grants(user, portee).filter(autorisation__in=under)
            named = prms & set(own.order_by().values_list("identifiant", flat=True))
        granted[portee] = consent.covering(user, named, portee)
    readable = [p for p in listed if any(p.prm in each for each in granted.values())]
    for point, stored in storage.load(readable):
        mesures, courbe = (each.get(point.prm) for each in granted.values())
        since: dt.date | None = mesures[1] if mesures else None
        found = Extract(stored, Rights(since, courbe[1] if courbe else None, since), SOUTIRAGE)
        outline, used = found.outline, {}
        if mesures and (outline.reads_counted or outline.reads_monthly_peaks):
            used[Portee.MESURES] = mesures[0]
        if courbe and outline.reads_curve:
            used[Portee.COURBE] = courbe[0]
        yield Opened(point, found, used)


def of_points(user: User, points: Iterable[Point]) -> Iterator[tuple[Point, Extract]]:
    """For thousands of points. Each hundred is journalled before any of it is given."""
    pending = open_all(user, points)
    while batch := list(islice(pending, storage.BATCH)):
        for portee in (Portee.MESURES, Portee.COURBE):
            used = {each.point.prm: each.used[portee] for each in batch if portee in each.used}
            journal.record_each("mesures.lues", user=user, autorisations=used, portee=portee)
        yield from ((each.point, each.extract) for each in batch)

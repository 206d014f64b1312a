"""Reads ledgers under the access rule."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from mesures.ledger import storage
from mesures.ledger.book import Ledger
from mesures.ledger.entries import Counted, Rights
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


def of_point(user: User, point: Point, sens: str = SOUTIRAGE) -> Ledger:
    """Empty for a user who may read nothing of it. Journals the read."""
    dossier = Consommation(user, point)
    found = of_dossier(dossier, sens)
    dossier.record(vue="registre")
    return found


def of_dossier(
    dossier: Consommation, sens: str = SOUTIRAGE, corrigees: bool | None = None
) -> Ledger:
    """The ledger that this reader may see. The caller journals the read with `dossier.record`."""
    rights = Rights(*(dossier.depuis(key) for key in (ENERGIE, COURBE, PMAX_MENSUELLE)))
    if rights == CLOSED:
        return Ledger(Counted(), [])
    found = _opened(dossier.stored, rights, sens, corrigees, every_day=True)
    for key, read in (
        (ENERGIE, found.reads_counted),
        (COURBE, found.reads_curve),
        (PMAX_MENSUELLE, found.reads_monthly_peaks),
    ):
        if read:
            dossier.note_read(key)
    return found


class Opened(NamedTuple):
    """A point's ledger, and the authorisation behind each scope that it drew on."""

    point: Point
    ledger: Ledger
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
        found = _opened(stored, Rights(since, courbe[1] if courbe else None, since), SOUTIRAGE)
        used = {}
        if mesures and (found.reads_counted or found.reads_monthly_peaks):
            used[Portee.MESURES] = mesures[0]
        if courbe and found.reads_curve:
            used[Portee.COURBE] = courbe[0]
        yield Opened(point, found, used)


def of_points(user: User, points: Iterable[Point]) -> Iterator[tuple[Point, Ledger]]:
    """`of_point` for thousands. Each hundred is journalled before any of it is given."""
    pending = open_all(user, points)
    while batch := list(islice(pending, storage.BATCH)):
        for portee in (Portee.MESURES, Portee.COURBE):
            used = {each.point.prm: each.used[portee] for each in batch if portee in each.used}
            journal.record_each("mesures.lues", user=user, autorisations=used, portee=portee)
        yield from ((each.point, each.ledger) for each in batch)


def refresh(point_ids: Iterable[int]) -> None:
    """Builds these ledgers now rather than when they are first read."""
    for point_id in point_ids:
        storage.refresh(point_id)


def _opened(
    stored: StoredLedger,
    rights: Rights,
    sens: str,
    corrigees: bool | None = None,
    *,
    every_day: bool = False,
) -> Ledger:
    """Left open, the curve is the raw one, unless only the corrected one is stored.

    `every_day` reads the stored days. For a single year, working them out is quicker.
    """
    counted = storage.counted(stored) if rights.mesures or rights.monthly_peaks else {}
    curves = storage.curves(stored) if rights.courbe else {}
    kinds = (False, True) if corrigees is None else (corrigees,)
    names = [storage.curve_name(sens, each) for each in kinds]
    name = next(filter(curves.get, names), "")
    book = Ledger(counted.get(sens, Counted()), curves.get(name, []), rights)
    if every_day and name and rights.mesures and book.hides_no_day:
        book.all_days = storage.days(stored)[name]
    return book

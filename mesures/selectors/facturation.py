"""Reads a point's billed periods."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

from django.db.models import Max

from mesures import access
from mesures.facturation import ANNULEE, DISTRIBUTEUR, LigneFacturee, retenir
from mesures.models import PeriodeFacturee
from mesures.series import ENERGIE, PMAX_MENSUELLE, Sens
from points.models import Point, Portee
from portal.accounts.models import User
from portal.audit import journal

_FIELDS = [field.name for field in fields(LigneFacturee)]


@dataclass(frozen=True)
class Facturation:
    """What one user may read of a point's billing history."""

    lignes: list[LigneFacturee]
    annulees: list[LigneFacturee]
    recue_le: dt.datetime | None
    depuis: dt.date | None

    @property
    def energie_wh(self) -> int:
        return sum(ligne.energie_wh for ligne in self.lignes)


def right(user: User, point: Point) -> access.Right:
    """The user's right to a point's bills: consent for measures, or being its supplier."""
    access.require_point(user, point)
    # The monthly peak is the one series that the supplier has on the same terms.
    key = PMAX_MENSUELLE if point.fourni_par_nous else ENERGIE
    return access.require(user, point, key)


def lire(
    user: User, point: Point, sens: str = Sens.SOUTIRAGE, action: str = "mesures.lues"
) -> Facturation:
    """Applies the access rule, and journals the read."""
    found = right(user, point)
    lignes = _stored({point.pk: found.depuis}, sens)[point.pk]
    autorisation = found.autorisation
    journal.record(
        action,
        user=user,
        point=point.prm,
        autorisation_id=autorisation.pk if autorisation else None,
        portee=Portee.MESURES if autorisation else "",
        details={"type": "FACTURATION"},
    )
    latest = point.periodes_facturees.aggregate(at=Max("recue_le"))["at"] if lignes else None
    return Facturation(retenir(lignes), _cancelled(lignes), latest, found.depuis)


def retenues(
    point: Point, *, depuis: dt.date | None, sens: str = Sens.SOUTIRAGE
) -> list[LigneFacturee]:
    """The lines that count, oldest first. The caller has applied the access rule."""
    return retenues_par_point({point.pk: depuis}, sens=sens)[point.pk]


def retenues_par_point(
    depuis: Mapping[int, dt.date | None], *, sens: str = Sens.SOUTIRAGE
) -> dict[int, list[LigneFacturee]]:
    """`retenues` for the points of these ids, in one query."""
    return {point: retenir(lignes) for point, lignes in _stored(depuis, sens).items()}


def _stored(depuis: Mapping[int, dt.date | None], sens: str) -> dict[int, list[LigneFacturee]]:
    """A period that began before the customer moved in is partly someone else's: left out."""
    found: dict[int, list[LigneFacturee]] = {point: [] for point in depuis}
    rows = PeriodeFacturee.objects.filter(point__in=list(depuis), sens=sens).order_by("debut", "pk")
    for row in rows.values("point", *_FIELDS):
        point = row.pop("point")
        if row["debut"] >= (depuis[point] or dt.date.min):
            found[point].append(LigneFacturee(**row))
    return found


def _cancelled(lignes: Iterable[LigneFacturee]) -> list[LigneFacturee]:
    """Each cancellation once, though both grids may report it."""
    cancelled = [ligne for ligne in lignes if ligne.statut == ANNULEE]
    grids = {ligne.periode: ligne.grille for ligne in sorted(cancelled, key=_supplier_first)}
    return [ligne for ligne in cancelled if ligne.grille == grids[ligne.periode]]


def _supplier_first(ligne: LigneFacturee) -> bool:
    return ligne.grille == DISTRIBUTEUR

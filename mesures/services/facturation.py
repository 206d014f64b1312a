"""Asks Enedis for a point's billing history, and stores billed periods from any source."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import asdict, replace

from django.db import transaction

from mesures.facturation import ANNULEE, INITIALE, RECTIFIEE, REELLE, REGULARISATION, LigneFacturee
from mesures.models import PeriodeFacturee
from mesures.selectors import facturation
from mesures.sge import facturation as enedis
from points.models import Point
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.soap.errors import NothingThere

# Published files use letters where the service uses words.
_NATURES = {"R": REELLE, "E": "ESTI", "C": REGULARISATION, "I": "INCONNUE", "": "INCONNUE"}
_STATUTS = {"I": INITIALE, "A": ANNULEE, "R": RECTIFIEE, "": INITIALE}


def actualiser(*, user: User, point: Point) -> int:
    """Calls Enedis, and counts the lines stored. Never call it inside a transaction."""
    user.require(Droit.COLLECTER_MESURES)
    right = facturation.right(user, point)
    try:
        lignes = enedis.consulter(prm=point.prm, user=user, autorisation=right.autorisation)
    except NothingThere:
        return 0
    with transaction.atomic():
        # An erasure may have passed during the call: ask again once it can no longer.
        Point.objects.select_for_update(no_key=True).filter(pk=point.pk).first()
        depuis = facturation.right(user, point).depuis
        return enregistrer(point=point, lignes=lignes, depuis=depuis)


@transaction.atomic
def enregistrer(
    *,
    point: Point,
    lignes: Iterable[LigneFacturee],
    depuis: dt.date | None = None,
    replacing: bool = True,
) -> int:
    """Stores one delivery, without the periods that begin before `depuis`. Counts the lines kept.

    It replaces the stored lines of the same grid that it overlaps, since Enedis may have cut the
    time otherwise. Without `replacing`, as for an older file, it only fills what is missing.
    """
    delivered = [
        ligne
        for ligne in dict.fromkeys(map(_checked, lignes))
        if ligne.periode and ligne.debut >= (depuis or dt.date.min)
    ]
    Point.objects.select_for_update(no_key=True).get(pk=point.pk)
    stored = list(point.periodes_facturees.all())
    if replacing:
        outdated = [row.pk for row in stored if any(_overlap(row, new) for new in delivered)]
        PeriodeFacturee.objects.filter(pk__in=outdated).delete()
    else:
        delivered = [new for new in delivered if not any(_overlap(row, new) for row in stored)]
    PeriodeFacturee.objects.bulk_create(
        PeriodeFacturee(point=point, **asdict(ligne)) for ligne in delivered
    )
    return len(delivered)


def _checked(ligne: LigneFacturee) -> LigneFacturee:
    if ligne.fin < ligne.debut or (ligne.fin == ligne.debut and ligne.energie_wh):
        raise ValueError(f"la période facturée du {ligne.debut:%d/%m/%Y} n’a aucun jour")
    return replace(
        ligne,
        nature=_NATURES.get(ligne.nature, ligne.nature),
        statut=_STATUTS.get(ligne.statut, ligne.statut),
    )


def _overlap(row: PeriodeFacturee, ligne: LigneFacturee) -> bool:
    same_grid = row.grille == ligne.grille and row.sens == ligne.sens
    return same_grid and row.debut < ligne.fin and ligne.debut < row.fin

"""Removes stored measures, for retention and for a customer's erasure."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

from django.db.models import Q, QuerySet

from mesures.access import ALWAYS
from mesures.ledger import storage
from mesures.models import (
    Cadran,
    Collecte,
    Economie,
    PeriodeFacturee,
    PremierJour,
    Releve,
    Serie,
    Suivi,
    Troncon,
    Valeur,
)
from mesures.periode import Periode
from mesures.services.acces import upkeep
from mesures.services.fichiers import copies


def erase(
    prm: str, debut: dt.date | None = None, fin: dt.date | None = None, *, supplied: bool = False
) -> int:
    """Deletes the point's measures in `[debut, fin)` and counts their rows.

    With `supplied`, what a point's own supplier may have without consent stays.
    The caller checks the permission, writes the journal and holds the transaction.
    """
    periode = Periode(debut or ALWAYS.debut, fin or ALWAYS.fin) & ALWAYS
    if not periode:
        return 0
    series = Serie.objects.filter(point__prm=prm)
    doomed: list[QuerySet[Any]] = [
        Troncon.objects.filter(serie__in=series, debut__gte=periode.start, debut__lt=periode.end),
        Releve.objects.filter(
            cadran__serie__in=series, instant__gte=periode.start, instant__lt=periode.end
        ),
        Valeur.objects.filter(
            serie__in=series.exclude(pas="P1M"), jour__gte=periode.debut, jour__lt=periode.fin
        ),
    ]
    the_supplier_s: list[QuerySet[Any]] = [
        Valeur.objects.filter(
            serie__in=series.filter(pas="P1M"),
            jour__gte=periode.debut.replace(day=1),
            jour__lt=periode.fin,
        ),
        # A period that straddles a bound tells of the days on both sides of it.
        PeriodeFacturee.objects.filter(
            point__prm=prm, debut__lt=periode.fin, fin__gt=periode.debut
        ),
    ]
    if not supplied:
        doomed += the_supplier_s
    deleted = sum(rows.delete()[0] for rows in doomed)
    copies.erase(prm)
    # A saving tells of the measures and of the contract, up to the day when it was worked out.
    # It never draws on a day before the move-in that it was made under.
    measured = Q(mesures_depuis__lt=periode.fin) | Q(courbe_depuis__lt=periode.fin)
    Economie.objects.filter(
        (measured & Q(debut__lt=periode.fin)) | Q(contrat_depuis__lt=periode.fin),
        point__prm=prm,
        calculee_le__gte=periode.start,
    ).delete()
    Cadran.objects.filter(serie__in=series, releves=None).delete()
    if periode == ALWAYS and not supplied:
        series.delete()
        copies.forget_orders(prm)
        for model in (Collecte, Suivi, PremierJour):
            model.objects.filter(point__prm=prm).delete()
    storage.forget(prm)
    upkeep.forget(prm, periode)
    return deleted


def erase_economies(prm: str, organisation_ids: Iterable[int]) -> None:
    """Deletes these organisations' savings for a point, even if its measures are kept."""
    Economie.objects.filter(point__prm=prm, organisation__in=list(organisation_ids)).delete()

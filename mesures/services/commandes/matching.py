"""Ticks off, on the order that a file answers, the points that it brought."""

import datetime as dt

from django.utils import timezone

from mesures.fichiers.publication import type_of
from mesures.models import Affaire, EtatAffaire, Fichier, Tranche

CLOCK_SLACK = dt.timedelta(minutes=10)


def note_arrival(fichier: Fichier, tranche: Tranche, named: set[str], stored: set[str]) -> None:
    affaire = _answered(tranche, named) if tranche.demande else None
    if affaire is None:
        return
    awaited = affaire.lignes.filter(recu_le=None)
    awaited.filter(prm__in=stored).update(recu_le=timezone.now(), motif="")
    awaited.filter(prm__in=named - stored).update(
        motif=f"Nommé par le fichier n° {fichier.pk}, mais aucune valeur n’en a été chargée."
    )
    Fichier.objects.filter(pk=fichier.pk, affaire=None).update(affaire=affaire)


def _answered(tranche: Tranche, named: set[str]) -> Affaire | None:
    affaires = Affaire.objects.filter(type=type_of(tranche.flux))
    if found := affaires.filter(id_enedis=tranche.demande).last():
        return found
    # An order whose reply was lost has no number: its file proves that it was taken.
    published = tranche.publie_le or timezone.now()
    sent = (published - Affaire.DELAI - CLOCK_SLACK, published + CLOCK_SLACK)
    for affaire in affaires.filter(etat=EtatAffaire.INCERTAINE, envoyee_le__range=sent):
        if affaire.lignes.filter(prm__in=named).count() == len(named):
            affaire.etat, affaire.id_enedis = EtatAffaire.ACCEPTEE, tranche.demande
            affaire.message = affaire.code_operateur = ""
            affaire.save()
            return affaire
    return None

"""Removes what the portal keeps of files, for retention and for a customer's erasure."""

import datetime as dt

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from mesures.models import Ecart, Fichier, LigneCommande, Morceau

AT_ONCE = 20_000


@transaction.atomic
def drop_originals(fichiers: QuerySet[Fichier]) -> int:
    Morceau.objects.filter(fichier__in=fichiers).delete()
    return fichiers.update(garde=False, prms_cites=[])


def erase(prm: str) -> int:
    """A kept copy goes whole, whichever days are erased: it can be fetched again from Enedis."""
    originals = drop_originals(Fichier.objects.filter(garde=True, prms_cites__contains=[prm]))
    return originals + Ecart.objects.filter(prm=prm).delete()[0]


def forget_orders(prm: str) -> None:
    LigneCommande.objects.filter(prm=prm).delete()


def delay() -> dt.timedelta:
    return dt.timedelta(days=settings.SGE_FILES_KEEP_DAYS)


def _expired() -> QuerySet[Fichier]:
    cutoff = timezone.now() - delay()
    return Fichier.objects.filter(recu_le__lt=cutoff, job__termine_le__isnull=False)


def due() -> int:
    return _expired().filter(garde=True).count() + _due_ecarts().count()


def _due_ecarts() -> QuerySet[Ecart]:
    """A report outlives a delay of zero by a day, so that someone can read it."""
    yesterday = timezone.now() - dt.timedelta(days=1)
    return Ecart.objects.filter(fichier__in=_expired().filter(recu_le__lt=yesterday))


def purge_some() -> int:
    """Call it until it returns 0."""
    ecarts = Ecart.objects.filter(pk__in=_due_ecarts().values("pk")[:AT_ONCE])
    return drop_originals(_expired().filter(garde=True)) + ecarts.delete()[0]

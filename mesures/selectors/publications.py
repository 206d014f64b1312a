"""The files that are expected of Enedis, and those that are late."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Exists, Max, OuterRef, QuerySet
from django.urls import reverse
from django.utils import timezone

from mesures.models import Affaire, Commande, EtatAffaire, Fichier, LigneCommande, ServiceAcces
from mesures.models.acces import PUBLISHED_DAILY
from mesures.regles import LARGE_SEGMENTS, SMALL_SEGMENTS
from points.models import Point
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.ui.french import format_moment

# How far back late orders and silent fluxes are looked for.
WATCHED = dt.timedelta(days=14)
SHOWN_ORDERS = 5
FLUX_OF_SERVICE = {"CDC": "R63", "IDX": "R64", "PMAX": "R66"}
_DAILY_FLUXES = [flux + letter for flux in FLUX_OF_SERVICE.values() for letter in ("", "A", "B")]
_SIZES = {"A": (LARGE_SEGMENTS, "au-delà de 36 kVA"), "B": (SMALL_SEGMENTS, "jusqu’à 36 kVA")}
LONGEST_SILENCE = dt.timedelta(hours=30)
# Switching a meter's curve on takes three working days.
FIRST_FILE_WITHIN = dt.timedelta(days=5)


class Retard(NamedTuple):
    titre: str
    detail: str
    url: str


def en_retard(user: User) -> list[Retard]:
    if not user.can(Droit.CHARGER_FICHIERS):
        return []
    return [*_daily_files(), *_orders()]


def daily(prms: list[str]) -> set[tuple[str, str]]:
    """Each PRM and type of service for which Enedis sends a file every day."""
    return set(_daily_services().filter(prm__in=prms).values_list("prm", "type"))


def _daily_services() -> QuerySet[ServiceAcces]:
    return ServiceAcces.objects.filter(PUBLISHED_DAILY).exclude(fin__lte=paris.today())


def _daily_files() -> Iterator[Retard]:
    started = _daily_services().filter(debut__lte=paris.today() - FIRST_FILE_WITHIN)
    if not started.exists():
        return
    now = timezone.now()
    recent = Fichier.objects.filter(mode="Q", flux__in=_DAILY_FLUXES, recu_le__gte=now - WATCHED)
    latest = dict(recent.values_list("flux").annotate(Max("recu_le")))
    came = {flux for flux, recu_le in latest.items() if now - recu_le <= LONGEST_SILENCE}
    for type, flux in FLUX_OF_SERVICE.items():
        services = started.filter(type=type)
        if not any(each.startswith(flux) for each in came):
            if services.exists():
                yield _late(flux, Fichier.CONTENUS[flux])
            continue
        # Small and large points have a file each: one of the two may have stopped.
        for letter, (segments, size) in _SIZES.items():
            points = Point.objects.filter(prm=OuterRef("prm"), segment_code__in=segments)
            if flux + letter in latest.keys() - came and services.filter(Exists(points)).exists():
                yield _late(flux + letter, f"{Fichier.CONTENUS[flux]} {size}")


def _late(flux: str, contenu: str) -> Retard:
    last = Fichier.objects.filter(mode="Q", flux__startswith=flux).order_by("pk").last()
    return Retard(
        f"{contenu} : le fichier quotidien d’Enedis est en retard",
        f"Le dernier date du {format_moment(last.recu_le)}." if last else "Aucun n’est arrivé.",
        f"{reverse('mesures:fichiers')}?flux={flux[:3]}",
    )


def _orders() -> Iterator[Retard]:
    due = timezone.now() - Affaire.DELAI
    sent = Affaire.objects.filter(envoyee_le__range=(due - WATCHED, due))
    if not sent.exists():
        return
    waiting = LigneCommande.objects.filter(affaire=OuterRef("pk"), recu_le=None, motif="")
    late = sent.filter(
        Exists(waiting),
        ~Exists(Fichier.objects.filter(affaire=OuterRef("pk"), flux="")),
        etat__in=[EtatAffaire.ACCEPTEE, EtatAffaire.INCERTAINE],
    )
    orders = Commande.objects.filter(pk__in=late.values("commande"), relancee_par=None)
    for commande in orders.select_related("job").order_by("-pk")[:SHOWN_ORDERS]:
        yield Retard(
            f"{commande} incomplète",
            f"Passée le {format_moment(commande.job.cree_le)} : Enedis avait 72 heures.",
            f"{commande.get_absolute_url()}?etat=manquant",
        )

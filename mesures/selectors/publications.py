"""The files that are expected of Enedis, and those that are late."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Exists, OuterRef
from django.utils import timezone

from mesures.models import Affaire, Commande, EtatAffaire, Fichier, LigneCommande
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.ui.french import format_moment

# A late order stops being news after this long.
ORDERS_WATCHED = dt.timedelta(days=14)
SHOWN_ORDERS = 5


class Retard(NamedTuple):
    titre: str
    detail: str
    url: str


def en_retard(user: User) -> list[Retard]:
    if not user.can(Droit.CHARGER_FICHIERS):
        return []
    return [*_orders()]


def _orders() -> Iterator[Retard]:
    due = timezone.now() - Affaire.DELAI
    waiting = LigneCommande.objects.filter(affaire=OuterRef("pk"), recu_le=None, motif="")
    late = Affaire.objects.filter(
        Exists(waiting),
        ~Exists(Fichier.objects.filter(affaire=OuterRef("pk"), flux="")),
        etat__in=[EtatAffaire.ACCEPTEE, EtatAffaire.INCERTAINE],
        envoyee_le__range=(due - ORDERS_WATCHED, due),
    )
    orders = Commande.objects.filter(pk__in=late.values("commande"), relancee_par=None)
    for commande in orders.select_related("job").order_by("-pk")[:SHOWN_ORDERS]:
        yield Retard(
            f"{commande} incomplète",
            f"Passée le {format_moment(commande.job.cree_le)} : Enedis avait 72 heures.",
            f"{commande.get_absolute_url()}?etat=manquant",
        )

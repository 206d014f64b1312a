"""Which points a ranking covers, and which stored savings a user may read now."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q, QuerySet

from mesures.models import Economie
from mesures.selectors.turpe.etudes import CONTRAT
from points import access
from points.models import Client, Point, Portee
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal

JOB_KIND = "mesures.turpe"
COLUMNS = {
    CONTRAT: "contrat_depuis",
    Portee.MESURES: "mesures_depuis",
    Portee.COURBE: "courbe_depuis",
}


def points_of(user: User, client: Client | None = None) -> QuerySet[Point]:
    """The points whose contract this user may read: the whole portfolio's, or one customer's."""
    opened: QuerySet[Any] = access.rows(user, CONTRAT)
    if client:
        # Where the supplier has a customer, the figures are theirs, whomever a partner names.
        opened = access.grants(user, CONTRAT).filter(autorisation__client=client)
    return Point.objects.visible_to(user).filter(prm__in=opened.order_by().values("identifiant"))


def visible_to(user: User) -> QuerySet[Economie]:
    """The organisation's own rows, while it holds each scope that they were drawn from.

    A later move-in than the one that a row was made under means that it is someone else's.
    """
    if not user.can(Droit.LIRE_POINTS):
        return Economie.objects.none()
    rows = Economie.objects.filter(organisation=user.organisation_id)
    for portee, column in COLUMNS.items():
        moved_in = access.holder_since(user, portee, "point__prm")
        rows = rows.filter(Q(**{column: None}) | Q(**{f"{column}__gte": moved_in}))
    return rows.select_related("point__adresse_installation")


def of_client(user: User, client: Client | None) -> QuerySet[Economie]:
    rows = visible_to(user)
    return rows.filter(point__in=points_of(user, client)) if client else rows


def record_read(user: User, rows: Iterable[Economie]) -> dict[str, str]:
    """Journals each row under its point's authorisation. Returns the customers' names by PRM."""
    found = access.find_all(user, [row.point.prm for row in rows], CONTRAT)
    ids = {prm: autorisation.pk for prm, autorisation in found.items()}
    journal.record_each("economie.lue", user=user, autorisations=ids, portee=CONTRAT)
    return {prm: autorisation.client_nom for prm, autorisation in found.items()}

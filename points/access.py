"""Who may act on a point. Every consent-bearing call and every read of protected data asks here.

The rule itself is the `points_acces` view: see points/sql/ and `points.models.acces`.
"""

import datetime as dt
import functools
from collections.abc import Iterable

from django.db.models import (
    BooleanField,
    Case,
    Exists,
    Max,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    When,
)

from points.models import (
    Acces,
    Autorisation,
    AutorisationPoint,
    Changement,
    Emmenagement,
    Point,
    Portee,
    Portefeuille,
    Statut,
)
from points.models.acces import AccesQuerySet
from portal import paris
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired

CONTRACT = Portee.DONNEES_CONTRACTUELLES


def rows(user: User, portee: Portee | None = None) -> AccesQuerySet:
    """What is open to this user today. For a point and a scope, the first row is the one to use."""
    if not user.can(Droit.UTILISER_AUTORISATION):
        return Acces.objects.none()
    return rows_of(user.organisation_id, portee)


def rows_of(organisation_id: int, portee: Portee | None = None) -> AccesQuerySet:
    """`rows` for work that has no user, such as a webhook."""
    return _open(organisation_id, portee, paris.today()).all()


@functools.lru_cache(maxsize=512)
def _open(organisation_id: int, portee: Portee | None, day: dt.date) -> AccesQuerySet:
    """Kept because it takes longer to build than to run. Never evaluate it: take a copy."""
    scope = {"portee": portee} if portee else {}
    return Acces.objects.filter(organisation=organisation_id, **scope).open_on(day)


def grants(user: User, portee: Portee) -> QuerySet[AutorisationPoint]:
    """The points that this user may act on today, each with its authorisation, latest first."""
    if not user.can(Droit.UTILISER_AUTORISATION):
        return AutorisationPoint.objects.none()
    return grants_of(user.organisation, portee)


def grants_of(organisation: Organisation, portee: Portee) -> QuerySet[AutorisationPoint]:
    """`grants` for work that has no user."""
    opened = rows_of(organisation.pk, portee)
    own = opened.filter(identifiant=OuterRef("identifiant"), repli=False)
    used = opened.filter(Q(repli=False) | ~Exists(own), couvert=OuterRef("pk"))
    return AutorisationPoint.objects.filter(Exists(used)).order_by(
        "-autorisation__signee_le", "-autorisation_id"
    )


def covered(user: User, portee: Portee, field: str = "prm") -> Exists:
    """A condition for querysets whose `field` holds a PRM or PCE."""
    return Exists(rows(user, portee).filter(identifiant=OuterRef(field)))


def holder_since(user: User, portee: Portee, field: str = "prm") -> Subquery:
    """The first day that the user may read of the point in `field`. Null if they may read none."""
    return _holder_since(user, portee, OuterRef(field))


def _holder_since(user: User, portee: Portee, prm: OuterRef | Subquery) -> Subquery:
    return Subquery(rows(user, portee).filter(identifiant=prm).values("titulaire_depuis")[:1])


def usable(
    user: User, identifiant: str, portee: Portee, *, pour: int | None = None
) -> list[Autorisation]:
    """Every authorisation that the user may act under, best first.

    `pour` is the organisation whose request the user works on. Staff then act under that
    partner's authorisations first, the supplier's next, and never a third organisation's.
    """
    found = rows(user, portee).filter(identifiant=identifiant).select_related("autorisation")
    own = [row.autorisation for row in found if not row.repli]
    partners = [row.autorisation for row in found if row.repli]
    if pour in (None, user.organisation_id):
        return own or partners
    return [each for each in partners if each.organisation_id == pour] + own


def find(
    user: User, identifiant: str, portee: Portee, *, pour: int | None = None
) -> Autorisation | None:
    """The authorisation to act under: the organisation's own, and of those the latest signed."""
    return next(iter(usable(user, identifiant, portee, pour=pour)), None)


def find_by_scope(user: User, identifiant: str) -> dict[str, Autorisation]:
    """`find` for every scope that has one, in one query."""
    found = rows(user).filter(identifiant=identifiant).select_related("autorisation")
    return {row.portee: row.autorisation for row in found.reverse()}


def find_all(user: User, identifiants: Iterable[str], portee: Portee) -> dict[str, Autorisation]:
    """`find` for many points, in one query."""
    found = _best_last(user, identifiants, portee).select_related("autorisation")
    return {row.identifiant: row.autorisation for row in found}


def covering(
    user: User, identifiants: Iterable[str], portee: Portee
) -> dict[str, tuple[int, dt.date]]:
    """`find_all` for thousands of points: each one's authorisation id and `titulaire_depuis`."""
    found = _best_last(user, identifiants, portee)
    columns = found.values_list("identifiant", "autorisation_id", "titulaire_depuis")
    return {identifiant: (pk, since) for identifiant, pk, since in columns}


def _best_last(user: User, identifiants: Iterable[str], portee: Portee) -> AccesQuerySet:
    """In this order, a dict made from the rows keeps the one to use."""
    if not (listed := list(identifiants)):
        return Acces.objects.none()
    return rows(user, portee).naming(listed).reverse()


def require(
    user: User, identifiant: str, portee: Portee, *, pour: int | None = None
) -> Autorisation:
    user.require(Droit.UTILISER_AUTORISATION)
    if autorisation := find(user, identifiant, portee, pour=pour):
        return autorisation
    raise AutorisationRequired(
        f"Aucune autorisation valide ne couvre « {portee.label} » pour le point {identifiant}."
        + _why_not(user, identifiant, portee)
    )


def _why_not(user: User, identifiant: str, portee: Portee) -> str:
    """What is wrong with an authorisation that the user may have been counting on."""
    if not user.can(Droit.LIRE_AUTORISATIONS):
        return ""
    named = Acces.objects.filter(
        organisation=user.organisation_id, identifiant=identifiant, portee=portee
    )
    for row in named.select_related("autorisation"):
        if row.autorisation.statut == Statut.EN_ATTENTE:
            return f" L’autorisation n° {row.autorisation_id} attend d’être validée."
        if row.autorisation.statut == Statut.VALIDE and row.depart:
            return (
                f" L’autorisation n° {row.autorisation_id} ne vaut plus pour ce point : un nouvel "
                "occupant y a été déclaré, arrivé après sa signature."
            )
    return ""


def is_fallback(user: User, autorisation: Autorisation) -> bool:
    """Whether staff are acting under a partner's authorisation, which the page must say."""
    return autorisation.organisation_id != user.organisation_id


def latest_move_in(identifiant: str) -> dt.date | None:
    """The last move-in that the supplier declared or confirmed, even under a lapsed consent."""
    declared = Emmenagement.objects.filter(identifiant=identifiant, parole_du_fournisseur=True)
    return declared.aggregate(day=Max("titulaire_depuis"))["day"]


def describes_holder(autorisation: Autorisation | None, seen: dt.date) -> bool:
    """Whether data fetched on `seen` is this customer's, and not an earlier occupant's."""
    return autorisation is not None and seen >= autorisation.titulaire_depuis


def _describes_holder(user: User, prm: OuterRef | Subquery, seen: str) -> Q:
    """`describes_holder` as a condition, which costs one look-up a row."""
    return Q(**{f"{seen}__date__gte": _holder_since(user, CONTRACT, prm)})


def opens_contract(autorisation: Autorisation | None, point: Point) -> bool:
    """Whether the authorisation that `find` returned opens the point's protected data."""
    seen = point.protege_consulte_le
    return seen is not None and describes_holder(autorisation, paris.day_of(seen))


def contract_readable(user: User, point: str = "") -> Q:
    """`opens_contract` as a condition. `point` is the path to the point, such as "point__"."""
    return _describes_holder(user, OuterRef(f"{point}prm"), f"{point}protege_consulte_le")


def readable_row_by_row(user: User) -> Q:
    """An earlier name of `contract_readable`."""
    return contract_readable(user)


def organisation_may_read(organisation: Organisation, prm: str, seen: dt.date) -> bool:
    """Whether the organisation may read protected data fetched on `seen`. For webhooks."""
    row = rows_of(organisation.pk, CONTRACT).filter(identifiant=prm).first()
    return row is not None and describes_holder(row.autorisation, seen)


def held_and(user: User, condition: Q, point: str = "pk") -> Q:
    """Wraps a costly `condition` so that PostgreSQL tries it only on a partner's own points."""
    if not user.est_partenaire:
        return condition
    return Q(Case(When(_held(user, point), then=condition), output_field=BooleanField()))


def _held(user: User, point: str) -> Exists:
    held = Portefeuille.objects.filter(organisation=user.organisation_id, point=OuterRef(point))
    return Exists(held)


def changements(user: User) -> QuerySet[Changement]:
    """The changes that this user may know of, latest first."""
    if not user.can(Droit.LIRE_POINTS):
        return Changement.objects.none()
    # Not a join, for which PostgreSQL would read every point before the first change.
    prm = Subquery(Point.objects.filter(pk=OuterRef(OuterRef("point"))).values("prm"))
    readable = Q(protege=False) | _describes_holder(user, prm, "avant_le")
    visible = Changement.objects.filter(held_and(user, readable, "point"))
    if user.est_partenaire:
        # Says it again in a form that can be a join, for a partner who holds few points.
        visible = visible.filter(_held(user, "point"))
    return visible.order_by("-constate_le", "id")


def changements_among(user: User, keys: list[int]) -> list[int]:
    """The ids among `keys` of the changes that this user may see, latest first."""
    if not keys:
        return []
    return list(changements(user).filter(pk__in=keys).values_list("pk", flat=True))

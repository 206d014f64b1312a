"""The access rule. Every consent-bearing call and every read of protected data asks here."""

import datetime as dt
import functools
from collections.abc import Iterable
from typing import Any

from django.db.models import (
    BooleanField,
    Case,
    DateTimeField,
    Exists,
    ExpressionWrapper,
    F,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    When,
)
from django.db.models.functions import Coalesce, TruncDate

from points.models import Autorisation, AutorisationPoint, Changement, Point, Portee, Portefeuille
from portal import paris
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.compiled import Among, compiled
from portal.errors import AutorisationRequired


def grants(user: User, portee: Portee) -> QuerySet[AutorisationPoint]:
    """The points that this user may act on today, each with its authorisation, latest first."""
    if not user.can(Droit.UTILISER_AUTORISATION):
        return AutorisationPoint.objects.none()
    return _grants(user.organisation, portee)


def _grants(organisation: Organisation, portee: Portee) -> QuerySet[AutorisationPoint]:
    return _rule(_partner_id(organisation), portee, paris.today()).all()


def _partner_id(organisation: Organisation) -> int | None:
    return None if organisation.est_fournisseur else organisation.pk


@functools.lru_cache(maxsize=512)
def _rule(
    partner_id: int | None, portee: Portee | None, today: dt.date
) -> QuerySet[AutorisationPoint]:
    """Kept because it takes longer to build than to run. Never evaluate it: take a copy."""
    usable = Autorisation.objects.valid_on(today)
    if portee is not None:
        usable = usable.filter(portees__contains=[portee])
    # Someone else moved in after it was signed: it speaks for an occupant who has left.
    # That stays true when the newcomer withdraws their consent, or renews it for other points.
    standing = Q(autorisation__revoquee_le=None, autorisation__remplacee_le=None)
    renewal = AutorisationPoint.objects.filter(
        identifiant=OuterRef("identifiant"), autorisation__remplace=OuterRef("autorisation")
    )
    withdrawn = Q(
        ~Exists(renewal),
        autorisation__saisie_erronee=False,
        autorisation__gt=OuterRef("autorisation"),
    )
    successors = AutorisationPoint.objects.filter(
        Q(autorisation__titulaire_depuis__gt=OuterRef("autorisation__signee_le")),
        Q(autorisation__titulaire_depuis__gt=OuterRef("autorisation__titulaire_depuis")),
        standing | withdrawn,
        identifiant=OuterRef("identifiant"),
    )
    if partner_id is not None:
        usable = usable.filter(organisation=partner_id)
        successors = successors.filter(
            Q(autorisation__organisation=partner_id)
            | Q(autorisation__organisation__est_fournisseur=True)
        )
    return AutorisationPoint.objects.filter(~Exists(successors), autorisation__in=usable).order_by(
        "-autorisation__signee_le", "-autorisation_id"
    )


def covered(user: User, portee: Portee, field: str = "prm") -> Exists:
    """A condition for querysets whose `field` holds a PRM or PCE."""
    return Exists(grants(user, portee).filter(identifiant=OuterRef(field)))


def find(user: User, identifiant: str, portee: Portee) -> Autorisation | None:
    """The latest signed authorisation, which knows best who holds the point and since when."""
    return find_by_scope(user, identifiant).get(portee)


def find_by_scope(user: User, identifiant: str) -> dict[str, Autorisation]:
    """`find` for every scope that has one, in one query."""
    found = _earliest_first(user, [identifiant], None)
    return {portee: each.autorisation for each in found for portee in each.autorisation.portees}


def find_all(user: User, identifiants: Iterable[str], portee: Portee) -> dict[str, Autorisation]:
    """`find` for many points, in one query."""
    found = _earliest_first(user, list(identifiants), portee)
    return {grant.identifiant: grant.autorisation for grant in found}


def _earliest_first(
    user: User, identifiants: list[str], portee: Portee | None
) -> list[AutorisationPoint]:
    """In this order, a dict made from them keeps the latest."""
    if not (identifiants and user.can(Droit.UTILISER_AUTORISATION)):
        return []
    partner_id = _partner_id(user.organisation)
    return _of_points(partner_id, portee, paris.today(), identifiants=identifiants)


@compiled
def _of_points(
    partner_id: int | None, portee: Portee | None, today: dt.date, *, identifiants: Any
) -> QuerySet[AutorisationPoint]:
    matching = _rule(partner_id, portee, today).filter(Among(F("identifiant"), identifiants))
    return matching.select_related("autorisation").reverse()


def require(user: User, identifiant: str, portee: Portee) -> Autorisation:
    user.require(Droit.UTILISER_AUTORISATION)
    if autorisation := find(user, identifiant, portee):
        return autorisation
    message = (
        f"Aucune autorisation valide ne couvre « {portee.label} » pour le point {identifiant}."
    )
    valid = Autorisation.objects.visible_to(user).valid_on(paris.today())
    if outdated := valid.filter(points__identifiant=identifiant, portees__contains=[portee]).last():
        message += (
            f" L’autorisation n° {outdated.pk} ne vaut plus pour ce point : un nouvel occupant "
            "y a été déclaré, arrivé après sa signature."
        )
    raise AutorisationRequired(message)


def contract_readable(user: User, point: str = "") -> Q:
    """A condition for rows whose protected point data this user may read now.

    `point` is the path to the point, such as "point__". What was fetched before the customer
    moved in describes an earlier occupant.
    """
    granted = grants(user, Portee.DONNEES_CONTRACTUELLES)
    usable = granted.filter(identifiant=OuterRef(f"{point}prm"))
    signed = OuterRef("autorisation__signee_le")
    # As in `find`, only the latest signed says when the customer moved in.
    later = granted.filter(
        Q(autorisation__signee_le__gt=signed)
        | Q(autorisation__signee_le=signed, autorisation__gt=OuterRef("autorisation")),
        identifiant=OuterRef("identifiant"),
    )
    seen = f"{point}protege_consulte_le"
    seen_on = TruncDate(ExpressionWrapper(OuterRef(seen), DateTimeField()), tzinfo=paris.PARIS)
    # Two plain EXISTS, which PostgreSQL can run as joins over a whole portfolio.
    return Q(
        Exists(usable),
        ~Exists(usable.filter(~Exists(later), autorisation__titulaire_depuis__gt=seen_on)),
        **{f"{seen}__isnull": False},
    )


def readable_row_by_row(user: User) -> Q:
    """`contract_readable` as one look-up a row, for a query that stops after a few.

    Under an OR or a CASE, PostgreSQL would work out an EXISTS for every point there is.
    """
    usable = grants(user, Portee.DONNEES_CONTRACTUELLES)
    return _seen_since_move_in(usable, "prm", "protege_consulte_le")


def _seen_since_move_in(usable: QuerySet[AutorisationPoint], prm: str, seen: str) -> Q:
    latest = usable.filter(identifiant=OuterRef(prm))
    moved_in = Coalesce(Subquery(latest.values("autorisation__titulaire_depuis")[:1]), dt.date.max)
    return Q(**{f"{seen}__date__gte": moved_in})


def opens_contract(autorisation: Autorisation | None, point: Point) -> bool:
    """`contract_readable` for one point, given the authorisation that `find` returned."""
    if autorisation is None or point.protege_consulte_le is None:
        return False
    return paris.day_of(point.protege_consulte_le) >= autorisation.titulaire_depuis


def organisation_may_read(organisation: Organisation, prm: str, seen: dt.date) -> bool:
    """The same rule for a webhook, which has no user."""
    grant = _grants(organisation, Portee.DONNEES_CONTRACTUELLES).filter(identifiant=prm).first()
    return grant is not None and seen >= grant.autorisation.titulaire_depuis


def held_and(user: User, condition: Q) -> Q:
    """A costly `condition`, which PostgreSQL must not try on points outside a partner's own."""
    return _if_held(_partner_id(user.organisation), condition, "pk")


def _if_held(partner_id: int | None, condition: Q, point: str) -> Q:
    if partner_id is None:
        return condition
    return Q(Case(When(_held(partner_id, point), then=condition), output_field=BooleanField()))


def _held(partner_id: int, point: str) -> Exists:
    return Exists(Portefeuille.objects.filter(organisation=partner_id, point=OuterRef(point)))


def changements(user: User) -> QuerySet[Changement]:
    """The changes that this user may know of, latest first."""
    if not user.can(Droit.LIRE_POINTS):
        return Changement.objects.none()
    return _changements(*_standing(user))


def changements_among(user: User, keys: list[int]) -> list[int]:
    """Those of these keys that `changements` holds, in its order."""
    if not (keys and user.can(Droit.LIRE_POINTS)):
        return []
    return _changements_among(*_standing(user), keys=keys)


def _standing(user: User) -> tuple[int | None, bool, dt.date]:
    return _partner_id(user.organisation), user.can(Droit.UTILISER_AUTORISATION), paris.today()


def _changements(partner_id: int | None, protected: bool, today: dt.date) -> QuerySet[Changement]:
    readable = Q(protege=False)
    if protected:
        usable = _rule(partner_id, Portee.DONNEES_CONTRACTUELLES, today)
        readable |= _seen_since_move_in(usable, "point__prm", "avant_le")
    visible = Changement.objects.filter(_if_held(partner_id, readable, "point"))
    if partner_id is not None:
        # Says it again in a form that can be a join, for a partner who holds few points.
        visible = visible.filter(_held(partner_id, "point"))
    return visible.order_by("-constate_le", "id")


@compiled
def _changements_among(*standing: Any, keys: Any) -> QuerySet[Changement, int]:
    return _changements(*standing).filter(Among(F("pk"), keys)).values_list("pk", flat=True)

"""The access rule. Every consent-bearing call and every read of protected data asks here."""

import datetime as dt
from collections.abc import Iterable

from django.db.models import (
    DateTimeField,
    Exists,
    ExpressionWrapper,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
)
from django.db.models.functions import Coalesce, TruncDate

from points.models import Autorisation, AutorisationPoint, Changement, Point, Portee
from portal import paris
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired


def grants(user: User, portee: Portee) -> QuerySet[AutorisationPoint]:
    """The points that this user may act on today, each with its authorisation, latest first."""
    if not user.can(Droit.UTILISER_AUTORISATION):
        return AutorisationPoint.objects.none()
    return _grants(user.organisation, portee)


def _grants(organisation: Organisation, portee: Portee) -> QuerySet[AutorisationPoint]:
    usable = Autorisation.objects.valid_on(paris.today()).filter(portees__contains=[portee])
    # Someone else moved in after it was signed: it speaks for an occupant who has left.
    # That stays true when the newcomer withdraws their own consent.
    withdrawn = Q(autorisation__saisie_erronee=False, autorisation__gt=OuterRef("autorisation"))
    successors = AutorisationPoint.objects.filter(
        Q(autorisation__titulaire_depuis__gt=OuterRef("autorisation__signee_le")),
        Q(autorisation__titulaire_depuis__gt=OuterRef("autorisation__titulaire_depuis")),
        Q(autorisation__revoquee_le=None) | withdrawn,
        identifiant=OuterRef("identifiant"),
        autorisation__remplacee_le=None,
    )
    if not organisation.est_fournisseur:
        usable = usable.filter(organisation=organisation.pk)
        successors = successors.filter(
            Q(autorisation__organisation=organisation.pk)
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
    matching = grants(user, portee).filter(identifiant=identifiant)
    grant = matching.select_related("autorisation").first()
    return grant.autorisation if grant else None


def find_all(user: User, identifiants: Iterable[str], portee: Portee) -> dict[str, Autorisation]:
    """`find` for many points, in one query."""
    matching = grants(user, portee).filter(identifiant__in=identifiants)
    earliest_first = matching.select_related("autorisation").reverse()
    return {grant.identifiant: grant.autorisation for grant in earliest_first}


def require(user: User, identifiant: str, portee: Portee) -> Autorisation:
    user.require(Droit.UTILISER_AUTORISATION)
    if autorisation := find(user, identifiant, portee):
        return autorisation
    raise AutorisationRequired(
        f"Aucune autorisation valide ne couvre « {portee.label} » pour le point {identifiant}."
    )


def contract_readable(user: User, point: str = "") -> Q:
    """A condition for rows whose protected point data this user may read now.

    `point` is the path to the point, such as "point__". What was fetched before the customer
    moved in describes an earlier occupant.
    """
    usable = grants(user, Portee.DONNEES_CONTRACTUELLES).filter(identifiant=OuterRef(f"{point}prm"))
    seen = f"{point}protege_consulte_le"
    seen_on = TruncDate(ExpressionWrapper(OuterRef(seen), DateTimeField()), tzinfo=paris.PARIS)
    # Two plain EXISTS, which PostgreSQL can run as joins over a whole portfolio.
    return Q(
        Exists(usable),
        ~Exists(usable.filter(autorisation__titulaire_depuis__gt=seen_on)),
        **{f"{seen}__isnull": False},
    )


def opens_contract(autorisation: Autorisation | None, point: Point) -> bool:
    """`contract_readable` for one point, given the authorisation that `find` returned."""
    if autorisation is None or point.protege_consulte_le is None:
        return False
    return paris.day_of(point.protege_consulte_le) >= autorisation.titulaire_depuis


def organisation_may_read(organisation: Organisation, prm: str, seen: dt.date) -> bool:
    """The same rule for a webhook, which has no user."""
    grant = _grants(organisation, Portee.DONNEES_CONTRACTUELLES).filter(identifiant=prm).first()
    return grant is not None and seen >= grant.autorisation.titulaire_depuis


def changements(user: User) -> QuerySet[Changement]:
    """The changes that this user may know of, latest first."""
    latest = grants(user, Portee.DONNEES_CONTRACTUELLES).filter(identifiant=OuterRef("point__prm"))
    # Row by row: under an OR, PostgreSQL would work out an EXISTS for every point there is.
    moved_in = Coalesce(Subquery(latest.values("autorisation__titulaire_depuis")[:1]), dt.date.max)
    return Changement.objects.filter(
        Q(protege=False) | Q(avant_le__date__gte=moved_in),
        point__in=Point.objects.visible_to(user),
    ).order_by("-constate_le", "id")

"""The access rule. Every consent-bearing call and every read of protected data asks here."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from points.models import Autorisation, AutorisationPoint, Portee
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired


def grants(user: User, portee: Portee) -> QuerySet[AutorisationPoint]:
    """The points that this user may act on today, each with its authorisation, latest first."""
    if not user.can(Droit.UTILISER_AUTORISATION):
        return AutorisationPoint.objects.none()
    usable = Autorisation.objects.valid_on(paris.today()).filter(portees__contains=[portee])
    # Someone else moved in after it was signed: it speaks for an occupant who has left.
    successors = AutorisationPoint.objects.filter(
        Q(autorisation__titulaire_depuis__gt=OuterRef("autorisation__signee_le")),
        Q(autorisation__titulaire_depuis__gt=OuterRef("autorisation__titulaire_depuis")),
        identifiant=OuterRef("identifiant"),
        autorisation__revoquee_le=None,
        autorisation__remplacee_le=None,
    )
    if user.est_partenaire:
        usable = usable.filter(organisation=user.organisation_id)
        successors = successors.filter(
            Q(autorisation__organisation=user.organisation_id)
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


def require(user: User, identifiant: str, portee: Portee) -> Autorisation:
    user.require(Droit.UTILISER_AUTORISATION)
    if autorisation := find(user, identifiant, portee):
        return autorisation
    raise AutorisationRequired(
        f"Aucune autorisation valide ne couvre « {portee.label} » pour le point {identifiant}."
    )

"""A newly recorded authorisation starts what a quote needs. The `mesures` app does the work."""

from points.models import Autorisation, Point, Portee, Statut
from points.signals import devis_demande
from portal import identifiers
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.audit.models import Evenement
from portal.soap import sge

# A site's whole history is over a hundred calls: for more sites, someone must ask for it.
MOST_SITES = 20
DEFERRED = "devis.differe"


def preparer(
    *, autorisation: Autorisation, user: User, inconnus: bool = False, consulte: bool = False
) -> list[str]:
    """Returns the PRMs that it was started for, which may be none.

    Points that the user's organisation has not looked up are left out unless `inconnus`: a PCE
    looks like a PRM. `consulte` says that the caller is about to ask for the contract itself.
    For an authorisation that waits for validation, the wish is noted for `reprendre`.
    """
    if (
        autorisation.statut not in (Statut.VALIDE, Statut.EN_ATTENTE)
        or autorisation.nombre_points > MOST_SITES
        or not {Portee.MESURES, Portee.COURBE} & set(autorisation.portees)
        or not (user.can(Droit.COLLECTER_MESURES) and user.can(Droit.LIRE_POINTS))
        or sge.problem()
    ):
        return []
    if autorisation.statut == Statut.EN_ATTENTE:
        details = {"inconnus": inconnus}
        journal.record(DEFERRED, user=user, autorisation_id=autorisation.pk, details=details)
        return []
    prms = list(filter(identifiers.PRM.fullmatch, autorisation.identifiants()))
    if not inconnus:
        known = Point.objects.visible_to(user).filter(prm__in=prms)
        prms = sorted(known.values_list("prm", flat=True))
    if prms:
        devis_demande.send(
            Autorisation, autorisation=autorisation, user=user, prms=prms, consulte=consulte
        )
    return prms


def reprendre(*, autorisation: Autorisation) -> None:
    """Starts, in its declarer's name, what an authorisation would have if it had not waited."""
    wish = Evenement.objects.filter(action=DEFERRED, autorisation_id=autorisation.pk).first()
    if wish and wish.user:
        preparer(autorisation=autorisation, user=wish.user, inconnus=wish.details["inconnus"])

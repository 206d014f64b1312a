"""A newly recorded authorisation starts what a quote needs. The `mesures` app does the work."""

from points.models import Autorisation, Point, Portee, Statut
from points.signals import devis_demande
from portal import identifiers
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.soap import sge

# A site's whole history is over a hundred calls: for more sites, someone must ask for it.
MOST_SITES = 20


def preparer(*, autorisation: Autorisation, user: User, inconnus: bool = False) -> list[str]:
    """Returns the PRMs that it was started for, which may be none.

    Points that the user's organisation has not looked up are left out unless `inconnus`: a PCE
    looks like a PRM.
    """
    if (
        autorisation.statut != Statut.VALIDE
        or autorisation.nombre_points > MOST_SITES
        or not {Portee.MESURES, Portee.COURBE} & set(autorisation.portees)
        or not (user.can(Droit.COLLECTER_MESURES) and user.can(Droit.LIRE_POINTS))
        or sge.problem()
    ):
        return []
    prms = list(filter(identifiers.PRM.fullmatch, autorisation.identifiants()))
    if not inconnus:
        known = Point.objects.visible_to(user).filter(prm__in=prms)
        prms = sorted(known.values_list("prm", flat=True))
    if prms:
        devis_demande.send(Autorisation, autorisation=autorisation, user=user, prms=prms)
    return prms

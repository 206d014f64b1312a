"""Who may do what to a request, and under which authorisation."""

from demandes import etats
from demandes.codes import Operation
from demandes.etats import Action
from demandes.models import Demande
from points import access
from points.models import Portee
from portal.accounts.models import User
from portal.errors import Forbidden


def autorisation_de(demande: Demande, operation: str, user: User) -> int | None:
    """The authorisation behind a call. A customer who withdrew theirs can still be let go."""
    if operation == Operation.ABANDONNER:
        return None
    return access.require(user, demande.pce, Portee.CHANGEMENT_FOURNISSEUR).pk


AVANT_LE_DEPART = (Action.SUSPENDRE, Action.RELANCER)


def permises(demande: Demande, user: User) -> list[Action]:
    """What this user may do next."""
    return [
        action
        for action in etats.HUMAINES
        if (found := possible(demande, action)) and found.droit and user.can(found.droit)
    ]


def possible(demande: Demande, action: Action) -> etats.Transition | None:
    if action in AVANT_LE_DEPART and demande.parti_le:
        return None
    if action == Action.RELANCER and not demande.reports:
        return None
    if action == Action.AUTRES_CRENEAUX and not demande.creneaux:
        return None
    if action == Action.ACCEPTER_RDV and not (demande.creneaux or demande.rdv_date):
        return None
    return etats.transition(action, demande.etat)


def exiger_acces(demande: Demande, user: User) -> None:
    if user.est_partenaire and demande.organisation_id != user.organisation_id:
        raise Forbidden("Cette demande n’est pas celle de votre organisation.")

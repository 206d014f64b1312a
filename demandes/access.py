"""Who may do what to a request, and under which authorisation."""

from demandes import etats
from demandes.codes import Operation
from demandes.etats import Action, Etat
from demandes.models import Demande
from points import access
from points.models import Autorisation, Portee
from points.regles import noms
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired, Forbidden

_PORTEE = Portee.CHANGEMENT_FOURNISSEUR
AVANT_LE_DEPART = (Action.SUSPENDRE, Action.RELANCER)


def autorisations(demande: Demande, user: User) -> list[Autorisation]:
    """Those that this user may act under for the request's PCE, its own customer's first."""
    found = access.usable(user, demande.pce, _PORTEE, pour=demande.organisation_id)
    return sorted(
        found, key=lambda each: not (_confirmee(demande, each) or du_client(demande, each))
    )


def du_client(demande: Demande, autorisation: Autorisation) -> bool:
    """Whether it was given by the request's customer. One mandate may cover a company's sites."""
    signed = noms.Identite(autorisation.client_nom, autorisation.client_siret)
    if noms.autre_entreprise(demande.siret, signed.siret):
        return False
    return noms.meme_client(demande.identite, signed) or noms.meme_nom(demande.client, signed.nom)


def _confirmee(demande: Demande, autorisation: Autorisation) -> bool:
    """True whatever its name: a gestionnaire said so, or the switch left under it."""
    accepted = demande.ecart_confirme or bool(demande.numero)
    return accepted and demande.autorisation_id == autorisation.pk


def exiger_autorisation(demande: Demande, user: User) -> Autorisation:
    """The best of `autorisations`, which may still be someone else's."""
    found = autorisations(demande, user)
    if found:
        return found[0]
    return access.require(user, demande.pce, _PORTEE, pour=demande.organisation_id)


def autorisation_de(demande: Demande, operation: str, user: User) -> int | None:
    """The id of the authorisation that a call is made under.

    A check does not name the customer, so any on the PCE will do. Abandoning needs none, since
    it is what a customer who withdrew their consent wants.
    """
    if operation == Operation.ABANDONNER:
        return None
    autorisation = exiger_autorisation(demande, user)
    theirs = du_client(demande, autorisation) or _confirmee(demande, autorisation)
    if operation != Operation.VERIFIER and not theirs:
        # No name here: a job's message outlives the erasure of its customer.
        message = f"L’autorisation n° {autorisation.pk} n’est pas au nom du client de la demande."
        raise AutorisationRequired(message, code="client_different")
    return autorisation.pk


def peut_confirmer_un_ecart(user: User) -> bool:
    """Only the supplier's gestionnaire may send under an authorisation in another name."""
    return not user.est_partenaire and user.can(Droit.ENVOYER_DEMANDE)


def permises(demande: Demande, user: User) -> list[Action]:
    """What this user may do next. Whoever can send has no need to mark a request ready."""
    needless = Action.MARQUER_PRETE if user.can(Droit.ENVOYER_DEMANDE) else None
    return [
        t.action for t in _ouvertes_a(demande, user) if not t.correction and t.action != needless
    ]


def corrections(demande: Demande, user: User) -> list[Action]:
    """The actions with which this user may mend what was recorded."""
    return [each.action for each in _ouvertes_a(demande, user) if each.correction]


def _ouvertes_a(demande: Demande, user: User) -> list[etats.Transition]:
    found = (possible(demande, action) for action in etats.HUMAINES)
    return [each for each in found if each and each.droit and user.can(each.droit)]


def possible(demande: Demande, action: Action) -> etats.Transition | None:
    """The transition that this action would take now, whoever asks."""
    if action in AVANT_LE_DEPART and demande.parti_le:
        return None
    if action == Action.RELANCER and not demande.reports:
        return None
    if action == Action.MARQUER_PRETE and demande.prete_le:
        return None
    if action == Action.AUTRES_CRENEAUX and not demande.creneaux:
        return None
    if action == Action.ACCEPTER_RDV and not (demande.creneaux or demande.rdv_date):
        return None
    found = etats.transition(action, demande.etat)
    return None if found and found.correction and not _corrigeable(demande, action) else found


def _corrigeable(demande: Demande, action: Action) -> bool:
    if demande.effacee_le:
        return False
    if not demande.numero:
        # GRDF can hold it only if a creation for this PCE may have left.
        return action == Action.REGLER and demande.pce_incertain == demande.pce
    return demande.etat != Etat.ABANDONNEE or demande.etat_constate or demande.numero_conteste


def exiger_acces(demande: Demande, user: User) -> None:
    if user.est_partenaire and demande.organisation_id != user.organisation_id:
        raise Forbidden("Cette demande n’est pas celle de votre organisation.")

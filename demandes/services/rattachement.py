"""Keeps a request tied to the record of the customer that it names."""

from demandes.models import Demande
from demandes.regles.bilan import Erreur
from demandes.selectors import controles, preremplissage
from points.codes import TypeClient
from points.models import Client
from points.regles import noms
from points.regles.client import Coordonnees, tolerate
from points.services import clients
from portal.accounts.models import User

# A change to one of these may change the customer, or complete their record.
CHAMPS = frozenset(
    {"pce", "prenom", "nom", "raison_sociale", "siret"}
    | {"telephone_portable", "telephone_fixe", "email"}
)


def choisir(demande: Demande, client: Client | int) -> None:
    """Gives a new request this customer, whose record fills the fields left blank."""
    demande.fiche_client = clients.choisi(organisation_id=demande.organisation_id, client=client)
    if demande.client and not noms.meme_client(demande.identite, demande.fiche_client.identite):
        message = f"Le client n° {demande.fiche_client.pk} porte un autre nom ou un autre SIRET."
        raise controles.refus([Erreur("client", "autre_client", message)])
    for champ, valeur in preremplissage.manquants(demande, demande.fiche_client).items():
        setattr(demande, champ, valeur)


def rattacher(demande: Demande, user: User) -> None:
    """Finds or creates the customer of a saved request.

    The wizard saves a name as it is typed, so a record that this draft created and left is deleted.
    """
    ancien, known = demande.fiche_client, _coordonnees(demande)
    if ancien and noms.meme_client(demande.identite, ancien.identite):
        clients.completer(ancien, tolerate(Coordonnees(**known)))
        return
    demande.fiche_client = None
    if demande.client:
        demande.fiche_client = clients.trouver_ou_creer(
            organisation_id=demande.organisation_id, points=[demande.pce], user=user, **known
        )
    demande.save(update_fields=["fiche_client"])
    if ancien and ancien.cree_le >= demande.creee_le:
        clients.supprimer_si_vide(ancien.pk, user=user)


def _coordonnees(demande: Demande) -> dict[str, str]:
    return {
        "nom": demande.client,
        "type": TypeClient.ENTREPRISE if demande.raison_sociale else TypeClient.PERSONNE,
        "siret": demande.siret,
        "telephone": demande.telephone_portable,
        "autre_telephone": demande.telephone_fixe,
        "email": demande.email,
    }

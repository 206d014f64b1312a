"""What a customer's record and their authorisation already say of a switch."""

from typing import Any

from demandes import saisie
from demandes.codes import Civilite, TypeClient
from demandes.models import Demande
from demandes.regles.client import PARTICULIER
from points.models import Autorisation, Client
from points.regles import noms

_CIVILITES = {
    **dict.fromkeys(("m", "mr", "monsieur"), Civilite.MONSIEUR.value),
    **dict.fromkeys(("mme", "madame"), Civilite.MADAME.value),
    **dict.fromkeys(("mlle", "mademoiselle"), Civilite.MADEMOISELLE.value),
}


def manquants(demande: Demande, client: Client) -> dict[str, Any]:
    """The customer's details that the request lacks. A name already typed is left alone."""
    mobiles = [n for n in _telephones(client) if n.startswith(("06", "07", "+336", "+337"))]
    fixes = [each for each in _telephones(client) if each not in mobiles]
    connus = {
        "telephone_portable": next(iter(mobiles), ""),
        "telephone_fixe": next(iter(fixes), ""),
        "email": client.email,
    }
    if not demande.client:
        connus |= _identite(client)
    elif demande.raison_sociale:
        connus["siret"] = client.siret
    valeurs, _ = saisie.lire(connus)
    return {champ: each for champ, each in valeurs.items() if each and not getattr(demande, champ)}


def depuis(demande: Demande, autorisation: Autorisation) -> dict[str, Any]:
    """`manquants` for a nameless draft, from whoever gave this authorisation."""
    if demande.client:
        return {}
    client = autorisation.client
    if client.organisation_id != demande.organisation_id:
        # Another organisation's record stays its own: only what was signed carries over.
        client = Client(
            nom=autorisation.client_nom,
            siret=autorisation.client_siret,
            type=autorisation.client_type,
        )
    return manquants(demande, client)


def contact(demande: Demande, autorisation: Autorisation | None) -> dict[str, str]:
    """Who the technician should ask for: the signatory, else the customer."""
    signataire = autorisation.signataire if autorisation else ""
    return {
        "contact_nom": (signataire or demande.client)[:100],
        "contact_telephone": demande.telephone_portable or demande.telephone_fixe,
    }


def _telephones(client: Client) -> list[str]:
    return [each for each in (client.telephone, client.autre_telephone) if each]


def _identite(client: Client) -> dict[str, str]:
    if client.est_entreprise:
        return {
            "type_client": TypeClient.PROFESSIONNEL,
            "raison_sociale": client.nom,
            "siret": client.siret,
        }
    earlier = (
        Demande.objects.filter(fiche_client=client.pk or 0)
        .exclude(nom="")
        .only(*PARTICULIER)
        .last()
    )
    if earlier and noms.meme_nom(f"{earlier.prenom} {earlier.nom}", client.nom):
        personne = {champ: getattr(earlier, champ) for champ in PARTICULIER}
    else:
        personne = decouper(client.nom)
    return {"type_client": TypeClient.PARTICULIER, **personne}


def decouper(nom: str) -> dict[str, str]:
    """Splits a full name: the surname is in capitals, or else follows the first word."""
    mots = nom.split()
    civilite = _CIVILITES.get(mots[0].lower().rstrip("."), "") if len(mots) > 1 else ""
    mots = mots[1:] if civilite else mots
    famille = [mot for mot in mots if mot.isupper() and len(mot.rstrip(".")) > 1]
    if famille and famille != mots:
        prenoms = [mot for mot in mots if mot not in famille]
    else:
        prenoms, famille = (mots[:1], mots[1:]) if len(mots) > 1 else ([], mots)
    return {"civilite": civilite, "prenom": " ".join(prenoms), "nom": " ".join(famille)}

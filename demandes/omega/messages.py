"""Puts OMEGA's messages in plain French, each on the field that it is about."""

import re

from demandes.omega import wire
from demandes.regles.bilan import Constat
from demandes.saisie import plie

CAR_RECONDUITE_HORS_PLAGE = "DEM_COH406"
_COHERENCE = re.compile(r"DEM_COH[0-9]+")
_DONNEE_INCORRECTE = re.compile(r"Donn[ée]e incorrecte\s*:\s*([^/]*?)\s*/\s*(\w+)", re.IGNORECASE)
_EXPLICATIONS = {
    "DEM_COH54": "GRDF connaît ce PCE sous un autre tarif : indiquez le tarif actuel et la CAR.",
    "DEM_COH55": "Ce PCE a déjà ce tarif, et GRDF garde alors sa CAR. Corrigez le tarif actuel.",
    "DEM_COH199": "Pour GRDF, la CAR sort de la plage du tarif : revoyez la CAR ou le tarif.",
    CAR_RECONDUITE_HORS_PLAGE: "La CAR reconduite par GRDF est hors de la plage de ce tarif.",
}
_ADMINISTRATEUR = "Prévenez un administrateur."
# Words of Annex A, the field to blame, and what to say.
_REFUS = [
    ("même département", "code_postal", "Ce code postal n’est pas dans le département du PCE."),
    ("PCE incorrect", "pce", "GRDF ne connaît pas ce PCE : relisez-le sur la facture."),
    ("non recevable", "", "GRDF n’accepte pas de changement de fournisseur sur ce PCE."),
    ("numéro de téléphone", "contact_telephone", "GRDF refuse ce numéro de téléphone."),
    ("Etat du CAD", "cad", f"GRDF juge ce contrat d’acheminement invalide. {_ADMINISTRATEUR}"),
    ("Habilitation", "", f"GRDF refuse le certificat ou votre identifiant. {_ADMINISTRATEUR}"),
    ("login doit", "", f"GRDF n’a pas reçu votre identifiant OMEGA. {_ADMINISTRATEUR}"),
]


def erreurs(messages: list[str]) -> list[Constat]:
    found: list[Constat] = []
    for message in messages:
        fields = [_donnee(champ, code) for champ, code in _DONNEE_INCORRECTE.findall(message)]
        found += fields or [_refus(message)]
    return found


def remarques(messages: list[str]) -> list[Constat]:
    """The codes that come with an acceptance."""
    return [
        Constat("", code, _EXPLICATIONS.get(code, message))
        for message in messages
        for code in _COHERENCE.findall(message)
    ]


def _donnee(nom: str, code: str) -> Constat:
    parts = [plie(part) for part in nom.split(".")]
    tails = ("".join(parts[start:]) for start in range(len(parts)))
    champ = next((wire.CHAMPS[tail] for tail in tails if tail in wire.CHAMPS), "")
    inconnu = "GRDF refuse cette valeur." if champ else f"GRDF refuse la donnée « {nom} »."
    return Constat(champ, code, _EXPLICATIONS.get(code, inconnu))


def _refus(message: str) -> Constat:
    last_word = re.search(r"[A-Z][A-Z_]*[0-9]+$|(?<=: )\w+$|(?<= )[0-9]+$", message)
    code = last_word[0] if last_word else ""
    for words, champ, explication in _REFUS:
        if plie(words) in plie(message):
            return Constat(champ, code, explication)
    return Constat("", code, message)

"""Who the customer is, and how to reach them."""

import re
from collections.abc import Iterator

import phonenumbers
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from stdnum.fr import siret

from demandes.codes import TypeClient
from demandes.regles.bilan import Constat, Contexte, Erreur, Valeurs, donne

PARTICULIER = ("civilite", "prenom", "nom")
PROFESSIONNEL = ("raison_sociale", "siret", "naf")
TELEPHONES = ("telephone_portable", "telephone_fixe", "contact_telephone")
_CODE_POSTAL = re.compile(r"(?!00)[0-9]{5}")


def est_professionnel(chf: Valeurs) -> bool:
    if donne(chf, "type_client"):
        return bool(chf["type_client"] == TypeClient.PROFESSIONNEL)
    return any(donne(chf, champ) for champ in PROFESSIONNEL)


def identite(chf: Valeurs, _: Contexte) -> Iterator[Constat]:
    etrangers = PARTICULIER if est_professionnel(chf) else PROFESSIONNEL
    if champ := next((each for each in etrangers if donne(chf, each)), None):
        message = (
            "Le client est soit un particulier (civilité, prénom, nom), "
            "soit un professionnel (raison sociale, SIRET, NAF)."
        )
        yield Erreur(champ, "particulier_ou_professionnel", message)
    if donne(chf, "siret"):
        if not re.fullmatch(r"[0-9]{14}", chf["siret"]):
            yield Erreur("siret", "siret_invalide", "Un SIRET compte 14 chiffres.")
        elif not siret.is_valid(chf["siret"]):
            message = "La clé de contrôle de ce SIRET est fausse : un chiffre est mal saisi."
            yield Erreur("siret", "siret_invalide", message)
    if donne(chf, "naf") and not re.fullmatch(r"[0-9]{4}[A-Z]", chf["naf"]):
        yield Erreur("naf", "naf_invalide", "Un code NAF s’écrit comme 10.71C.")


def telephone_en_chiffres(saisi: str) -> str:
    """As OMEGA wants it, or an empty string if this is no telephone number."""
    try:
        numero = phonenumbers.parse(saisi, "FR")
    except phonenumbers.NumberParseException:
        return ""
    if any(char.isalpha() for char in saisi) or numero.extension:
        return ""
    national = phonenumbers.national_significant_number(numero)
    if numero.country_code == 33:
        # By shape only: ranges open faster than the library learns them.
        return f"0{national}" if re.fullmatch(r"[1-9][0-9]{8}", national) else ""
    return f"00{numero.country_code}{national}" if phonenumbers.is_valid_number(numero) else ""


def coordonnees(chf: Valeurs, _: Contexte) -> Iterator[Constat]:
    for champ in TELEPHONES:
        if donne(chf, champ) and not telephone_en_chiffres(chf[champ]):
            message = "Saisissez un numéro à 10 chiffres, ou avec son indicatif (+33…)."
            yield Erreur(champ, "telephone_invalide", message)
    for champ in ("email", "courrier_email"):
        if donne(chf, champ):
            try:
                validate_email(chf[champ])
            except ValidationError:
                yield Erreur(champ, "email_invalide", "Saisissez une adresse comme nom@exemple.fr.")
    en_france = (chf.get("courrier_pays") or "fr").lower() in ("fr", "fra", "france")
    for champ in ("code_postal", "courrier_code_postal") if en_france else ("code_postal",):
        if donne(chf, champ) and not _CODE_POSTAL.fullmatch(chf[champ]):
            message = "Un code postal compte 5 chiffres et commence par son département."
            yield Erreur(champ, "code_postal_invalide", message)

"""What is declared about an authorisation, and the rules it must meet. No database here."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.core.exceptions import ValidationError
from stdnum.fr import siret

from points.codes import PORTEES_ELECTRICITE, Mode, Portee, TypeClient
from points.regles import contact
from points.regles.client import one_line
from points.regles.titulaire import DEPUIS_TOUJOURS
from portal import identifiers
from portal.ui.french import FIRST_YEAR, LAST_YEAR

MAX_POINTS = 100_000
MAX_TEXT = 200
MAX_POINT_ERRORS = 10
NO_TITULAIRE = "Indiquez depuis quand le client est titulaire du point : l’année suffit."

Errors = dict[str, list[ValidationError]]


@dataclass(frozen=True, kw_only=True)
class Declaration:
    points: Sequence[str]
    client_nom: str = ""
    portees: Sequence[str]
    signee_le: dt.date
    expire_le: dt.date
    # Gas does without.
    titulaire_depuis: dt.date = DEPUIS_TOUJOURS
    preuve_reference: str
    client_type: str = ""
    client_siret: str = ""
    signataire: str = ""
    mode: str = ""
    # For the customer's record. The authorisation does not keep them.
    client_telephone: str = ""
    client_email: str = ""


def clean(typed: Declaration, today: dt.date) -> Declaration:
    """The declaration as it will be stored, or a `ValidationError` with every field's errors."""
    errors: Errors = {}
    client_siret = identifiers.compact(typed.client_siret)
    guessed_type = TypeClient.ENTREPRISE if client_siret else TypeClient.PERSONNE
    cleaned = replace(
        typed,
        points=_points(typed.points, errors),
        portees=[portee for portee in Portee.values if portee in typed.portees],
        client_type=typed.client_type or guessed_type,
        client_nom=one_line(typed.client_nom),
        client_siret=client_siret,
        signataire=one_line(typed.signataire),
        preuve_reference=one_line(typed.preuve_reference),
        titulaire_depuis=typed.titulaire_depuis or DEPUIS_TOUJOURS,
        **_contact(typed, errors),
    )
    electric = set(PORTEES_ELECTRICITE) & set(typed.portees)
    no_reference = (
        "Indiquez la référence de l’enregistrement."
        if typed.mode == Mode.ORAL
        else "Indiquez où retrouver la preuve."
    )
    unknown = set(typed.portees) - set(Portee.values)
    company = cleaned.client_type == TypeClient.ENTREPRISE
    rules = [
        (not cleaned.client_nom, "client_nom", "Indiquez le nom du client."),
        (not cleaned.preuve_reference, "preuve_reference", no_reference),
        (
            typed.mode not in ("", *Mode.values),
            "mode",
            f"Les modes possibles sont : {', '.join(Mode.values)}.",
        ),
        (
            electric and cleaned.titulaire_depuis == DEPUIS_TOUJOURS,
            "titulaire_depuis",
            NO_TITULAIRE,
        ),
        (not typed.portees, "portees", "Choisissez au moins une portée."),
        (unknown, "portees", f"Les portées possibles sont : {', '.join(Portee.values)}."),
        (cleaned.client_type not in TypeClient.values, "client_type", "Ce type est inconnu."),
        (company and not client_siret, "client_siret", "Indiquez le SIRET de l’entreprise."),
        (client_siret and not company, "client_siret", "Un particulier n’a pas de SIRET."),
        (
            client_siret and not siret.is_valid(client_siret),
            "client_siret",
            "Ce SIRET est incorrect : vérifiez ses 14 chiffres.",
        ),
        (typed.signee_le > today, "signee_le", "La signature ne peut pas être dans le futur."),
        (
            cleaned.titulaire_depuis > today,
            "titulaire_depuis",
            "Le client doit déjà être titulaire du point : cette date est dans le futur.",
        ),
        (typed.expire_le < typed.signee_le, "expire_le", "L’expiration précède la signature."),
    ]
    rules += [
        (len(getattr(cleaned, name)) > MAX_TEXT, name, f"{MAX_TEXT} caractères au plus.")
        for name in ("client_nom", "signataire", "preuve_reference")
    ]
    rules += [
        (
            not FIRST_YEAR <= getattr(cleaned, name).year <= LAST_YEAR,
            name,
            f"L’année doit être comprise entre {FIRST_YEAR} et {LAST_YEAR}.",
        )
        for name in ("signee_le", "expire_le", "titulaire_depuis")
    ]
    for broken, name, message in rules:
        if broken:
            errors.setdefault(name, []).append(ValidationError(message, code="invalid"))
    if errors:
        raise ValidationError(errors)
    return cleaned


def _contact(typed: Declaration, errors: Errors) -> dict[str, Any]:
    checks = {"client_telephone": contact.exiger_telephone, "client_email": contact.exiger_email}
    cleaned = {}
    for name, check in checks.items():
        try:
            cleaned[name] = check(getattr(typed, name))
        except ValidationError as error:
            errors[name] = [error]
    return cleaned


def _points(typed: Sequence[str], errors: Errors) -> list[str]:
    if not 0 < len(typed) <= MAX_POINTS:
        message = "Indiquez au moins un point, et 100 000 au plus."
        errors["points"] = [ValidationError(message, code="invalid")]
        return []
    points = set()
    for each in typed:
        try:
            points.add(identifiers.clean_prm_or_pce(each))
        except ValidationError as error:
            errors.setdefault("points", []).append(error)
            if len(errors["points"]) == MAX_POINT_ERRORS:
                break
    return sorted(points)

"""What a customer's record must meet."""

from dataclasses import dataclass, replace

from django.core.exceptions import ValidationError
from stdnum.fr import siret as sirets

from points.codes import TypeClient
from points.regles import contact
from portal import identifiers

MAX_NOM = 200


@dataclass(frozen=True, kw_only=True)
class Coordonnees:
    nom: str = ""
    type: str = ""
    siret: str = ""
    telephone: str = ""
    autre_telephone: str = ""
    email: str = ""


def one_line(typed: str) -> str:
    return "".join(char for char in " ".join(typed.split()) if char.isprintable())


def tolerate(typed: Coordonnees) -> Coordonnees:
    """What can be stored of them: a draft may hold a half-typed number, which is left out."""
    siret = identifiers.compact(typed.siret)
    siret = siret if siret.isascii() and sirets.is_valid(siret) else ""
    known_type = typed.type if typed.type in TypeClient.values else TypeClient.PERSONNE
    return Coordonnees(
        nom=one_line(typed.nom)[:MAX_NOM],
        type=TypeClient.ENTREPRISE if siret else known_type,
        siret=siret,
        telephone=contact.telephone(typed.telephone),
        autre_telephone=contact.telephone(typed.autre_telephone),
        email=contact.email(typed.email),
    )


def clean(typed: Coordonnees) -> Coordonnees:
    """As they will be stored, or a `ValidationError` with every field's errors."""
    cleaned = tolerate(typed)
    has_siret = bool(typed.siret.strip())
    rules = [
        (not cleaned.nom, "nom", "Indiquez le nom du client."),
        (len(one_line(typed.nom)) > MAX_NOM, "nom", f"{MAX_NOM} caractères au plus."),
        (typed.type not in ("", *TypeClient.values), "type", "Ce type est inconnu."),
        (
            has_siret and not cleaned.siret,
            "siret",
            "Ce SIRET est incorrect : vérifiez ses 14 chiffres.",
        ),
        (
            has_siret and typed.type == TypeClient.PERSONNE,
            "siret",
            "Un particulier n’a pas de SIRET.",
        ),
    ]
    errors = {name: ValidationError(text, code="invalid") for broken, name, text in rules if broken}
    checks = {
        "telephone": contact.exiger_telephone,
        "autre_telephone": contact.exiger_telephone,
        "email": contact.exiger_email,
    }
    for name, check in checks.items():
        try:
            check(getattr(typed, name))
        except ValidationError as error:
            errors[name] = error
    if errors:
        raise ValidationError(errors)
    if cleaned.autre_telephone and cleaned.telephone in ("", cleaned.autre_telephone):
        return replace(cleaned, telephone=cleaned.autre_telephone, autre_telephone="")
    return cleaned

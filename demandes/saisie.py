"""Turns what people type, paste or post into a CHF's values. Form, API and import all come here.

Only what cannot be stored is refused; `regles` judges the rest.
"""

import datetime as dt
import decimal
import difflib
import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from demandes.codes import Prestation
from demandes.models.chf import CHAMPS
from demandes.regles.bilan import Constat, Erreur
from demandes.regles.client import TELEPHONES, telephone_en_chiffres
from portal import identifiers
from portal.ui import french
from portal.ui.forms import FrenchIntegerField

CJA_JOURNALIERES_MAX = 5
NOMBRE_MAX = 10**13
_OUI = {"1", "true", "vrai", "oui", "o", "on", "yes", "x"}
_NON = {"0", "false", "faux", "non", "n", "off", "no"}
_SYNONYMES = {
    "civilite": {"m": "Mr", "madame": "Mme", "monsieur": "Mr", "melle": "Mlle"},
    "type_client": {"pro": "professionnel", "entreprise": "professionnel"},
    "tarif_actuel": {"inconnu": ""},
    "frequence_releve": {"semestrielle": "6M", "journaliere": "JJ", "gazpar": "1M"},
    "option_prestation": {"telereleve": Prestation.TELERELEVE.value},
}


def lire(brut: Mapping[str, Any]) -> tuple[dict[str, Any], list[Constat]]:
    """The values that could be read, and an error for each that could not."""
    if len(brut) > 2 * len(CHAMPS):
        return {}, [Erreur("", "trop_de_champs", f"Un CHF compte {len(CHAMPS)} champs au plus.")]
    valeurs: dict[str, Any] = {}
    erreurs: list[Constat] = []
    for champ, saisi in brut.items():
        if champ not in CHAMPS:
            erreurs.append(_inconnu(champ))
            continue
        try:
            valeurs[champ] = _valeur(CHAMPS[champ], saisi)
        except ValidationError as error:
            erreurs.append(Erreur(champ, error.code or "invalid", error.messages[0]))
    return valeurs, erreurs


def plie(texte: str) -> str:
    """Letters and digits only, without case or accents."""
    return "".join(filter(str.isalnum, french.fold(texte)))


def _inconnu(champ: str) -> Constat:
    montre = "".join(filter(str.isprintable, champ[:60]))
    proches = difflib.get_close_matches(montre, CHAMPS, n=1)
    conseil = f" Vouliez-vous dire « {proches[0]} » ?" if proches else ""
    return Erreur(montre, "champ_inconnu", f"Ce champ n’existe pas.{conseil}")


def _valeur(field: "models.Field[Any, Any]", saisi: Any) -> Any:
    if _vide(saisi):
        return field.get_default()
    valeur = _lecteur(field)(saisi)
    if field.max_length and len(valeur) > field.max_length:
        message = f"Ce champ admet {field.max_length} caractères ; il en a {len(valeur)}."
        raise ValidationError(message, code="trop_long")
    return valeur


def _vide(saisi: Any) -> bool:
    return saisi is None or (isinstance(saisi, str) and not saisi.strip())


def _lecteur(field: "models.Field[Any, Any]") -> Callable[[Any], Any]:
    if field.name in _LECTEURS:
        return _LECTEURS[field.name]
    if field.choices:
        return partial(_choix, field)
    if isinstance(field, models.BooleanField):
        return _booleen
    return date if isinstance(field, models.DateField) else texte


def texte(saisi: Any) -> str:
    if isinstance(saisi, float) and saisi.is_integer():
        saisi = int(saisi)
    if isinstance(saisi, bool) or not isinstance(saisi, str | int | float | decimal.Decimal):
        raise ValidationError("Une valeur simple est attendue ici.", code="type_invalide")
    visible = re.sub("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]", "", str(saisi))
    propre = " ".join(unicodedata.normalize("NFC", visible).split())
    # Neither XML nor PostgreSQL can carry these.
    if re.search("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", propre):
        raise ValidationError("Ce texte contient un caractère de contrôle.", code="texte_invalide")
    return propre


def _compact(saisi: Any) -> str:
    return identifiers.compact(texte(saisi))


def _code_postal(saisi: Any) -> str:
    code = texte(saisi)
    if not isinstance(saisi, str) and len(code) == 4:
        return code.zfill(5)  # As a number, it lost its zero.
    return code.replace(" ", "") if code.replace(" ", "").isdecimal() else code


def _telephone(saisi: Any) -> str:
    return telephone_en_chiffres(texte(saisi)) or texte(saisi)


def _choix(field: "models.Field[Any, Any]", saisi: Any) -> str:
    codes = {str(code): str(label) for code, label in field.flatchoices}
    connus = {plie(nom): code for code, label in codes.items() for nom in (code, label)}
    if (code := (connus | _SYNONYMES.get(field.name, {})).get(plie(texte(saisi)))) is not None:
        return code
    raise ValidationError(f"Choisissez parmi : {', '.join(codes)}.", code="choix_invalide")


def profil(saisi: Any) -> str:
    """Any code of the right shape: GRDF accepts one that is not listed for some meters."""
    if not re.fullmatch("P[0-9]{3}", code := _compact(saisi)):
        raise ValidationError("Un profil s’écrit comme P012.", code="choix_invalide")
    return code


def _booleen(saisi: Any) -> bool:
    mot = str(saisi).lower() if isinstance(saisi, bool) else texte(saisi).lower()
    if mot not in _OUI | _NON:
        raise ValidationError("Répondez par oui ou par non.", code="booleen_invalide")
    return mot in _OUI


def _entier(saisi: Any, unite: str) -> int:
    """Reads a whole number, which may be followed by the field's own unit, as on a bill."""
    chiffres = re.sub(rf"(?<=[0-9]) ?{unite}$", "", texte(saisi), flags=re.IGNORECASE)
    nombre = FrenchIntegerField().to_python(chiffres)
    if nombre is None or nombre < 0:
        raise ValidationError("Saisissez un nombre entier positif.", code="nombre_invalide")
    if nombre >= NOMBRE_MAX:
        raise ValidationError("Ce nombre est trop grand.", code="nombre_invalide")
    return nombre


car = partial(_entier, unite="kWh( ?/ ?an)?")
index = partial(_entier, unite="m[3³]")
_capacite = partial(_entier, unite="kWh( ?/ ?j(our)?)?")


def date(saisi: Any) -> dt.date:
    return french.parse_date(saisi.isoformat() if isinstance(saisi, dt.date) else texte(saisi))


def _mois(saisi: Any) -> str:
    if isinstance(saisi, str):
        saisi = re.sub(r"^([0-9]{4}-[0-9]{1,2})$", r"\1-01", saisi.strip())
        saisi = re.sub(r"^(\w+\.?[-/. ][0-9]{4})$", r"01/\1", saisi)
    try:
        return f"{date(saisi):%Y-%m}"
    except ValidationError:
        message = "Saisissez un mois comme 01/2027 ou 2027-01."
        raise ValidationError(message, code="date_invalide") from None


def _souscription(saisi: Any, lire_date: Callable[[Any], object]) -> dict[str, Any] | None:
    if not isinstance(saisi, Mapping) or set(saisi) - {"date", "valeur"}:
        raise ValidationError("Donnez une « date » et une « valeur ».", code="type_invalide")
    quand, valeur = saisi.get("date"), saisi.get("valeur")
    if _vide(quand) and _vide(valeur):
        return None
    return {
        "date": None if _vide(quand) else str(lire_date(quand)),
        "valeur": None if _vide(valeur) else _capacite(valeur),
    }


def _journalieres(saisi: Any) -> list[dict[str, Any]]:
    if not isinstance(saisi, list):
        raise ValidationError("Une liste est attendue ici.", code="type_invalide")
    if len(saisi) > CJA_JOURNALIERES_MAX:
        message = f"GRDF admet {CJA_JOURNALIERES_MAX} CJA journalières au plus."
        raise ValidationError(message, code="cja_trop_nombreuses")
    return list(filter(None, (_souscription(ligne, date) for ligne in saisi)))


_LECTEURS: dict[str, Callable[[Any], Any]] = {
    "pce": lambda saisi: identifiers.clean_pce(texte(saisi)),
    "siret": _compact,
    "naf": _compact,
    "profil": profil,
    "code_postal": _code_postal,
    "courrier_code_postal": _code_postal,
    "car_kwh": car,
    "cja_annuelle": _capacite,
    **dict.fromkeys(("index_releve", "index_client"), index),
    "cja_mensuelle": partial(_souscription, lire_date=_mois),
    "cja_journalieres": _journalieres,
    **dict.fromkeys(TELEPHONES, _telephone),
}

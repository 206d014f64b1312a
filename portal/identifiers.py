"""PRMs and PCEs, as people type and paste them."""

import re
import unicodedata

from django.core.exceptions import ValidationError

PRM = re.compile(r"[0-9]{14}")
PCE = re.compile(r"[0-9]{14}|GI[0-9]{6}")
_SEPARATORS = re.compile(r"[\s.\-_'’\u200b-\u200f\u2010-\u2015\u202a-\u202e\u2060\ufeff]")
_SCIENTIFIC = re.compile(r"\s*[0-9]+([.,][0-9]+)?E\+?[0-9]+\s*", re.IGNORECASE)


def compact(typed: str) -> str:
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", typed)).upper()


def clean_prm(typed: str) -> str:
    return _clean(typed, PRM, "prm_invalide", "Un PRM compte 14 chiffres")


def clean_pce(typed: str) -> str:
    return _clean(typed, PCE, "pce_invalide", "Un PCE compte 14 chiffres, ou GI et 6 chiffres")


def clean_prm_or_pce(typed: str) -> str:
    rule = "Un PRM ou un PCE compte 14 chiffres (ou GI et 6 chiffres pour un PCE)"
    return _clean(typed, PCE, "point_invalide", rule)


def _clean(typed: str, pattern: re.Pattern[str], code: str, rule: str) -> str:
    shown = "".join(char for char in typed.strip()[:40] if char.isprintable())
    if _SCIENTIFIC.fullmatch(typed):
        raise ValidationError(
            f"« {shown} » est en notation scientifique : le tableur a effacé des chiffres. "
            "Passez la colonne au format Texte, puis saisissez à nouveau le numéro.",
            code="notation_scientifique",
        )
    value = compact(typed)
    if pattern.fullmatch(value):
        return value
    if value.isdecimal():
        raise ValidationError(f"{rule} ; « {shown} » en a {len(value)}.", code=code)
    raise ValidationError(f"{rule} ; « {shown} » n’a pas cette forme.", code=code)

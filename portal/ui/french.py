"""Dates, numbers and words as French people write them: read tolerantly, shown one way."""

import datetime as dt
import re
import unicodedata
from decimal import ROUND_HALF_UP, Decimal

from django.core.exceptions import ValidationError

from portal import paris

Number = int | float | Decimal
DASH = "—"
THIN_SPACE = "\u202f"
FIRST_YEAR, LAST_YEAR = 1900, 2199

_LIGATURES = str.maketrans({"œ": "oe", "æ": "ae"})
_MONTHS = (
    "janvier january",
    "fevrier february",
    "mars march",
    "avril april",
    "mai may",
    "juin june",
    "juillet july",
    "aout august",
    "septembre september",
    "octobre october",
    "novembre november",
    "decembre december",
)
_WEEKDAY = re.compile(r"^(lun|mar(?=di|\.)|mer|jeu|ven|sam|dim)[a-z]*\.?,? ")
_TIME = re.compile(r"[ t]\d{1,2}[:h]\d\d(:\d\d(\.\d+)?)? ?(am|pm)?(?P<zone>z|[+-]\d\d:?\d\d)?$")
_DATES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<y>\d{4})[-/. ](?P<m>\d\d?)[-/. ](?P<d>\d\d?)",
        r"(?P<d>\d\d?)(er)?[-/. ]+(?P<m>\d\d?|[a-z]{3,9})[-/., ]+(?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?),? (?P<y>\d{4})",
        r"(?P<d>\d\d)(?P<m>0\d|1[012])(?P<y>(19|20|21)\d\d)",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
    )
]
_AGE_UNITS = [
    (dt.timedelta(days=365), "an", "ans"),
    (dt.timedelta(days=30.5), "mois", "mois"),
    (dt.timedelta(weeks=1), "semaine", "semaines"),
    (dt.timedelta(days=1), "jour", "jours"),
    (dt.timedelta(hours=1), "heure", "heures"),
    (dt.timedelta(minutes=1), "minute", "minutes"),
]
_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+"


def fold(text: str) -> str:
    """Lower case, without accents, with single spaces."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_LIGATURES)
    kept = (char for char in letters if unicodedata.category(char) not in ("Mn", "Cf"))
    return " ".join("".join(kept).split())


def quoted(typed: str) -> str:
    return f"« {''.join(char for char in typed.strip()[:40] if char.isprintable())} »"


def parse_date(typed: str) -> dt.date:
    """The day comes before the month, unless the year comes first or the month is a word."""
    text = _WEEKDAY.sub("", fold(typed[:80]))
    time = _TIME.search(text)
    day = text[: time.start()] if time else text
    found = next(filter(None, (pattern.fullmatch(day) for pattern in _DATES)), None)
    if not found:
        message = f"{quoted(typed)} n’est pas une date : écrivez-la sous la forme jj/mm/aaaa."
        raise ValidationError(message, code="invalid")
    year = int(found["y"])
    if len(found["y"]) == 2:
        year += 2000 if year < 70 else 1900
    if not FIRST_YEAR <= year <= LAST_YEAR:
        message = f"{quoted(typed)} : l’année doit être comprise entre {FIRST_YEAR} et {LAST_YEAR}."
        raise ValidationError(message, code="invalid")
    try:
        if time and time["zone"]:
            return paris.day_of(dt.datetime.fromisoformat(text.upper()))
        return dt.date(year, _month(found["m"]), int(found["d"]))
    except ValueError:
        message = f"{quoted(typed)} n’existe pas au calendrier (ordre attendu : jour, mois, année)."
        raise ValidationError(message, code="invalid") from None


def _month(written: str) -> int:
    if written.isdigit():
        return int(written)
    (number,) = (n for n, names in enumerate(_MONTHS, 1) if f" {written}" in f" {names}")
    return number


def parse_number(typed: str) -> Decimal:
    """Refuses 1.234, which is a thousand to some and one to others."""
    text = re.sub(r"[ '’]", "", fold(typed)).replace("−", "-")
    sign, digits = (text[0], text[1:]) if text[:1] in ("+", "-") else ("", text)
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", digits):
        whole, decimal = digits.replace(".", ""), digits.replace(".", ",").removesuffix(",000")
        message = f"{quoted(typed)} est ambigu : écrivez {whole} ou {decimal}."
        raise ValidationError(message, code="ambiguous")
    if re.fullmatch(r"[0-9.,]+e[+-]?[0-9]+", digits):
        message = f"{quoted(typed)} est en notation scientifique : écrivez tous ses chiffres."
        raise ValidationError(message, code="invalid")
    if re.fullmatch(_GROUPED % r"\." + r"(,\d+)?", digits):
        digits = digits.replace(".", "")
    elif re.fullmatch(_GROUPED % "," + r"(\.\d+|,\d{3})", digits):
        digits = digits.replace(",", "")
    if not re.fullmatch(r"[0-9]{1,18}([.,][0-9]{0,18})?|[.,][0-9]{1,18}", digits):
        raise ValidationError(f"{quoted(typed)} n’est pas un nombre.", code="invalid")
    return Decimal(sign + digits.replace(",", "."))


def format_number(value: Number, decimals: int | None = None) -> str:
    """Without `decimals`, as many as the value needs, up to three."""
    if type(value) is int and not decimals:
        return f"{value:,}".replace(",", THIN_SPACE)
    places = 3 if decimals is None else decimals
    rounded = Decimal(str(value)).quantize(Decimal(10) ** -places, ROUND_HALF_UP) + 0
    text = f"{rounded:,f}"
    if decimals is None:
        text = text.rstrip("0").rstrip(".")
    return text.replace(",", THIN_SPACE).replace(".", ",")


def format_quantity(value: Number, unit: str) -> str:
    """Scales a base unit (W, Wh, VA) to k, M or G."""
    scaled, prefix = Decimal(str(value)), ""
    for larger, threshold in (("k", 1000), ("M", 10_000), ("G", 10_000)):
        if abs(scaled) < threshold:
            break
        scaled, prefix = scaled / 1000, larger
    shown = format_number(scaled, 1 if abs(scaled) < 1000 else 0).removesuffix(",0")
    return f"{shown}\u00a0{prefix}{unit}"


def format_day(value: dt.date) -> str:
    day = paris.day_of(value) if isinstance(value, dt.datetime) else value
    return f"{day:%d/%m/%Y}"


def format_moment(value: dt.datetime) -> str:
    return f"{value.astimezone(paris.PARIS):%d/%m/%Y à %H:%M}"


def format_timestamp(value: dt.datetime) -> str:
    """To the second, in a form that Excel reads as a date."""
    return f"{value.astimezone(paris.PARIS):%d/%m/%Y %H:%M:%S}"


def format_clock(hour: int, minute: int) -> str:
    """« 8 h 30 ». Not a `time`, since a range may end at 24 h."""
    return f"{hour}\xa0h\xa0{minute:02}" if minute else f"{hour}\xa0h"


def format_age(age: dt.timedelta) -> str:
    """In its largest whole unit. Django's `timesince` is too slow for each row of a list."""
    for unit, singular, plural in _AGE_UNITS:
        if age >= unit:
            count = age // unit
            return f"il y a {count}\u00a0{singular if count < 2 else plural}"
    return "à l’instant"


def de(name: str) -> str:
    """« de Camille », « d’Élie ». An H or a Y may refuse the elision, so neither gets it."""
    return f"d’{name}" if fold(name).startswith(tuple("aeiou")) else f"de {name}"


def counted(count: int, singular: str, plural: str = "") -> str:
    """In French, zero takes the singular."""
    return f"{format_number(count)} {singular if count < 2 else plural or singular + 's'}"

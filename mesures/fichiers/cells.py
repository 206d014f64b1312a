"""Puts back into Enedis's spelling the PRMs, dates and numbers that a spreadsheet rewrote.

Each function takes one point's whole column, whose other cells settle what one leaves in doubt.
"""

import contextlib
import datetime as dt
import functools
import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise

from django.core.exceptions import ValidationError

from mesures.fichiers.text import printable
from portal import identifiers
from portal.ui.french import parse_date, parse_number

_SCIENTIFIC = re.compile(r"[0-9][.,]?(?P<decimals>[0-9]{0,20})E\+?(?P<power>[0-9]{1,2})", re.I)
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?)?")
_TIME = re.compile(
    r"(?P<day>.+?)(?:,? +(?:à +)?|T)(?P<h>\d\d?)[:h](?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|[+-]\d\d:?\d\d)?",
    re.I,
)
_NUMERIC_DAY = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_EXCEL_EPOCH = dt.datetime.fromisoformat("1899-12-30")
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_NILS = {"", "null", "nil", "none", "nan", "na", "n/a", "#n/a", "-", "—"}


class BadCell(ValueError):
    """Its text is for the file's report."""


def prm(given: str, hint: str = "") -> str:
    """`hint` stands for a PRM that scientific notation has rounded, if it rounds to the same."""
    if identifiers.PRM.fullmatch(given):
        return given
    if found := _SCIENTIFIC.fullmatch(given):
        number, lost = (
            Decimal(given.replace(",", ".")),
            int(found["power"]) - len(found["decimals"]),
        )
        if lost <= 0:
            given = str(int(number))
        elif hint and 2 * abs(int(hint) - number) <= 10**lost:
            return hint
        else:
            raise BadCell(
                f"Le tableur a écrit le PRM « {given} », en notation scientifique, et en a effacé "
                "des chiffres. Déposez le fichier d’origine, ou indiquez le PRM avec le fichier."
            )
    digits = identifiers.compact(re.sub(r"[.,]00?$", "", given)).replace(",", "")
    try:
        # A spreadsheet drops the zero with which a PRM may start.
        return identifiers.clean_prm(digits.zfill(14) if len(digits) == 13 else digits)
    except ValidationError as error:
        raise BadCell(error.messages[0]) from None


def stamps(column: list[str], flux: str, others: Iterable[str] = ()) -> list[str]:
    """In ISO 8601. The day comes before the month, unless the dates prove otherwise.

    `others` are more dates in the same spelling. Days follow one another in most fluxes and not
    in an R67; indexes may be daily or monthly, and so may stay ambiguous.
    """
    if all(_ISO.fullmatch(cell) or not cell for cell in column):
        return column
    cells = [*column, *(cell for cell in others if _NUMERIC_DAY.match(cell))]
    try:
        month_first = [_stamp(cell, True) for cell in cells]
    except BadCell:
        return [_stamp(cell, False) for cell in column]
    try:
        day_first = [_stamp(cell, False) for cell in cells]
    except BadCell:
        return month_first[: len(column)]
    if flux.startswith("R64") and _days_in_a_row(month_first) > _days_in_a_row(day_first):
        raise BadCell(
            f"La date « {printable(column[0], 40)} » est ambiguë : le jour précède-t-il le mois ? "
            "Enregistrez les dates sous la forme aaaa-mm-jj."
        )
    likelier = min if flux == "R67" else max
    return likelier(day_first[: len(column)], month_first[: len(column)], key=_days_in_a_row)


def _days_in_a_row(stamps: list[str]) -> int:
    days = []
    for day in sorted({stamp[:10] for stamp in stamps}):
        with contextlib.suppress(ValueError):
            days.append(dt.date.fromisoformat(day))
    return sum((later - earlier).days == 1 for earlier, later in pairwise(days))


@functools.lru_cache(maxsize=4096)
def _day(cell: str, month_first: bool) -> dt.date:
    if month_first and (found := _NUMERIC_DAY.fullmatch(cell)):
        cell = f"{found[3]}/{found[1]}/{found[4]}"
    return parse_date(cell)


def _stamp(cell: str, month_first: bool) -> str:
    cell = " ".join(cell.split())
    if not cell or _ISO.fullmatch(cell):
        return cell
    if _SERIAL.fullmatch(cell):
        seconds = round(float(cell.replace(",", ".")) * 86400)
        return str(_EXCEL_EPOCH + dt.timedelta(seconds=seconds))
    try:
        if not (found := _TIME.fullmatch(cell)):
            return str(_day(cell, month_first))
        hour = int(found["h"])
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"].upper() == "PM")
        time = dt.time(hour, int(found["m"]), int(found["s"] or 0))
        return f"{_day(found['day'], month_first)} {time}{(found['zone'] or '').upper()}"
    except (ValidationError, ValueError):
        raise BadCell(f"La date « {printable(cell, 40)} » est illisible.") from None


def numbers(column: list[str], *, whole: bool) -> list[str]:
    """With a decimal point and no grouping. Values in Enedis's own units are `whole`."""
    if all(map(str.isdigit, column)):
        return column
    cells = ["" if cell.lower() in _NILS else re.sub(r"[\s'’]", "", cell) for cell in column]
    doubtful = [cell for cell in cells if _THREE_DECIMALS.fullmatch(cell)]
    others = [cell for cell in cells if cell and not _THREE_DECIMALS.fullmatch(cell)]
    decimal = not whole or any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in others)
    if doubtful and not decimal and not others and all(cell.endswith("000") for cell in doubtful):
        raise BadCell(
            f"La valeur « {doubtful[0]} » est ambiguë : enregistrez le fichier sans séparateur de "
            "milliers ni décimales."
        )
    return [_number(cell, decimal) for cell in cells]


def _number(cell: str, decimal: bool) -> str:
    if _THREE_DECIMALS.fullmatch(cell):
        return re.sub("[.,]", "." if decimal else "", cell)
    try:
        return cell and str(parse_number(cell))
    except ValidationError:
        # The checks then treat it as they would in a reply.
        return cell.replace(",", ".")

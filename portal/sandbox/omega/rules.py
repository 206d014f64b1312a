"""The guide's checks on a CreerDemandeCHF, written apart from the portal's own."""

import datetime as dt
import re
from collections.abc import Iterator
from decimal import Decimal

from portal.sandbox import clock
from portal.sandbox.omega import replies, schedule
from portal.sandbox.omega.catalogue import Pce
from portal.sandbox.omega.message import Message

_CAR_MWH = {
    "T1": (0, 1000),
    "T2": (6, 10_000),
    "T3": (300, 200_000),
    "T4": (5000, 600_000),
    "TP": (5000, float("inf")),
}
_DAILY = ("JJ", "JM")
_MHS_NOTICE = 4
_FORMATS = {
    "UtilisateurFinal/CodeSIRET": "[0-9]{14}",
    "UtilisateurFinal/eMail": r"\S+@\S+\.\S+",
    "ContactCourrier/eMail": r"\S+@\S+\.\S+",
}


def mhs_date(pce: Pce, today: dt.date) -> dt.date | None:
    """The date that a pending MHS forces on the switch."""
    days = max(pce.mhs_in_days, _MHS_NOTICE if pce.mhs == "demandee" else 0)
    return today + dt.timedelta(days) if pce.mhs else None


def option(demande: Message, pce: Pce) -> str:
    return demande.text("DonneesTypeDemande/OptionPrestation", "1|3|12") or pce.options[0]


def needs_appointment(demande: Message, pce: Pce) -> bool:
    return option(demande, pce) == "1" and pce.frequence in ("6M", "1M")


def remarks(demande: Message, pce: Pce) -> tuple[str, ...]:
    """Codes that come with an accepted request."""
    kept = demande.text("DonneesTypeDemande/Tarif") == pce.tarif
    return () if not kept or _in_range(pce.car_kwh, pce.tarif) else (replies.OLD_CAR_OUT_OF_RANGE,)


def errors(demande: Message, pce: Pce, date: dt.date | None, today: dt.date) -> list[str]:
    data = demande.part("DonneesTypeDemande")
    tarif = data.text("Tarif", "|".join(_CAR_MWH), required=True)
    found = [
        *_general(demande, pce, date, today),
        *_frequency(data, tarif),
        *_car(data.number("CAR"), tarif, pce),
        *_cja(data, tarif, date),
        *_indexes(data, option(demande, pce), pce, today),
        *_contacts(data),
    ]
    messages = [f"Donnée incorrecte : {field} / DEM_COH{code}" for field, code in found]
    if not re.fullmatch("[0-9]*", demande.text("ContactIntervention/Telephone")):
        messages.append(replies.BAD_PHONE)
    return messages


Errors = Iterator[tuple[str, int]]


def _general(demande: Message, pce: Pce, date: dt.date | None, today: dt.date) -> Errors:
    plage = demande.text("PremierRdvDemande/Plage")
    if demande.text("TypeDemande") != "CHF":
        yield "TypeDemande", 910
    if demande.text("DonneesTypeDemande/OffreHistorique", "A|N") == "A":
        yield "OffreHistorique", 911
    if date and date < today:
        yield "PremierRdvDemande", 912
    if option(demande, pce) not in pce.options:
        yield "OptionPrestation", 913
    elif needs_appointment(demande, pce) and plage not in schedule.HOURS:
        yield "Plage", 914


def _frequency(data: Message, tarif: str) -> Errors:
    daily = data.text("FrequenceReleve", "JJ|JM|MM|6M|1M", required=True) in _DAILY
    if tarif != "T3" and daily != (tarif in ("T4", "TP")):
        yield "FrequenceReleve", 915


def _in_range(car_kwh: Decimal | int, tarif: str) -> bool:
    lowest, highest = _CAR_MWH[tarif]
    return lowest * 1000 <= car_kwh <= highest * 1000


def _car(car: Decimal | None, tarif: str, pce: Pce) -> Errors:
    field, kept = "carPrévisionnelle", tarif == pce.tarif
    if car is None:
        if not kept:
            yield field, 54
    elif not (kept and car == pce.car_kwh):
        if kept:
            yield field, 55
        if not _in_range(car, tarif):
            yield field, 199


def _cja(data: Message, tarif: str, date: dt.date | None) -> Errors:
    if tarif in ("T4", "TP") and not data.number("CJA/CJAA"):
        yield "CJAA", 920
    if date is None:
        if data.all("CJA/*"):
            yield "CJA", 921
        return
    year_later = clock.add_months(date, 12)
    days = [each.date("Date") for each in data.all("CJA/CJAAJ")]
    for broken, code in (
        (any(day < date for day in days), 922),
        (len(set(days)) < len(days), 923),
        (any(day >= year_later for day in days), 924),
        (len(days) > 5, 925),
    ):
        if broken:
            yield "CJAAJ", code
    month = data.text("CJA/CJAAM/Date", "[0-9]{4}-(0[1-9]|1[0-2])")
    if month and not f"{date:%Y-%m}" <= month <= f"{year_later:%Y-%m}":
        yield "CJAAM", 926


def _indexes(data: Message, option: str, pce: Pce, today: dt.date) -> Errors:
    def implausible(day: dt.date | None, value: Decimal | None) -> bool:
        return day is None or value is None or day > today or value < pce.dernier_index

    for reading in data.all("IndexReleve"):
        if option != "3":
            yield "IndexReleve", 930
        elif implausible(reading.date("Date"), reading.number("ValeurIndexReleve")):
            yield "IndexReleve", 931
    day, value = data.optional_date("DateIndexClient"), data.number("IndexClient")
    if option == "12" and pce.stale_reading:
        if implausible(day, value):
            yield "IndexClient", 932
    elif day or value is not None:
        yield "IndexClient", 933


def _contacts(data: Message) -> Errors:
    for path, pattern in _FORMATS.items():
        if (text := data.text(f"Contrat/{path}")) and not re.fullmatch(pattern, text):
            yield path.partition("/")[2], 940

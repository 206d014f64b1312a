"""Who lives where, for RecherchePoint, and the points of the test book's later services."""

from dataclasses import replace
from functools import cache

from portal.sandbox.sge import catalogue
from portal.sandbox.sge.addresses import address
from portal.sandbox.sge.point import Address, Point

# Enough of the ordinary points for each town to have more than a reply may hold.
ORDINARY_SEARCHED = 4000
BY_THE_SEA = "60000000000000"
OLD_METER = "60000000000216"
_VILLAGE = ("34650", "34231", "ROMIGUIERES")
_TOWN = ("84160", "84042", "CUCURON")
_SURNAMES = ("EXEMPLE", "FICTIF", "SPECIMEN", "ESSAI", "MODELE", "TEMOIN", "FACTICE")
_FIRST_NAMES = ("CAMILLE", "DOMINIQUE", "CLAUDE", "ALIX", "MAXIME")
_SMALL = ("25855571545617", "24377424002398", "24380318190106", "25852098337945")
_LARGE = ("98800000396971", "98800003605600")


@cache
def extra() -> dict[str, Point]:
    large = catalogue.POINTS[catalogue.HOMOLOGATION_C4]
    points = [
        Point(BY_THE_SEA, "C5 du cahier d’homologation", Address("1 RUE DE LA MER", *_TOWN)),
        replace(
            catalogue.POINTS[catalogue.C5_NON_COMMUNICANT], prm=OLD_METER, adresse=address(216)
        ),
        *(_resident(number, _VILLAGE) for number in range(1, 6)),
        *(_resident(number, _TOWN) for number in range(6, 216)),
        *(Point(prm, "C5 du cahier d’homologation", address(int(prm))) for prm in _SMALL),
        *(replace(large, prm=prm, adresse=address(int(prm))) for prm in _LARGE),
    ]
    return {point.prm: point for point in points if point.prm not in catalogue.POINTS}


@cache
def searched() -> tuple[Point, ...]:
    ordinary = (catalogue.find(catalogue.ordinary_prm(n)) for n in range(ORDINARY_SEARCHED))
    return (*catalogue.POINTS.values(), *extra().values(), *filter(None, ordinary))


def is_business(point: Point) -> bool:
    return point.usage not in ("flat", "house", "solar")


def occupant(point: Point) -> str:
    if point.prm == BY_THE_SEA:
        return "TEST"
    number = int(point.prm)
    surname = _SURNAMES[number % len(_SURNAMES)]
    if is_business(point):
        return f"ETABLISSEMENTS {surname}"
    return f"{surname} {_FIRST_NAMES[number % len(_FIRST_NAMES)]}"


def siret(point: Point) -> str:
    """Invented, with a right check digit."""
    if not is_business(point):
        return ""
    digits = f"000{point.prm[:2]}{point.prm[-8:]}"
    doubled = (int(digit) * (2 - rank % 2) for rank, digit in enumerate(digits))
    return f"{digits}{-sum(n // 10 + n % 10 for n in doubled) % 10}"


def _resident(number: int, town: tuple[str, str, str]) -> Point:
    where = Address(address(number).voie, *town)
    return Point(str(int(BY_THE_SEA) + number), "Point ordinaire", where)

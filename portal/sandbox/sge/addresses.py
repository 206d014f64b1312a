"""Invented streets in real towns: the same number always gives the same address."""

from portal.sandbox.sge.point import Address

_WAYS = ("RUE", "AVENUE", "ALLEE", "IMPASSE", "CHEMIN", "PLACE", "QUAI")
_ANIMALS = (
    "CASTORS", "HERISSONS", "RENARDS", "BLAIREAUX", "HERONS", "MERLES", "PINSONS", "GRILLONS",
    "LAPINS", "CHAMOIS", "LEZARDS", "HIBOUX", "MOINEAUX", "SANGLIERS", "ECUREUILS", "FAISANS",
    "CANARDS", "DAUPHINS", "PAPILLONS", "ESCARGOTS", "BOURDONS", "CORBEAUX", "GOELANDS",
    "MOUFLONS", "FURETS", "LOIRS", "CYGNES", "PIVERTS", "SAUMONS", "TRITONS", "MULOTS",
)  # fmt: skip
_MOODS = (
    "REVEURS", "PRESSES", "BAVARDS", "DISTRAITS", "CURIEUX", "MALINS", "TIMIDES", "JOYEUX",
    "FRILEUX", "GOURMANDS", "PATIENTS", "TETUS", "SAVANTS", "POLIS", "RIEURS", "SONGEURS",
    "AGILES", "SAGES", "FARCEURS", "MATINAUX", "DISCRETS", "COQUETS", "FLANEURS", "HARDIS",
    "PAISIBLES", "SEREINS", "TAQUINS", "VAILLANTS", "FIDELES", "MODESTES", "PRUDENTS", "RUSES",
    "ETOURDIS",
)  # fmt: skip
_TOWNS = (
    ("44000", "44109", "NANTES"),
    ("35000", "35238", "RENNES"),
    ("21000", "21231", "DIJON"),
    ("37000", "37261", "TOURS"),
    ("45000", "45234", "ORLÉANS"),
    ("25000", "25056", "BESANÇON"),
    ("30000", "30189", "NÎMES"),
    ("59000", "59350", "LILLE"),
    ("31000", "31555", "TOULOUSE"),
    ("42000", "42218", "SAINT-ÉTIENNE"),
    ("02000", "02408", "LAON"),
    ("14000", "14118", "CAEN"),
    ("87000", "87085", "LIMOGES"),
    ("73000", "73065", "CHAMBÉRY"),
    ("64000", "64445", "PAU"),
    ("51100", "51454", "REIMS"),
    ("17000", "17300", "LA ROCHELLE"),
)


def address(number: int) -> Address:
    """The lists' lengths share no factor, so 1,023 numbers in a row name 1,023 streets."""
    way, animal, mood = (words[number % len(words)] for words in (_WAYS, _ANIMALS, _MOODS))
    street = f"{number * 37 % 97 + 1} {way} DES {animal} {mood}"
    return Address(street, *_TOWNS[number % len(_TOWNS)])

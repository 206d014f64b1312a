"""Reads a French address as it is said or pasted."""

import re
import unicodedata
from dataclasses import dataclass

LONGEST_LINE = 38
# Each kind of way with its abbreviations, the postal one first.
_WAYS = {
    "RUE": "R", "AVENUE": "AV AVE", "BOULEVARD": "BD BLD BVD BOUL", "ALLEE": "ALL",
    "IMPASSE": "IMP", "CHEMIN": "CHE CHEM CH", "PLACE": "PL", "ROUTE": "RTE", "SQUARE": "SQ",
    "FAUBOURG": "FG FBG", "PASSAGE": "PASS", "COURS": "CRS", "LOTISSEMENT": "LOT", "QUAI": "",
    "HAMEAU": "HAM", "SENTIER": "", "RUELLE": "", "VENELLE": "", "VOIE": "", "CITE": "",
    "ROND-POINT": "RPT", "ESPLANADE": "", "PROMENADE": "", "MONTEE": "", "TRAVERSE": "",
    "VILLA": "", "CLOS": "", "COUR": "", "MAIL": "", "GRANDE RUE": "", "GRAND RUE": "",
}  # fmt: skip
_IN_FULL = {short: way for way, shorts in _WAYS.items() for short in shorts.split()}
_SHORT = {way: shorts.split()[0] for way, shorts in _WAYS.items() if shorts} | {
    "SAINT": "ST", "SAINTE": "STE", "GENERAL": "GAL", "MARECHAL": "MAL", "PRESIDENT": "PDT",
    "DOCTEUR": "DR", "COMMANDANT": "CDT", "LIEUTENANT": "LT", "PROFESSEUR": "PR",
}  # fmt: skip
_WAY = "|".join(sorted([*_WAYS, *_IN_FULL], key=len, reverse=True))
_NUMBER = r"\d{1,4}(?:[-/]\d{1,4})?(?: ?(?:BIS|TER|QUATER|[A-H])\b)?"
_NUMBERED_STREET = re.compile(rf"(?<![\w-])({_NUMBER})[ ,]*\b({_WAY})\b\.?([^,]*)")
_STREET = re.compile(rf"(?:^|,) ?()({'|'.join(_WAYS)}|AV|BD|RTE|IMP)\b\.?([^,]*)")
_FLAT = re.compile(
    r"(?:^| )(?:BAT|BATIMENT|APPT|APT|APP|APPART|APPARTEMENT|ESC|ESCALIER|ETAGE|ETG|RDC|BP|CS"
    r"|\d+ ?(?:ER|E|EME) ETAGE|PORTE (?:\d+|GAUCHE|DROITE))\b.*"
)
_NOT_A_STREET = re.compile(r"(?:M|MR|MME|MLLE|MONSIEUR|MADAME|CHEZ|RES|RESIDENCE|IMMEUBLE)\b")
_POSTCODE = re.compile(r"(?<!\d)(?<!BP )(?<!CS )(?<!TSA )(?:F-)?(\d{2}) ?(\d{3})(?!\d)")
_AFTER_TOWN = re.compile(r"\bCEDEX\b.*|(?:^|,|(?<!\bEN)(?<!\bDE)(?<!-) ) ?FRANCE\W*$")
_LOCALITY = re.compile(r"(?:^|,) ?(?:LIEU[- ]?DIT|LD)\b ?([^,]+)")
_CIVILITY = re.compile(r"^(?:m|mr|mme|mlle|monsieur|madame)\.? +", re.IGNORECASE)
_PLAIN = str.maketrans({"Œ": "OE", "Æ": "AE", "’": "'", "‘": "'", "–": "-", "—": "-", "‑": "-"})


@dataclass(frozen=True)
class Parts:
    """`head` is all that precedes the postcode. It ends with the town if `commune` is empty."""

    head: str
    code_postal: str
    commune: str


def capitals(text: str) -> str:
    """In capitals, without accents or invisible characters, with single spaces."""
    letters = unicodedata.normalize("NFKD", text).upper().translate(_PLAIN)
    kept = (c for c in letters if c.isspace() or unicodedata.category(c)[0] not in "MC")
    return " ".join("".join(kept).split())


def postal(text: str) -> str:
    """As the post writes it: letters and digits only."""
    return " ".join(re.findall("[A-Z0-9]+", capitals(text)))


def town_key(name: str) -> str:
    """The same for every spelling of a town: Saint-Étienne, ST ETIENNE; Paris 1er, PARIS 01."""
    key = re.sub(r"\bSAINT(E?)\b", r"ST\1", postal(name))
    district = re.fullmatch(r"(PARIS|LYON|MARSEILLE) (\d+) ?(?:ER|E|EME)?(?: ARR\w*)?", key)
    return f"{district[1]} {int(district[2]):02}" if district else key


def split(typed: str) -> Parts:
    text = capitals(re.sub(r"[\n\r;|]+| [-–—] ", ",", typed))
    found = list(_POSTCODE.finditer(text))
    if not found:
        return Parts(re.sub(r"\bCEDEX\b.*|, ?FRANCE\W*$", "", text).strip(" ,."), "", "")
    postcode = found[-1]
    head, tail = text[: postcode.start()].strip(" ,("), text[postcode.end() :].strip(" ,)")
    if not head and (street := _NUMBERED_STREET.search(tail) or _STREET.search(tail)):
        head, tail = tail[street.start() :], tail[: street.start()]
    commune = _AFTER_TOWN.sub("", tail).strip(" ,.").split(",")[0]
    return Parts(head.strip(" ,"), postcode[1] + postcode[2], commune)


def endings(head: str) -> list[tuple[str, str]]:
    """Each way to read the last words as a town, longest first: what precedes, and the town."""
    starts = [word.start() for word in re.finditer(r"(?<![^ ,])[^ ,]", head)][-8:]
    return [(re.sub(r"(?:^|[ ,]+)(?:A|SUR)?[ ,]*$", "", head[:at]), head[at:]) for at in starts]


def street(head: str) -> str:
    """The number and the way, without the name, building or floor that may surround them."""
    head = capitals(head)
    if found := _NUMBERED_STREET.search(head) or _STREET.search(head):
        return fitted(_joined(found, _FLAT.sub("", found[3])))
    joined = re.sub(rf"(^|,) ?({_NUMBER}) ?,", r"\1\2 ", _LOCALITY.sub("", head))
    lines = [_FLAT.sub("", capitals(each)) for each in joined.split(",")]
    likely = [each for each in lines if each and not _NOT_A_STREET.match(each)]
    return fitted(next((each for each in likely if each[0].isdigit()), "".join(likely[-1:])))


def locality(head: str) -> str:
    return fitted(found[1].strip()) if (found := _LOCALITY.search(capitals(head))) else ""


def fitted(text: str) -> str:
    """Abbreviates, as the post does, until the line fits. It may still be too long."""
    for word, short in _SHORT.items():
        if len(text) > LONGEST_LINE:
            text = re.sub(rf"\b{word}\b", short, text)
    return text


def surname(typed: str) -> str:
    return _CIVILITY.sub("", " ".join(typed.split()))


def line(typed: str) -> str:
    """A street given on its own: nothing of it is dropped."""
    text = capitals(typed.replace(",", " "))
    if found := _NUMBERED_STREET.match(text) or _STREET.match(text):
        text = _joined(found, found[3])
    return fitted(text)


def _joined(found: re.Match[str], name: str) -> str:
    number = re.sub(r"(?<=\d)(?=[A-Z])", " ", found[1])
    return " ".join(f"{number} {_IN_FULL.get(found[2], found[2])} {name}".split())

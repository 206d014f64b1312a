"""The one rule that says whether two names are the same customer's."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from portal.ui.french import fold

SIREN = 9
# Trying each way to join words is exponential. Real names differ by two or three words.
MAX_JOINED_WORDS = 6

_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "&": " et ", "ʼ": " "})
_DOTTED_ACRONYM = re.compile(r"\b(?:[a-z]\.){2,}(?:[a-z]\b)?")
_WORD = re.compile(r"[^\W_]+")
_ABBREVIATIONS = {"st": "saint", "ste": "sainte", "ets": "etablissements", "cie": "compagnie"}
_LEGAL_FORMS = ("sa", "sas", "sasu", "sarl", "eurl", "sci", "snc", "selarl", "earl", "gaec", "scea")
_TITLES = {
    **dict.fromkeys(("m", "mr", "monsieur"), "monsieur"),
    **dict.fromkeys(("mme", "madame", "mlle", "mademoiselle"), "madame"),
    **{form: form for form in _LEGAL_FORMS},
}


class Identite(NamedTuple):
    nom: str
    siret: str = ""


def meme_client(a: Identite, b: Identite) -> bool:
    """Two SIRETs decide by themselves. Otherwise the names do."""
    if a.siret and b.siret:
        return a.siret == b.siret
    return meme_nom(a.nom, b.nom)


def autre_entreprise(siret: str, other: str) -> bool:
    """Whether two SIRETs are those of two companies, and not two sites of one."""
    return bool(siret and other) and siret[:SIREN] != other[:SIREN]


def meme_nom(a: str, b: str) -> bool:
    """Ignores case, accents, punctuation, spacing and the order of the words.

    A civility or a legal form counts only if both names have one. A different letter always
    counts: Dupond is not Dupont.
    """
    (words_a, titles_a), (words_b, titles_b) = _read(a), _read(b)
    if not words_a or not words_b:
        return bool(a.strip()) and a.strip() == b.strip()
    if cle(a) != cle(b) or (titles_a and titles_b and titles_a != titles_b):
        return False
    if "".join(words_a) == "".join(words_b):
        return True
    only_a = tuple((Counter(words_a) - Counter(words_b)).elements())
    only_b = tuple((Counter(words_b) - Counter(words_a)).elements())
    return max(len(only_a), len(only_b)) <= MAX_JOINED_WORDS and _spell_alike(only_a, only_b)


def cle(nom: str) -> str:
    """The name's letters, sorted. Equal names have equal keys, so an index finds candidates."""
    return "".join(sorted("".join(_read(nom)[0])))[:200]


@lru_cache(maxsize=1024)
def _read(nom: str) -> tuple[tuple[str, ...], frozenset[str]]:
    """The words that name someone, and the titles around them."""
    plain = fold(nom).translate(_LETTERS)
    plain = _DOTTED_ACRONYM.sub(lambda found: f"{found[0].replace('.', '')} ", plain)
    words = [_ABBREVIATIONS.get(word, word) for word in _WORD.findall(plain)]
    # The M of M'Baye is no civility.
    titles = {
        word for word in words if word in _TITLES and not re.search(rf"\b{word}['’-]\w", plain)
    }
    naming = tuple(word for word in words if word not in titles)
    if not naming:
        return tuple(words), frozenset()
    return naming, frozenset(_TITLES[title] for title in titles)


def _spell_alike(behind: tuple[str, ...], other: tuple[str, ...], ahead: str = "") -> bool:
    """Whether the two sets of words can be strung into one same text: Le Gall and Legall.

    `ahead` is what the other side has already written beyond this one.
    """
    if not behind:
        return not other and not ahead
    for word in set(behind):
        place = behind.index(word)
        rest = behind[:place] + behind[place + 1 :]
        if ahead.startswith(word) and _spell_alike(rest, other, ahead[len(word) :]):
            return True
        overtakes = word.startswith(ahead) and word != ahead
        if overtakes and _spell_alike(other, rest, word[len(ahead) :]):
            return True
    return False

"""Shortens a curve's reply before it is parsed, since building its tree is most of the work.

A stretch is rows that follow one another, and differ by no byte but in their value and date:

    <points><v>430</v><d>…00:30</d><n>B</n></points><points><v>384</v><d>…01:00</d><n>B</n></points>

Its values and dates are set aside, and its first row stands for it, with a mark:

    <points stretch="0"><v>430</v><d>…00:30</d><n>B</n></points>

lxml still parses that row, those that are in no stretch, and the rest of the reply.
"""

import re
from itertools import pairwise

from mesures.sge.columns import FIELDS, Columns
from portal.soap.xml import Element

# Far more than Enedis sends. Each series may cost the compiling of a pattern.
MAX_SERIES = 16
_MARK = "stretch"
_END_OF_SERIES = "</grandeur>"
# None of these can hold markup or an entity.
_BLANKS = r"[ \t\r\n]{0,80}"
_VALUE = "[0-9]{1,20}"
_DATE = "[-+:. 0-9T]{1,40}"
_CODE = "<(?P<field>p|n|tc|iv|ec)>[0-9A-Za-z]{0,20}</(?P=field)>"
_ROW = re.compile(
    f"<(?P<tag>mesure|points)>(?P<opening>{_BLANKS}<v>){_VALUE}(?P<middle></v>{_BLANKS}<d>){_DATE}"
    f"(?P<closing></d>(?:{_BLANKS}{_CODE}){{0,5}}{_BLANKS}</(?P=tag)>)"
)


class Folded:
    """A reply's shortened `content`, and the values and dates of its `stretches`, by mark."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self.stretches: dict[str, dict[str, list[str]]] = {}
        # Latin-1 gives every byte back as it was, whatever the reply's encoding.
        text = content.decode("latin-1")
        series = text.split(_END_OF_SERIES, MAX_SERIES + 1)
        # A comment or a CDATA section has a "!", and what looks like a row there is not one.
        if "!" not in text and _MARK not in text and len(series) <= MAX_SERIES + 1:
            self.content = _END_OF_SERIES.join(map(self._fold, series)).encode("latin-1")

    def _fold(self, text: str) -> str:
        """Folds the rows that are like the middle one, as nearly all of a series' are."""
        if not (usual := _ROW.search(text, len(text) // 2) or _ROW.search(text)):
            return text
        tag, opening, middle, closing = usual.group("tag", "opening", "middle", "closing")
        before, between, after = map(re.escape, (f"<{tag}>{opening}", middle, closing))
        head, *pieces = re.split(f"{before}({_VALUE}){between}({_DATE}){after}{_BLANKS}", text)
        # A row's tail is whatever lies between it and the next like it.
        values, dates, tails = pieces[::3], pieces[1::3], pieces[2::3]
        breaks = [rank for rank, tail in enumerate(tails[:-1], 1) if tail]
        kept = [head]
        for start, end in pairwise([0, *breaks, len(tails)]):
            mark = str(len(self.stretches))
            self.stretches[mark] = {"v": values[start:end], "d": dates[start:end]}
            row = f'<{tag} {_MARK}="{mark}">{opening}{values[start]}{middle}{dates[start]}{closing}'
            kept += [row, tails[end - 1]]
        return "".join(kept)

    def columns(self, parent: Element, row: str) -> dict[str, list[str]]:
        """What `Columns` would give of the whole reply. `parent` is parsed from `content`."""
        parsed = Columns(parent, row)
        stretches = [self.stretches.get(each.get(_MARK, "")) for each in parent.iterchildren(row)]
        found: dict[str, list[str]] = {field: [] for field in FIELDS}
        for field, texts in found.items():
            for text, stretch in zip(parsed[field], stretches, strict=True):
                if not stretch:
                    texts.append(text)
                elif field in stretch:
                    texts += stretch[field]
                else:
                    texts += [text] * len(stretch["v"])
        return found

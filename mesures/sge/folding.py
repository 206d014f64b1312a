"""Shortens a curve's reply before it is parsed, since building its tree is most of the work.

Rows that follow one another, and differ by no byte but in their value and date, are folded into
the first of them. lxml still parses that one, every other row and the rest of the reply.
"""

import re
from itertools import compress, count, pairwise

from mesures.sge.columns import FIELDS, Columns
from portal.soap.xml import Element

_MARK = "stretch"
_END_OF_SERIES = "</grandeur>"
# None of these can hold markup or an entity, so their bytes are their text.
_BLANKS = r"[ \t\r\n]{0,80}"
_VALUE = "[0-9]+"
_DATE = "[-+:. 0-9T]+"
_CODE = "<(?P<field>p|n|tc|iv|ec)>[0-9A-Za-z]{0,20}</(?P=field)>"
_ROW = re.compile(
    f"<(?P<tag>mesure|points)>(?P<opening>{_BLANKS}<v>){_VALUE}(?P<middle></v>{_BLANKS}<d>){_DATE}"
    f"(?P<closing></d>(?:{_BLANKS}{_CODE}){{0,5}}{_BLANKS}</(?P=tag)>)"
)


class Folded:
    """A reply's shortened `content`, and the values and dates of each marked row's stretch."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self.stretches: dict[str, dict[str, list[str]]] = {}
        # After "<!", in a comment or a CDATA section, what looks like a row is not one.
        if b"!" not in content:
            # Latin-1 gives every byte back as it was, whatever the reply's encoding.
            series = content.decode("latin-1").split(_END_OF_SERIES)
            self.content = _END_OF_SERIES.join(map(self._fold, series)).encode("latin-1")

    def _fold(self, text: str) -> str:
        if not (first := _ROW.search(text)):
            return text
        tag, opening, middle, closing = first.group("tag", "opening", "middle", "closing")
        before, between, after = map(re.escape, (f"<{tag}>{opening}", middle, closing))
        head, *pieces = re.split(f"{before}({_VALUE}){between}({_DATE}){after}{_BLANKS}", text)
        values, dates, tails = pieces[::3], pieces[1::3], pieces[2::3]
        kept = [head]
        # A stretch ends with each row that something else follows.
        for start, end in pairwise([0, *compress(count(1), tails[:-1]), len(tails)]):
            mark = f"!{len(self.stretches)}"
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
                texts += (stretch.get(field) or [text] * len(stretch["v"])) if stretch else [text]
        return found

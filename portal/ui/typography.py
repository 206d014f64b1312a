"""French spacing for pages, so that no line starts with a colon or ends with an opening quote.

It is applied to the finished page rather than to each text, because the same messages also go to
the API and to spreadsheets, where programs expect ordinary spaces.
"""

import re

NO_BREAK = "\u00a0"
# What is copied, edited or run must stay exactly as it is.
_VERBATIM = re.compile(r"(<(pre|code|textarea|script|style)\b.*?</\2>)", re.DOTALL)
# In text, the next angle bracket opens a tag. Inside a tag, it closes one.
_SPACE = re.compile(r" (?:(?=[:;?!»%])|(?<=« ))(?![^<>]*>)")


def typeset(html: str) -> str:
    """Makes unbreakable a space before : ; ? ! » % and after «, in text but not in attributes."""
    parts = _VERBATIM.split(html)
    parts[0::3] = [_SPACE.sub(NO_BREAK, part) for part in parts[0::3]]
    del parts[2::3]
    return "".join(parts)

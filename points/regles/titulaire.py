"""Since when a customer holds a point, as well as they remember it."""

import datetime as dt
import re

from dateutil.relativedelta import relativedelta
from django.core.exceptions import ValidationError

from portal.ui import french

# Stored when the question is not asked, as for gas. It comes before any signature, so it never
# says that an occupant has left.
DEPUIS_TOUJOURS = dt.date(french.FIRST_YEAR, 1, 1)

_LEAD = re.compile(r"^(depuis )?(en |le )?")
_MONTHS = (
    re.compile(r"(?P<m>\d\d?|[a-z]{3,9})[-/., ]+(?P<y>\d{4})", re.ASCII),
    re.compile(r"(?P<y>\d{4})[-/. ](?P<m>\d\d?)", re.ASCII),
    re.compile(r"(?P<m>[a-z]{3,9})[-/., ]+(?P<y>\d\d)", re.ASCII),
)


def lire(typed: str, today: dt.date) -> dt.date:
    """A day, or the last day of a month or a year, so that no earlier occupant's data shows.

    The month or the year under way ends today.
    """
    text = _LEAD.sub("", french.fold(typed[:80]))
    month = next(filter(None, (pattern.fullmatch(text) for pattern in _MONTHS)), None)
    if re.fullmatch("[0-9]{4}", text):
        start, length = f"1/1/{text}", relativedelta(years=1, days=-1)
    elif month:
        start, length = f"1/{month['m']}/{month['y']}", relativedelta(months=1, days=-1)
    else:
        start, length = text, relativedelta()
    try:
        first = french.parse_date(start)
    except ValidationError:
        message = (
            f"{french.quoted(typed)} n’est pas une date : écrivez une année (2019), "
            "un mois (06/2019) ou un jour (15/06/2019)."
        )
        raise ValidationError(message, code="invalid") from None
    return first if first > today else min(first + length, today)

"""Reads the journal, for pages, API and the audit file."""

import datetime as dt

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit.models import Evenement

NEWEST_FIRST = ("-horodatage", "-id")


def entries(user: User) -> QuerySet[Evenement]:
    """Each with its actor and, for a call, its outcome. Bodies are left in the database."""
    user.require(Droit.LIRE_JOURNAL)
    return (
        Evenement.objects.select_related("user", "organisation", "echange")
        .defer("echange__requete", "echange__reponse")
        .order_by(*NEWEST_FIRST)
    )


def plausible_day(day: dt.date) -> None:
    if not 1900 < day.year < 9000:
        raise ValidationError("Cette année n’est pas plausible.", code="invalid")

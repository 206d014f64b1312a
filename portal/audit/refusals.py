"""Journals every refused request, whichever page, admin view or API route refused it."""

import datetime as dt
from http import HTTPMethod

from django.contrib.auth.base_user import AbstractBaseUser
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from portal import identifiers
from portal.audit import journal
from portal.audit.middleware import Handler
from portal.audit.models import Evenement

REFUSED = "acces.refuse"
# The journal cannot be emptied, so strangers must not be able to fill it.
ANONYMOUS_PER_MINUTE = 300


def journal_refusals(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        if response.status_code in (401, 403, 404):
            _record(request, response)
        return response

    return middleware


def _record(request: HttpRequest, response: HttpResponseBase) -> None:
    route = request.resolver_match
    if response.status_code == 404 and not (route and route.kwargs):
        return
    asking = getattr(request, "user", None)
    user = asking if isinstance(asking, AbstractBaseUser) else None
    # For a partner, another organisation's record is a 404.
    if response.status_code == 404 and not getattr(user, "est_partenaire", False):
        return
    if user is None and _flooded():
        return
    # The route's name, not the path: that could hold anything that was typed.
    details = {
        "statut": response.status_code,
        "methode": request.method if request.method in HTTPMethod.__members__ else "",
        "route": route.view_name if route else "",
        "code": getattr(response, "problem_code", ""),
    }
    arguments = route.kwargs if route else {}
    if (pk := str(arguments.get("pk", arguments.get("object_id", "")))).isdecimal():
        details["id"] = pk[:20]
    prm = str(arguments.get("prm", ""))
    journal.record(
        REFUSED,
        user=user,
        point=prm if identifiers.PRM.fullmatch(prm) else "",
        details={key: value for key, value in details.items() if value},
    )


def _flooded() -> bool:
    since = timezone.now() - dt.timedelta(minutes=1)
    recent = Evenement.objects.filter(action=REFUSED, user=None, horodatage__gt=since)
    return recent.count() >= ANONYMOUS_PER_MINUTE

"""The search behind the field that picks a customer. Their own pages are in `portal.desk`."""

import re

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from points.forms.clients import ClientPicker
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit

_FIELD_NAME = re.compile(r"[a-z_]{1,40}")


@require_safe
@requires(Droit.LIRE_AUTORISATIONS)
def choisir(request: PageRequest) -> HttpResponse:
    name, follows = (
        value if _FIELD_NAME.fullmatch(value := request.GET.get(key, "")) else default
        for key, default in (("champ", "client"), ("suit", ""))
    )
    picker = ClientPicker(request.user, follows=follows)
    typed = "".join(filter(str.isprintable, request.GET.get(picker.source(name), "")[:200]))
    picker.suggest(typed)
    context = picker.get_context(name, request.GET.get(name), None) | {"typed": typed}
    return render(request, "points/parts/client_choix.html", context)

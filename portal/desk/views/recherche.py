from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET

from portal.accounts.guards import PageRequest
from portal.desk import search

SUGGESTED, LISTED = 4, 30


@require_GET
def recherche(request: PageRequest) -> HttpResponse:
    typed = search.tidy(request.GET.get("q", ""))
    suggesting = request.htmx.target == "suggestions"
    if suggesting and len(typed) < search.SHORTEST:
        return HttpResponse()
    results = search.find(typed, request.user, limit=SUGGESTED if suggesting else LISTED)
    if results.direct_url and not suggesting:
        return redirect(results.direct_url)
    template = "desk/suggestions.html" if suggesting else "desk/recherche.html"
    return render(request, template, {"search_text": typed, "results": results})

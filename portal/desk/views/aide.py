from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from portal.accounts.guards import PageRequest
from portal.desk import guide


@require_safe
def aide(request: PageRequest) -> HttpResponse:
    chapters = guide.chapters()
    asked = request.GET.get("page", chapters[0].slug)
    if chapter := next((each for each in chapters if each.slug == asked), None):
        return render(request, "desk/aide.html", {"chapters": chapters, "chapter": chapter})
    raise Http404("Cette page du guide n’existe pas.")

"""Exports the chain's head, and has a worker verify the journal."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_http_methods, require_POST

from portal import paris
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.audit import chain, journal
from portal.compliance import verification
from portal.ui import french


class VerifyForm(forms.Form):
    tete = forms.CharField(
        label="Tête exportée auparavant",
        help_text="Elle seule révèle un journal raccourci, ou une chaîne recalculée.",
        required=False,
    )

    def clean_tete(self) -> chain.Head | None:
        typed = self.cleaned_data["tete"]
        return chain.Head.parse(typed) if typed else None


@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.LIRE_JOURNAL)
def integrite(request: PageRequest) -> HttpResponse:
    form = VerifyForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        verification.start(user=request.user, exported=form.cleaned_data["tete"])
        return redirect("compliance:integrite")
    context = {"form": form, "head": chain.head(), "job": verification.latest()}
    return render(request, "compliance/integrite.html", context)


@require_POST
@requires(Droit.LIRE_JOURNAL)
def tete(request: PageRequest) -> HttpResponse:
    chain.seal()
    head = chain.head()
    journal.record("journal.tete_exportee", user=request.user, details={"rang": head.rang})
    text = f"Tête du journal du Portail GRD, le {french.format_moment(timezone.now())}\n{head}\n"
    disposition = content_disposition_header(True, f"tete-du-journal-{paris.today()}.txt")
    headers = {"Content-Disposition": disposition}
    return HttpResponse(text, content_type="text/plain; charset=utf-8", headers=headers)

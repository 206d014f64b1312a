"""Correcting a preview in place."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import Conflict
from portal.imports import corrections, forms, services
from portal.imports.models import Sort
from portal.imports.views.lots import get_lot


@require_http_methods(["GET", "POST"])
@requires(Droit.IMPORTER)
def reglages(request: PageRequest, pk: int) -> HttpResponse:
    lot, data = get_lot(request, pk), request.POST if request.method == "POST" else None
    if not lot.lignes.filter(brut__isnull=False).exists():
        raise Conflict("Cet import n’a plus de ligne à corriger.", code="ligne_close")
    form, colonnes = forms.communes_form(lot, data, request.user), forms.ColonnesForm(lot, data)
    if form.is_valid() and colonnes.is_valid():
        try:
            services.regler(
                lot=lot,
                user=request.user,
                cles=colonnes.cles(),
                communes=form.communes(),
                collecter=form.cleaned_data.get("collecter", False),
            )
            return redirect(lot)
        except ValidationError as error:
            form.add_error(None, error)
    context = {"lot": lot, "form": form, "colonnes": colonnes, "nature": lot.nature}
    return render(request, "imports/reglages.html", context)


@require_http_methods(["GET", "POST"])
@requires(Droit.IMPORTER)
def ligne(request: PageRequest, pk: int, numero: int) -> HttpResponse:
    lot = get_lot(request, pk)
    ligne = corrections.correctable(lot, numero)
    form = forms.LigneForm(lot, ligne, request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return render(request, "imports/ligne.html", {"lot": lot, "ligne": ligne, "form": form})
    typed = {key: cell for key, cell in form.cleaned_data.items() if key in request.POST}
    services.corriger(lot=lot, user=request.user, numero=numero, cellules=typed)
    ligne.refresh_from_db()
    if ligne.sort == Sort.REJETEE:
        return redirect(request.path)
    messages.success(request, f"La ligne {numero} est corrigée.")
    return redirect(lot)

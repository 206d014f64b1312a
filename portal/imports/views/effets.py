"""Recording effects from a spreadsheet: upload, preview, confirm."""

import datetime as dt
from typing import Any

from django import forms
from django.contrib import messages
from django.core import signing
from django.core.exceptions import ValidationError
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from demandes.models import Demande
from demandes.selectors.effets import MAX_EN_LOT
from demandes.services import effets_en_lot, preparation
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.imports import effets
from portal.ui import french, spreadsheets

APERCU_VALABLE = dt.timedelta(hours=2)
REFUS_MONTRES = 5


class FichierForm(forms.Form):
    fichier = forms.FileField(
        label="Fichier XLSX ou CSV",
        allow_empty_file=True,
        widget=forms.FileInput({"accept": ".xlsx,.xlsm,.csv,.tsv,.txt"}),
    )


@require_http_methods(["GET", "POST"])
@requires(Droit.ENVOYER_DEMANDE)
def deposer(request: PageRequest) -> HttpResponse:
    form = FichierForm(request.POST, request.FILES) if request.method == "POST" else FichierForm()
    context: dict[str, Any] = {"form": form, "limite": MAX_EN_LOT}
    if form.is_valid():
        try:
            context |= _apercu(request, *effets.lire(form.cleaned_data["fichier"]))
        except ValidationError as error:
            form.add_error("fichier", error)
    return render(request, "imports/effets.html", context)


def _apercu(request: PageRequest, lignes: list[effets.Ligne], avis: list[str]) -> dict[str, Any]:
    """The rows to record travel, signed, in the page: each with the version that was previewed."""
    effets.juger(lignes, request.user)
    preparation.noter_liste(demandes=[e.demande for e in lignes if e.demande], user=request.user)
    retenues = [
        each.valeurs
        | {
            "date": each.valeurs["date"].isoformat(),
            "pce": each.pce,
            "version": each.demande.version,
        }
        | {"confirmer": bool(each.avertissements)}
        for each in lignes
        if each.a_constater and each.demande
    ]
    return {
        "lignes": sorted(lignes, key=lambda each: (not each.erreurs, not each.avertissements)),
        "avis": avis,
        "retenues": len(retenues),
        "a_confirmer": sum(each["confirmer"] for each in retenues),
        "rejetees": sum(bool(each.erreurs) for each in lignes),
        "apercu": signing.dumps(retenues, salt=_salt(request), compress=True),
    }


def _salt(request: PageRequest) -> str:
    return f"imports.effets:{request.user.pk}"


@require_POST
@requires(Droit.ENVOYER_DEMANDE)
def constater(request: PageRequest) -> HttpResponse:
    try:
        signed = request.POST.get("apercu", "")
        retenues = signing.loads(signed, salt=_salt(request), max_age=APERCU_VALABLE)
    except signing.BadSignature as error:
        raise PortalError("Cet aperçu a expiré : déposez à nouveau le fichier.") from error
    lignes = [
        each | {"date": dt.date.fromisoformat(each["date"])}
        for each in retenues
        if request.POST.get("confirmer") or not each["confirmer"]
    ]
    resultats = effets_en_lot.constater(user=request.user, lignes=lignes)
    if done := sum(each.constate for each in resultats):
        faites = french.counted(done, "prise d’effet constatée", "prises d’effet constatées")
        messages.success(request, f"{faites}.")
    if left := len(retenues) - done:
        causes = [f"PCE {each.pce} : {each.message}" for each in resultats if not each.constate]
        if len(lignes) < len(retenues):
            causes.insert(0, "Des avertissements n’ont pas été confirmés.")
        laissees = french.counted(left, "ligne laissée", "lignes laissées")
        messages.warning(request, f"{laissees} de côté. {' '.join(causes[:REFUS_MONTRES])}")
    return redirect("demandes:facturation")


@require_GET
@requires(Droit.ENVOYER_DEMANDE)
def modele(request: PageRequest) -> HttpResponseBase:
    """Already filled with the switches that are due."""
    echues = Demande.objects.visible_to(request.user).echues().en_bref()
    demandes = list(echues.order_by("date_applicable", "pce")[:MAX_EN_LOT])
    preparation.noter_liste(demandes=demandes, user=request.user)
    rows = ([each.pce, each.echeance, None, None, None, None, each.client] for each in demandes)
    sheet = spreadsheets.Sheet("Prises d’effet", [c.label for c in effets.COLUMNS], rows, [0])
    return spreadsheets.download("prises-d-effet", request.GET.get("format", "xlsx"), sheet)

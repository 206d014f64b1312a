from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Count, Exists, OuterRef
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_GET, require_http_methods, require_POST
from django_htmx.http import HttpResponseClientRefresh

from demandes import etats
from demandes.codes import SiRendezVous
from demandes.etats import Etat
from mesures.views import commandes
from points.models import Autorisation
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.imports import historiques, services
from portal.imports.forms import FORMS, SuiteForm
from portal.imports.lists import Lignes, Lots
from portal.imports.models import Ligne, Lot, Nature, Sort
from portal.imports.reading.table import REPORT_COLUMNS
from portal.imports.rows import KINDS
from portal.ui import spreadsheets
from portal.ui.spreadsheets import Sheet

AUTORISATIONS_SHOWN = 5


def get_lot(request: PageRequest, pk: int) -> Lot:
    return get_object_or_404(Lot.objects.visible_to(request.user).select_related("job"), pk=pk)


def _nature(name: str) -> Nature:
    if name not in Nature.values:
        raise Http404
    return Nature(name)


@require_GET
@requires(Droit.IMPORTER)
def accueil(request: PageRequest) -> HttpResponseBase:
    lots = Lot.objects.visible_to(request.user).select_related("user", "job")
    rejected = Ligne.objects.filter(lot=OuterRef("pk"), sort=Sort.REJETEE)
    return Lots(request, lots.annotate(a_des_rejets=Exists(rejected))).respond(
        "imports/accueil.html"
    )


@require_http_methods(["GET", "POST"])
@requires(Droit.IMPORTER)
def nouveau(request: PageRequest, nature: str) -> HttpResponse:
    services.require_droits(request.user, _nature(nature))
    sent = (request.POST, request.FILES) if request.method == "POST" else ()
    form = FORMS[nature](*sent, user=request.user)
    if form.is_valid():
        fichier, nom = form.source()
        try:
            return redirect(
                services.deposer(
                    user=request.user,
                    nature=nature,
                    fichier=fichier,
                    nom=nom,
                    communes=form.communes(),
                    collecter=form.cleaned_data.get("collecter", False),
                )
            )
        except ValidationError as error:
            form.add_error("fichier" if form.cleaned_data["fichier"] else "cellules", error)
    required = [column for column in KINDS[nature].columns if column.required]
    context = {"form": form, "nature": _nature(nature), "required": required}
    return render(request, "imports/nouveau.html", context)


@require_GET
@requires(Droit.IMPORTER)
def modele(request: PageRequest, nature: str) -> HttpResponseBase:
    columns = [column for column in KINDS[_nature(nature)].columns if column.in_template]
    # All text, so that Excel keeps the leading zeros of PRMs, postcodes and telephones.
    blank = Sheet("Sites", [column.label for column in columns], [], range(len(columns)))
    guide = Sheet(
        "Mode d’emploi",
        ["Rubrique", "Obligatoire", "Contenu"],
        [(f"Colonne {column.label}", column.required, column.help) for column in columns],
    )
    return spreadsheets.download(
        f"modele-{nature}", request.GET.get("format", "xlsx"), blank, guide
    )


@require_GET
@requires(Droit.IMPORTER)
def lot(request: PageRequest, pk: int) -> HttpResponseBase:
    lot = get_lot(request, pk)
    if request.htmx.target == "chez-grdf":
        context = _chez_grdf(lot)
        if not context["en_attente_de_grdf"]:
            return HttpResponseClientRefresh()
        return render(request, "imports/chez_grdf.html", {"lot": lot, **context})
    used = Autorisation.objects.visible_to(request.user).filter(
        pk__in=lot.lignes.exclude(sort=Sort.REJETEE).values("autorisation")
    )
    context = {
        "lot": lot,
        "decompte": lot.decompte(),
        "corrigeable": lot.lignes.filter(brut__isnull=False).exists(),
        "autorisations": used.order_by("-nombre_points", "pk")[:AUTORISATIONS_SHOWN],
        **(_chez_grdf(lot) if lot.nature == Nature.DEMANDES else {}),
    }
    lignes = lot.lignes.select_related("autorisation", "demande")
    return Lignes(request, lignes).respond("imports/lot.html", context)


def _chez_grdf(lot: Lot) -> dict[str, Any]:
    vu_le = timezone.now().isoformat()
    by_state = lot.lignes.exclude(demande=None).values_list("demande__etat").annotate(Count("pk"))
    counts = dict(by_state)
    return {
        "vu_le": vu_le,
        "suites": SiRendezVous.choices,
        "etats": [(etat.label, counts[etat]) for etat in Etat if etat in counts],
        "brouillons": counts.get(Etat.BROUILLON, 0),
        "recevables": counts.get(Etat.RECEVABLE, 0),
        "en_attente_de_grdf": sum(counts.get(etat, 0) for etat in etats.EN_COURS),
    }


@require_GET
@requires(Droit.IMPORTER)
def rejets(request: PageRequest, pk: int) -> HttpResponseBase:
    lot = get_lot(request, pk)
    lignes = services.rejets(lot=lot, user=request.user)
    columns = [c for c in KINDS[lot.nature].columns if c.required or c.key in lot.colonnes]
    rows = (
        [*(ligne.cellules.get(c.key) for c in columns), ligne.numero, " ".join(ligne.erreurs)]
        for ligne in lignes.iterator()
    )
    headers = [*(column.label for column in columns), *REPORT_COLUMNS]
    sheet = Sheet("Lignes rejetées", headers, rows, range(len(columns)))
    return spreadsheets.download(f"rejets-import-{pk}", request.GET.get("format", "xlsx"), sheet)


@require_POST
@requires(Droit.IMPORTER)
def lancer(request: PageRequest, pk: int) -> HttpResponse:
    return redirect(services.lancer(lot=get_lot(request, pk), user=request.user))


def _suite(request: PageRequest) -> dict[str, Any]:
    form = SuiteForm(request.POST)
    if not form.is_valid():
        raise PortalError("Ce formulaire est incomplet : rechargez la page.")
    return form.cleaned_data


@require_POST
@requires(Droit.IMPORTER)
def verifier(request: PageRequest, pk: int) -> HttpResponse:
    lot = get_lot(request, pk)
    return redirect(services.verifier(lot=lot, user=request.user, vu_le=_suite(request)["vu_le"]))


@require_POST
@requires(Droit.IMPORTER)
def envoyer(request: PageRequest, pk: int) -> HttpResponse:
    return redirect(
        services.envoyer(lot=get_lot(request, pk), user=request.user, **_suite(request))
    )


@require_POST
@requires(Droit.IMPORTER)
def effacer(request: PageRequest, pk: int) -> HttpResponse:
    services.effacer(lot=get_lot(request, pk), user=request.user)
    messages.success(request, "Le fichier a été effacé du portail.")
    return redirect("imports:accueil")


@require_GET
@requires(Droit.IMPORTER)
def commander(request: PageRequest, pk: int) -> HttpResponse:
    request.user.require(Droit.CHARGER_FICHIERS)
    return commandes.form_for(request, historiques.prms(get_lot(request, pk)))

from typing import Any

from django.http import HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_GET

from mesures import access, exports
from mesures.access import Reading
from mesures.analyse.agregats import Maille
from mesures.forms import consommation as forms
from mesures.models import Collecte, Serie
from mesures.selectors import multisite, sources
from mesures.selectors.consommation import Consommation
from mesures.selectors.historique import Historique, choisir
from mesures.selectors.sites import client_of
from mesures.series import COURBE, ENERGIE, TypeMesure
from mesures.services import lots
from mesures.views import graphiques, onglet
from points.models import Portee
from points.views import tabs
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.jobs.models import OPEN, Job, Queue
from portal.ui.spreadsheets import Format

FRAGMENT = "consommation"
FEEDING_JOBS = ["mesures.collecte", "mesures.devis"]


@require_GET
@requires(Droit.LIRE_POINTS)
def consommation(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    collectes = Collecte.objects.visible_to(request.user).filter(point=point).order_by("pk")
    under_way = Job.objects.visible_to(request.user).filter(point=point.prm, etat__in=OPEN)
    jobs = list(under_way.filter(kind__in=FEEDING_JOBS).order_by("pk"))
    # What the page polls with while a collection runs: it is drawn again only when that moves.
    avancement = "-".join(f"{job.pk}.{job.fait}" for job in jobs)
    is_poll = request.htmx.target == FRAGMENT
    if is_poll and request.headers.get("X-Avancement") == avancement:
        return HttpResponse(status=204)
    form = forms.ChoixForm(request.GET)
    debut, fin = form.bornes
    dossier = Consommation(request.user, point)
    choix = choisir(dossier, form.cleaned_data.get("sens"), form.cleaned_data.get("corrigees"))
    historique = Historique(dossier, choix, debut, fin)
    scopes = {
        Portee.MESURES: dossier.opens(ENERGIE),
        Portee.COURBE: dossier.opens(COURBE),
        Portee.DONNEES_CONTRACTUELLES: dossier.contrat,
    }
    context: dict[str, Any] = {
        "point": point,
        "form": form,
        "jobs": jobs,
        "presse": any(job.queue == Queue.INTERACTIVE for job in jobs),
        "avancement": avancement,
        "autorise": dossier.opens(ENERGIE) or dossier.opens(COURBE),
        "manquantes": [portee.label for portee, granted in scopes.items() if not granted],
        "mailles": Maille.choices,
        "formats": Format.choices,
        "bornes_export": forms.PeriodeForm(auto_id="export_%s"),
    }
    if historique.etendue:
        context |= onglet.context(historique)
        historique.record("consommation")
    else:
        context["derniere"] = collectes.last()
    if is_poll:
        return render(request, "mesures/lecture/contenu.html", context)
    return tabs.render(request, point, "mesures/lecture/point.html", context, tab=FRAGMENT)


@require_GET
@requires(Droit.LIRE_POINTS)
def trace(request: PageRequest, prm: str, carte: bool = False) -> JsonResponse:
    if request.GET.get("serie") == onglet.LEDGER and not carte:
        choice = forms.ChoixForm(request.GET)
        historique = _historique(request, prm, choice)
        periode = historique.whole(*choice.bornes)
        historique.dossier.record(debut=str(periode.debut), fin=str(periode.fin))
        return JsonResponse(graphiques.registre(historique.ledger, periode))
    form = forms.SerieForm(request.GET)
    types = [TypeMesure.COURBE] if carte else sources.DRAWABLE
    reading = _reading(request, prm, form, types)
    periode = sources.periode_of(reading, *form.bornes)
    data = graphiques.carte(reading, periode) if carte else graphiques.serie(reading, periode)
    reading.record(debut=str(periode.debut), fin=str(periode.fin))
    return JsonResponse(data)


@require_GET
@requires(Droit.LIRE_POINTS)
def exporter(request: PageRequest, prm: str) -> HttpResponseBase:
    if request.GET.get("serie") == onglet.LEDGER:
        asked = forms.ExportRegistreForm(request.GET)
        return exports.exporter_registre(
            historique=_historique(request, prm, asked),
            maille=Maille(asked.cleaned_data["maille"]),
            format=asked.cleaned_data["format"],
            debut=asked.bornes[0],
            fin=asked.bornes[1],
        )
    form = forms.ExportForm(request.GET)
    reading = _reading(request, prm, form, list(TypeMesure))
    debut, fin = form.bornes
    maille, format = Maille(form.cleaned_data["maille"]), form.cleaned_data["format"]
    return exports.exporter(reading=reading, maille=maille, format=format, debut=debut, fin=fin)


def _historique(request: PageRequest, prm: str, form: forms.ChoixForm) -> Historique:
    dossier = Consommation(request.user, tabs.get_point(request, prm))
    dossier.require_any()
    form.require_valid()
    choix = choisir(dossier, form.cleaned_data["sens"], form.cleaned_data["corrigees"])
    return Historique(dossier, choix, *form.bornes)


def _reading(
    request: PageRequest, prm: str, form: forms.SerieForm, types: list[TypeMesure]
) -> Reading:
    point = tabs.get_point(request, prm)
    request.user.require(Droit.UTILISER_AUTORISATION)
    form.require_valid()
    serie = get_object_or_404(Serie, point=point, type__in=types, pk=form.cleaned_data["serie"])
    return access.reading(request.user, point, serie.key)


@require_GET
@requires(Droit.LIRE_AUTORISATIONS)
def sites(request: PageRequest, pk: int, export: bool = False) -> HttpResponseBase:
    form = forms.SitesForm(request.GET)
    if export:
        form.require_valid()
    debut, fin = form.bornes
    client = client_of(user=request.user, pk=pk, seule=form.cleaned_data["seule"])
    etendue = multisite.etendue(client)
    bilan = multisite.bilan_of(client, sources.reference(etendue, debut, fin))
    if export:
        return exports.exporter_sites(bilan=bilan)
    bilan.record()
    empty = [site.point.prm for site in bilan.sites if site.annuelle is None]
    context = {"client": client, "bilan": bilan, "etendue": etendue, "form": form}
    context["etendue_courbes"] = multisite.etendue_courbes(client)
    context["a_collecter"] = empty[: lots.LIMIT]
    return render(request, "mesures/lecture/multisite.html", context)


@require_GET
@requires(Droit.LIRE_AUTORISATIONS)
def trace_sites(request: PageRequest, pk: int) -> JsonResponse:
    form = forms.SitesForm(request.GET)
    form.require_valid()
    client = client_of(user=request.user, pk=pk, seule=form.cleaned_data["seule"])
    debut, fin = form.bornes
    periode = sources.resolve(
        None if debut and fin else multisite.etendue_courbes(client), debut, fin
    )
    client.record(courbes_only=True)
    return JsonResponse(graphiques.somme(client, periode))

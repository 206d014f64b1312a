"""Looking a point up, and its fact sheet."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from points import access
from points.fiche import layout
from points.forms import ConsultationForm
from points.models import Autorisation, Point, Portee
from points.selectors import reading
from points.selectors.profil import of_fiche
from points.services import consultation
from points.views import tabs
from points.views.next_page import next_page
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.soap import sge, sge_codes
from portal.soap.errors import NotConfigured, OperatorError
from portal.ui.french import counted

RECENT = 6
PAGE_SIZE = 50


@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.CONSULTER_ENEDIS)
def consulter(request: PageRequest) -> HttpResponse:
    visible = Point.objects.visible_to(request.user)
    posted = request.POST if request.method == "POST" else None
    form = ConsultationForm(posted, initial={"prm": request.GET.get("prm", "")})
    context: dict[str, Any] = {"form": form, "sge_problem": sge.problem()}
    if form.is_valid():
        prm = form.cleaned_data["prm"]
        try:
            point = consultation.consulter(prm=prm, user=request.user)
            return redirect(next_page(request) or point.get_absolute_url())
        except OperatorError as error:
            if known := visible.filter(prm=prm).first():
                return redirect(known)
            context |= {"error": error, "known_code": sge_codes.CODES.get(error.operator_code)}
    recent = visible.exclude(consulte_le=None).select_related("adresse_installation")
    context["recents"] = recent.order_by("-consulte_le")[:RECENT]
    return render(request, "points/consulter.html", context)


@require_safe
@requires(Droit.LIRE_POINTS)
def synthese(request: PageRequest, prm: str) -> HttpResponse:
    lecture = reading.read(request.user, prm)
    granted = access.find_by_scope(request.user, lecture.point.prm)
    changements = access.changements(request.user).filter(point=lecture.point)
    context = {
        "portees": [
            (portee.label, granted.get(portee))
            for portee in Portee
            if portee != Portee.CHANGEMENT_FOURNISSEUR
        ],
        "changements": changements[:4],
        "profil": of_fiche(lecture.point, lecture.fiche),
    }
    return _sheet(request, lecture, "synthese", context)


@require_safe
@requires(Droit.LIRE_POINTS)
def contrat(request: PageRequest, prm: str) -> HttpResponse:
    lecture = reading.read(request.user, prm)
    classes = of_fiche(lecture.point, lecture.fiche).puissances
    highest = max((classe.valeur for classe in classes), default=0)
    return _sheet(request, lecture, "contrat", {"classes": classes, "highest": highest})


@require_safe
@requires(Droit.LIRE_POINTS)
def comptage(request: PageRequest, prm: str) -> HttpResponse:
    return _sheet(request, reading.read(request.user, prm), "comptage", {})


def _sheet(
    request: PageRequest, lecture: reading.Lecture, tab: str, context: dict[str, Any]
) -> HttpResponse:
    fiche = lecture.fiche
    blocs = {
        "lecture": lecture,
        "fiche": fiche,
        "adresse": fiche["adresse_installation"],
        "alimentation": fiche["alimentation_principale"],
        "dispositif": fiche["dispositif_comptage"],
        "compteurs": layout.keyed(layout.COMPTEUR, fiche["dispositif_comptage"]),
        "releve": fiche["releve"],
        "structure": fiche["structure_tarifaire"],
    }
    return tabs.render(
        request, lecture.point, f"points/onglets/{tab}.html", blocs | context, tab=tab
    )


@require_safe
@requires(Droit.LIRE_AUTORISATIONS)
def autorisations(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    naming = Autorisation.objects.visible_to(request.user).filter(points__identifiant=point.prm)
    found = naming.select_related("organisation").order_by("-signee_le", "-pk")
    context = {"page": Paginator(found, PAGE_SIZE).get_page(request.GET.get("page"))}
    return tabs.render(
        request, point, "points/onglets/autorisations.html", context, tab="autorisations"
    )


@require_safe
@requires(Droit.LIRE_POINTS)
def historique(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    found = access.changements(request.user).filter(point=point).select_related("point")
    page = Paginator(found, PAGE_SIZE).get_page(request.GET.get("page"))
    reading.note_changes_read(request.user, page)
    return tabs.render(
        request, point, "points/onglets/historique.html", {"page": page}, tab="historique"
    )


@require_POST
@requires(Droit.CONSULTER_ENEDIS)
def actualiser(request: PageRequest, prm: str) -> HttpResponse:
    point = Point.objects.get_for(request.user, prm)
    refresh(request, point)
    return redirect(next_page(request) or point.get_absolute_url())


def refresh(request: PageRequest, point: Point, *, quiet: bool = False) -> None:
    """Consults Enedis again, and says how it went: if `quiet`, only of a failure or a change."""
    started = timezone.now()
    try:
        consultation.actualiser(point=point, user=request.user)
    except NotConfigured as error:
        messages.error(request, error.message)
    except OperatorError:
        # The point keeps the failure, and its header explains it.
        messages.warning(request, f"Enedis n’a pas pu être consulté pour le point {point.prm}.")
    else:
        found = access.changements(request.user).filter(point=point, constate_le__gte=started)
        news = f" : {counted(count, 'changement')}" if (count := found.count()) else ""
        if news or not quiet:
            messages.success(request, f"Point actualisé auprès d’Enedis{news}.")


@require_POST
@requires(Droit.MARQUER_TITULAIRE)
def marquer(request: PageRequest, prm: str) -> HttpResponse:
    point = Point.objects.get_for(request.user, prm)
    fourni = request.POST.get("fourni") == "1"
    consultation.marquer_fourni(point=point, user=request.user, fourni=fourni)
    verb = "est marqué" if fourni else "n’est plus marqué"
    messages.success(request, f"Ce point {verb} comme fourni par nous.")
    return redirect(point)


@require_POST
@never_cache
@requires(Droit.VOIR_CLE_TELEACCES)
def cle(request: PageRequest, prm: str) -> HttpResponse:
    matricule = request.POST.get("matricule", "")
    clear = reading.reveler_cle(prm=prm, matricule=matricule, user=request.user)
    return render(request, "points/parts/cle.html", {"cle": clear})

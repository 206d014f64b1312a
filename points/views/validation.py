"""The queue of declarations that wait for a gestionnaire, and the page where one is examined."""

from csp.constants import SELF
from csp.decorators import csp_update
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_safe

from points import apercu
from points.models import Autorisation, Portee
from points.selectors import partenaires
from points.services import validation
from points.services.autorisations import MAX_MOTIF
from points.templatetags.points import portees_badges
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.ui.lists import Column, Listing

POINTS_SHOWN = 20


class Declarations(Listing):
    singular, plural, icon = "déclaration", "déclarations", "badge-check"
    empty_title = "Aucune déclaration à valider"
    empty_text = "Celles des partenaires sur validation attendront ici votre accord."
    default_sort = "creee_le"
    columns = [
        Column("client_nom", "Client", url=lambda a: reverse("points:examen", args=[a.pk])),
        Column("organisation", "Partenaire", lambda a: a.organisation.nom),
        Column("nombre_points", "Points", css="number secondary"),
        Column(
            "portees",
            "Portées",
            lambda a: " ; ".join(a.portees_libelles),
            html=portees_badges,
            css="secondary",
        ),
        Column(
            "preuve",
            "Preuve",
            lambda a: "Jointe" if a.a_sa_preuve else "Attendue",
            tone=lambda a: "success" if a.a_sa_preuve else "warning",
        ),
        Column("creee_le", "Déclarée le", sort="pk", css="secondary"),
    ]


@require_safe
@requires(Droit.VALIDER_AUTORISATION)
def liste(request: PageRequest) -> HttpResponseBase:
    pending = partenaires.declarations_a_valider(request.user)
    return Declarations(request, pending).respond("points/partenaires/declarations.html")


@csp_update({"media-src": [SELF]})  # type: ignore[arg-type]
@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.VALIDER_AUTORISATION)
def examen(request: PageRequest, pk: int) -> HttpResponse:
    related = Autorisation.objects.select_related("organisation", "remplacera")
    autorisation = related.get_for(request.user, pk)
    erreur = ""
    if request.method == "POST":
        try:
            return _decide(request, autorisation)
        except ValidationError as error:
            erreur = " ".join(error.messages)
    preuve = getattr(autorisation, "preuve", None)
    named = autorisation.points.order_by("identifiant").values_list("identifiant", flat=True)
    context = {
        "autorisation": autorisation,
        "preuve": preuve,
        "rendu": validation.rendu(preuve) if preuve else "",
        "pages": apercu.PAGES,
        "identifiants": named[:POINTS_SHOWN],
        "autres_points": max(autorisation.nombre_points - POINTS_SHOWN, 0),
        "deja": partenaires.deja_autorises(request.user, autorisation, POINTS_SHOWN),
        "portees": [(portee.label, portee in autorisation.portees) for portee in Portee],
        "motif": request.POST.get("motif", ""),
        "max_motif": MAX_MOTIF,
        "erreur": erreur,
    }
    return render(request, "points/partenaires/examen.html", context)


def _decide(request: PageRequest, autorisation: Autorisation) -> HttpResponse:
    """Leads on to the next declaration that has its proof."""
    match request.POST.get("decision"):
        case "valider":
            validation.valider(autorisation=autorisation, user=request.user)
            messages.success(request, f"{autorisation} validée.")
        case "refuser":
            motif = request.POST.get("motif", "")
            validation.refuser(autorisation=autorisation, user=request.user, motif=motif)
            messages.success(request, f"{autorisation} refusée.")
        case _:
            raise PortalError("Choisissez de valider ou de refuser.")
    ready = partenaires.declarations_a_valider(request.user).filter(preuve__isnull=False)
    if following := ready.first():
        return redirect("points:examen", following.pk)
    return redirect("points:declarations")


@require_safe
@requires(Droit.VALIDER_AUTORISATION)
def preuve(request: PageRequest, pk: int) -> HttpResponse:
    contenu, type_mime = validation.montrer_preuve(autorisation_id=pk, user=request.user)
    headers = {"Cache-Control": "private, no-store", "X-Content-Type-Options": "nosniff"}
    return HttpResponse(contenu, content_type=type_mime, headers=headers)

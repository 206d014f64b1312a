"""The list of conflicts, and the page where a gestionnaire settles one."""

from collections.abc import Callable

from django.contrib import messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_http_methods

from points.filters import ConflitFilters
from points.models import Conflit, EtatConflit, Point
from points.selectors import partenaires
from points.services import conflits
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.ui.french import counted
from portal.ui.lists import BulkAction, Column, Listing

TONES: dict[str, str] = {EtatConflit.OUVERT: "warning", EtatConflit.CONFIRME: "success"}
DECISIONS: dict[str, tuple[Callable[..., Conflit], str]] = {
    "confirmer": (conflits.confirmer, "Emménagement confirmé : l’ancienne autorisation s’arrête."),
    "ecarter": (conflits.ecarter, "Emménagement écarté : votre autorisation reste valable."),
}


def _tone(conflit: Conflit) -> str:
    return TONES.get(conflit.etat, "neutral")


def _bulk(decision: str, label: str, icon: str, question: str) -> BulkAction:
    @transaction.atomic
    def run(request: PageRequest, chosen: QuerySet[Conflit]) -> str:
        undecided = list(chosen.filter(etat=EtatConflit.OUVERT))
        if not undecided:
            raise PortalError("Ces conflits sont déjà tranchés, ou sans objet.")
        settled = 0
        for conflit in undecided:
            # Confirming one may have closed another on the same point.
            conflit.refresh_from_db(fields=["etat"])
            if conflit.etat == EtatConflit.OUVERT:
                DECISIONS[decision][0](conflit=conflit, user=request.user)
                settled += 1
        return f"{counted(settled, 'conflit tranché', 'conflits tranchés')}."

    return BulkAction(decision, label, run, Droit.VALIDER_AUTORISATION, icon, question)


class Conflits(Listing):
    singular, plural, icon = "conflit", "conflits", "scale"
    empty_title = "Aucun conflit"
    empty_text = "Aucun partenaire n’a déclaré d’emménagement chez l’un de vos clients."
    filterset_class = ConflitFilters
    default_sort = "-ouvert_le"
    bulk_limit = 200
    columns = [
        Column("identifiant", "PRM ou PCE", url=Conflit.get_absolute_url, identifier=True),
        Column("notre_client", "Votre client", lambda c: c.contredite and c.contredite.client_nom),
        Column("client", "Occupant déclaré", lambda c: c.declaration.client_nom, css="secondary"),
        Column("depuis", "Arrivé le", lambda c: c.declaration.titulaire_depuis, css="secondary"),
        Column("partenaire", "Selon", lambda c: c.declaration.organisation.nom, css="secondary"),
        Column("etat", "État", lambda c: c.get_etat_display(), tone=_tone),
        Column("ouvert_le", "Ouvert le", sort="pk", css="secondary"),
    ]
    actions = [
        _bulk(
            "confirmer",
            "Confirmer",
            "check",
            "Confirmer ces emménagements ? Vos autorisations s’arrêteront sur ces points.",
        ),
        _bulk("ecarter", "Écarter", "x", "Écarter ces emménagements ?"),
    ]


@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.VALIDER_AUTORISATION)
def liste(request: PageRequest) -> HttpResponseBase:
    listing = Conflits(request, partenaires.conflits(request.user))
    return listing.respond("points/partenaires/conflits.html")


@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.VALIDER_AUTORISATION)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    conflit = get_object_or_404(partenaires.conflits(request.user), pk=pk)
    if request.method == "POST":
        if (decision := request.POST.get("decision", "")) not in DECISIONS:
            raise PortalError("Choisissez de confirmer ou d’écarter l’emménagement.")
        decide, message = DECISIONS[decision]
        decide(conflit=conflit, user=request.user)
        messages.success(request, message)
        return redirect(conflit)
    points = Point.objects.visible_to(request.user).select_related("adresse_installation")
    context = {
        "conflit": conflit,
        "tone": _tone(conflit),
        "point": points.filter(prm=conflit.identifiant).first(),
        "suivant": partenaires.conflits_ouverts(request.user).exclude(pk=pk).first(),
    }
    return render(request, "points/partenaires/conflit.html", context)

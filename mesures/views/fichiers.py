"""The files received from Enedis: the upload, the list, and each one's report."""

import django_filters
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_GET, require_http_methods, require_POST
from django_htmx.http import HttpResponseClientRedirect

from mesures.forms.fichiers import FichiersForm
from mesures.models import Ecart, Fichier, MotifEcart
from mesures.selectors import publications
from mesures.services.fichiers import copies, folder, opening, reception
from portal import identifiers
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import PortalError
from portal.ui.french import counted
from portal.ui.lists import Column, Listing


class FichierFilters(django_filters.FilterSet):
    q = django_filters.CharFilter("nom", "icontains", label="Nom ou n° de demande")
    flux = django_filters.ChoiceFilter(
        label="Flux",
        choices=[(flux, f"{flux} · {name}") for flux, name in Fichier.CONTENUS.items()],
        lookup_expr="startswith",
        empty_label="Tous",
    )
    etat = django_filters.ChoiceFilter(
        "job__etat", label="État", choices=list(Fichier.ETATS.items()), empty_label="Tous"
    )


class Fichiers(Listing):
    singular, plural, icon = "fichier", "fichiers", "file-archive"
    empty_title = "Aucun fichier"
    empty_text = "Chaque fichier déposé ici ou reçu d’Enedis s’affichera avec son rapport."
    filterset_class = FichierFilters
    default_sort = "-recu_le"
    columns = [
        Column("pk", "Fichier", str, url=Fichier.get_absolute_url, css="nowrap"),
        Column("contenu", "Contenu"),
        Column("etat", "État", tone=lambda each: each.tone),
        Column("points_charges", "Points chargés", css="number secondary"),
        Column("points_ecartes", "Écarts", css="number secondary"),
        Column("valeurs", "Valeurs", css="number secondary"),
        Column("source", "Origine", lambda each: each.get_source_display(), css="secondary"),
        Column("recu_le", "Reçu le", sort="pk", css="nowrap secondary"),
        Column("nom", "Nom", shown=False),
        Column("message", "Message", lambda each: each.job.message, shown=False),
    ]


class EcartFilters(django_filters.FilterSet):
    prm = django_filters.CharFilter(label="PRM", method="starting")
    motif = django_filters.ChoiceFilter(
        choices=MotifEcart.choices, label="Motif", empty_label="Tous"
    )

    def starting(self, ecarts: QuerySet[Ecart], name: str, typed: str) -> QuerySet[Ecart]:
        return ecarts.filter(prm__startswith=identifiers.compact(typed))


class Ecarts(Listing):
    singular, plural, icon = "écart", "écarts", "circle-check"
    empty_title = "Aucun écart à montrer"
    empty_text = "Le détail des écarts s’efface avec la copie du fichier."
    filterset_class = EcartFilters
    natural_order = ("pk",)
    columns = [
        Column("prm", "PRM", identifier=True),
        Column(
            "motif",
            "Motif",
            lambda each: each.get_motif_display(),
            tone=lambda each: "warning" if each.rechargeable else "danger",
        ),
        Column("valeurs", "Valeurs écartées", css="number secondary"),
        Column("message", "Détail", css="secondary"),
    ]


def _fichier(request: PageRequest, pk: int) -> Fichier:
    visible = Fichier.objects.visible_to(request.user).select_related("job__user", "affaire")
    return get_object_or_404(visible, pk=pk)


@require_http_methods(["GET", "POST"])
@requires(Droit.CHARGER_FICHIERS)
def liste(request: PageRequest) -> HttpResponseBase:
    if request.method == "POST":
        return _upload(request)
    context = {
        "form": FichiersForm(),
        "dossier": settings.SGE_FILES_DIR,
        "dossier_en_defaut": settings.SGE_FILES_DIR and folder.problem(),
        "retards": publications.en_retard(request.user),
    }
    fichiers = Fichier.objects.visible_to(request.user).select_related("job").defer("prms_cites")
    return Fichiers(request, fichiers).respond("mesures/fichiers/liste.html", context)


def _upload(request: PageRequest) -> HttpResponse:
    form = FichiersForm(request.POST, request.FILES)
    if not form.is_valid():
        raise PortalError(" ".join(str(each) for errors in form.errors.values() for each in errors))
    with transaction.atomic():
        received = [
            reception.deposer(
                user=request.user, file=each, nom=each.name, prm=form.cleaned_data["prm"]
            )
            for each in form.cleaned_data["fichier"]
        ]
    url = received[0].get_absolute_url()
    if len(received) > 1:
        url = reverse("mesures:fichiers")
        messages.success(request, f"{counted(len(received), 'fichier')} en cours de chargement.")
    return HttpResponseClientRedirect(url) if request.htmx else redirect(url)


@require_GET
@requires(Droit.CHARGER_FICHIERS)
def detail(request: PageRequest, pk: int) -> HttpResponseBase:
    fichier = _fichier(request, pk)
    context = {"fichier": fichier, "garde_jusqu_au": fichier.recu_le + copies.delay()}
    return Ecarts(request, fichier.rapport()).respond("mesures/fichiers/fichier.html", context)


@require_POST
@requires(Droit.CHARGER_FICHIERS)
def recharger(request: PageRequest, pk: int) -> HttpResponse:
    return redirect(reception.recharger(user=request.user, fichier=_fichier(request, pk)))


@require_GET
@requires(Droit.CHARGER_FICHIERS)
def compte_rendu(request: PageRequest, pk: int) -> HttpResponseBase:
    """The only file that can be taken back: any other holds measures, under the access rule."""
    fichier = _fichier(request, pk)
    if not (fichier.est_compte_rendu and fichier.garde):
        raise Http404
    journal.record("fichier.telecharge", user=request.user, objet=fichier)
    headers = {"Content-Disposition": content_disposition_header(True, fichier.nom) or "attachment"}
    return StreamingHttpResponse(
        opening.readable(fichier), content_type="application/octet-stream", headers=headers
    )

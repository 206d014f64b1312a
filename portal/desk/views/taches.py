import datetime as dt
from urllib.parse import urlsplit

import django_filters
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import Resolver404, resolve, reverse
from django.views.decorators.http import require_GET, require_POST
from django_htmx.http import HttpResponseClientRefresh, trigger_client_event

from points.models import Point
from portal import identifiers, paris
from portal.accounts.guards import PageRequest, admits, requires
from portal.accounts.roles import Droit
from portal.errors import Forbidden
from portal.imports.models import Lot
from portal.jobs import services
from portal.jobs.models import FAILED, Etat, Job
from portal.ui.forms import FrenchDateFilter
from portal.ui.lists import Column, Listing
from portal.ui.templatetags.ui import JOB_TONES


class TacheFilters(django_filters.FilterSet):
    point = django_filters.CharFilter(label="PRM ou PCE", method="of_point")
    etat = django_filters.ChoiceFilter(
        label="État",
        choices=[*Etat.choices, ("en_echec", "Échouée ou partielle")],
        empty_label="Tous",
        method="in_state",
    )
    depuis = FrenchDateFilter(label="Lancée depuis le", method="since")
    auteur = django_filters.ChoiceFilter(
        label="Lancée par", choices=[("moi", "Moi")], empty_label="Tout le monde", method="mine"
    )

    def of_point(self, jobs: QuerySet[Job], name: str, typed: str) -> QuerySet[Job]:
        return jobs.filter(point__startswith=identifiers.compact(typed))

    def since(self, jobs: QuerySet[Job], name: str, day: dt.date) -> QuerySet[Job]:
        # The second bound follows from the first, and has an index.
        return jobs.filter(cree_le__gte=paris.midnight(day), modifie_le__gte=paris.midnight(day))

    def in_state(self, jobs: QuerySet[Job], name: str, etat: str) -> QuerySet[Job]:
        return jobs.filter(etat__in=FAILED if etat == "en_echec" else [etat])

    def mine(self, jobs: QuerySet[Job], name: str, value: str) -> QuerySet[Job]:
        return jobs.filter(user=self.request.user)


class Taches(Listing):
    singular, plural, icon = "tâche", "tâches", "list-checks"
    empty_title = "Aucune tâche"
    empty_text = "Les collectes, les imports et les envois s’afficheront ici avec leur avancement."
    filterset_class = TacheFilters
    default_sort = "-cree_le"
    columns = [
        Column("libelle", "Tâche", url=lambda job: reverse("desk:tache", args=[job.pk])),
        Column("point", "PRM ou PCE", sort="point", identifier=True, css="secondary"),
        Column(
            "etat",
            "État",
            lambda job: job.get_etat_display(),
            sort="etat",
            tone=lambda job: JOB_TONES.get(job.etat, ""),
        ),
        Column(
            "avancement",
            "Avancement",
            lambda job: f"{job.pourcentage} %" if job.total else None,
            css="number secondary",
        ),
        Column("user", "Lancée par", lambda job: job.user.username, css="secondary"),
        Column("cree_le", "Lancée le", sort="pk", css="nowrap secondary"),
        Column("termine_le", "Terminée le", shown=False),
        Column("message", "Message", shown=False),
        Column("code_operateur", "Code de l’opérateur", shown=False),
    ]


@require_GET
@requires(Droit.LIRE_POINTS)
def liste(request: PageRequest) -> HttpResponseBase:
    jobs = Job.objects.visible_to(request.user).select_related("user")
    return Taches(request, jobs).respond("desk/taches.html")


@require_GET
@requires(Droit.LIRE_POINTS)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Job.objects.visible_to(request.user), pk=pk)
    if not request.htmx:
        return render(request, "desk/tache.html", {"job": job, "linked": _linked(request, job)})
    reload = "recharger" in request.GET
    if reload and not job.is_open:
        return HttpResponseClientRefresh()
    response = render(request, "ui/job_progress.html", {"job": job, "reload": reload})
    return response if job.is_open else trigger_client_event(response, "job-finished", {"id": pk})


def _linked(request: PageRequest, job: Job) -> bool:
    """All staff see a job, but not all may open its record, which it may also outlive."""
    path, user = urlsplit(job.url).path, request.user
    try:
        page = resolve(path)
    except Resolver404:
        return False
    if path == request.path or not admits(page.func, user):
        return False
    if page.view_name == "imports:lot":
        return Lot.objects.visible_to(user).filter(pk=page.kwargs["pk"]).exists()
    if "prm" in page.kwargs:
        return Point.objects.visible_to(user).filter(prm=page.kwargs["prm"]).exists()
    return True


@require_POST
@requires(Droit.LIRE_POINTS)
def annuler(request: PageRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Job.objects.visible_to(request.user), pk=pk)
    if job.user_id != request.user.pk:
        raise Forbidden("Seule la personne qui a lancé une tâche peut l’arrêter.")
    services.cancel(job=job, user=request.user)
    return HttpResponseClientRefresh() if request.htmx else redirect("desk:tache", pk)

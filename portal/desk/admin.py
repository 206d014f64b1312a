from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest

from portal.audit.admin_base import ReadOnlyAdmin
from portal.desk.models import Resume
from portal.errors import Conflict
from portal.jobs import services
from portal.jobs.models import OPEN, Job
from portal.ui import french


@admin.register(Job)
class JobAdmin(ReadOnlyAdmin[Job]):
    list_display = ["id", "libelle", "point", "etat", "avancement", "queue", "user", "cree_le"]
    list_display_links = ["id", "libelle"]
    list_filter = ["etat", "queue", "organisation"]
    list_select_related = ["user"]
    search_fields = ["point__exact", "request_id__exact", "user__username__exact"]
    search_help_text = "PRM ou PCE, référence de la requête, ou identifiant de l’utilisateur."
    ordering = ["-id"]
    actions = ["arreter"]

    @admin.display(description="avancement")
    def avancement(self, job: Job) -> str:
        return f"{job.fait} sur {job.total}" if job.total else ""

    def has_stop_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("jobs.change_job")

    @admin.action(description="Arrêter les tâches sélectionnées", permissions=["stop"])
    def arreter(self, request: HttpRequest, jobs: QuerySet[Job]) -> None:
        stopped = 0
        for job in jobs.filter(etat__in=OPEN):
            try:
                services.cancel(job=job, user=request.user)  # type: ignore[arg-type]
            except Conflict:
                continue
            stopped += 1
        messages.success(request, f"Arrêt demandé pour {french.counted(stopped, 'tâche')}.")


@admin.register(Resume)
class ResumeAdmin(ReadOnlyAdmin[Resume]):
    list_display = ["user", "frequence", "traite_le"]
    list_select_related = ["user"]
    search_fields = ["user__username"]

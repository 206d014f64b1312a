from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from portal.accounts.models import Organisation, User


class Etat(models.TextChoices):
    EN_ATTENTE = "en_attente", "En attente"
    EN_COURS = "en_cours", "En cours"
    TERMINEE = "terminee", "Terminée"
    PARTIELLE = "partielle", "Partielle"
    ECHOUEE = "echouee", "Échouée"
    ANNULEE = "annulee", "Annulée"


OPEN = (Etat.EN_ATTENTE, Etat.EN_COURS)
FAILED = (Etat.ECHOUEE, Etat.PARTIELLE)


class Queue(models.TextChoices):
    """Each has workers of its own, so a person never waits behind bulk work."""

    INTERACTIVE = "interactive", "Interactive"
    BULK = "bulk", "De masse"


class JobQuerySet(models.QuerySet["Job"]):
    def visible_to(self, user: User) -> "JobQuerySet":
        return self.filter(organisation=user.organisation_id) if user.est_partenaire else self


class Job(models.Model):
    """Background work. This row is the truth; the broker's message only wakes a worker."""

    kind = models.CharField("type", max_length=60)
    libelle = models.CharField("libellé", max_length=200)
    point = models.CharField("PRM ou PCE", max_length=14, blank=True, db_index=True)
    arguments = models.JSONField(default=dict, blank=True)
    url = models.CharField("page de suivi", max_length=200, blank=True)
    queue = models.CharField("file", max_length=12, choices=Queue)
    user = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name="utilisateur")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    # The scopes of the token that queued it, which bind the job too. Empty means no narrowing.
    droits = ArrayField(models.CharField(max_length=40), default=list, blank=True)
    request_id = models.CharField("requête", max_length=64)

    etat = models.CharField("état", max_length=12, choices=Etat, default=Etat.EN_ATTENTE)
    fait = models.PositiveIntegerField(default=0)
    total = models.PositiveIntegerField(default=0)
    message = models.TextField(blank=True)
    erreur_code = models.CharField("code d’erreur", max_length=60, blank=True)
    code_operateur = models.CharField("code de l’opérateur", max_length=40, blank=True)
    annulation_demandee = models.BooleanField("annulation demandée", default=False)
    tentatives = models.PositiveSmallIntegerField("échecs depuis le dernier progrès", default=0)

    executer_le = models.DateTimeField("à exécuter le", default=timezone.now)
    cree_le = models.DateTimeField("créée le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifiée le", auto_now=True, db_index=True)
    termine_le = models.DateTimeField("terminée le", null=True, blank=True)

    objects = JobQuerySet.as_manager()

    class Meta:
        verbose_name = "tâche"
        indexes = [
            models.Index(
                fields=["queue", "organisation", "executer_le"],
                condition=models.Q(etat__in=[etat.value for etat in OPEN]),
                name="job_due",
            ),
            models.Index(fields=["etat", "id"], name="job_etat"),
            models.Index(
                fields=["modifie_le"],
                condition=models.Q(etat__in=[etat.value for etat in FAILED]),
                name="job_failed",
            ),
            models.Index(fields=["user", "id"], name="job_user"),
        ]

    def __str__(self) -> str:
        return self.libelle

    @property
    def is_open(self) -> bool:
        return self.etat in OPEN

    @property
    def pourcentage(self) -> int:
        return 100 * self.fait // self.total if self.total else 0

import datetime as dt

from django.db import models
from django.db.models.functions import Now

SILENCE = dt.timedelta(seconds=30)
SCHEDULER = "scheduler"


class ProcessusQuerySet(models.QuerySet["Processus"]):
    def alive(self) -> "ProcessusQuerySet":
        return self.filter(vu_le__gt=Now() - SILENCE)


class Processus(models.Model):
    """A worker or scheduler on any machine, as its heartbeat last described it."""

    nom = models.CharField(max_length=300)
    role = models.CharField("file ou rôle", max_length=20)
    vu_le = models.DateTimeField("dernier signe de vie")
    recoit = models.BooleanField("reçoit des messages")

    objects = ProcessusQuerySet.as_manager()

    class Meta:
        verbose_name_plural = "processus"
        default_permissions = ["view"]
        constraints = [models.UniqueConstraint(fields=["nom", "role"], name="processus_unique")]

    def __str__(self) -> str:
        return f"{self.role} ({self.nom})"


class Echeance(models.Model):
    """When a nightly or otherwise infrequent task was last launched, by any scheduler."""

    tache = models.CharField("tâche", max_length=200, primary_key=True)
    lancee_le = models.DateTimeField("dernier lancement")

    class Meta:
        verbose_name = "tâche planifiée"
        verbose_name_plural = "tâches planifiées"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.tache


class Timeline(models.Model):
    """One row: the PostgreSQL timeline that the portal last ran on. See `failover.py`."""

    numero = models.PositiveBigIntegerField("numéro")

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return str(self.numero)

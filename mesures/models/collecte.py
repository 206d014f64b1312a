"""What was asked of Enedis, how far it has got, and what keeps being asked."""

import datetime as dt
import math

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse

from mesures import lacunes
from mesures.lacunes import Cause, Lacune, Motif
from mesures.models.serie import SerieFields
from mesures.periode import Periode
from mesures.regles import WINDOW_DAYS
from mesures.series import CadreAcces, Sens
from points.models import Point
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.accounts.viewer import Viewer
from portal.jobs.models import Job
from portal.soap import sge_codes


class Nature(models.TextChoices):
    PERIODE = "periode", "Période choisie"
    HISTORIQUE = "historique", "Tout l’historique"
    SUIVI = "suivi", "Suivi quotidien"


class CollecteQuerySet(models.QuerySet["Collecte"]):
    def visible_to(self, user: User | Viewer) -> "CollecteQuerySet":
        if not user.can(Droit.LIRE_POINTS):
            return self.none()
        return self.filter(job__organisation=user.organisation_id) if user.est_partenaire else self

    def detailed(self) -> "CollecteQuerySet":
        return self.select_related("point", "job__user").prefetch_related("volets")


class Collecte(models.Model):
    """One request of a user's. Its job holds its state and progress; its volets, the rest."""

    point = models.ForeignKey(Point, models.CASCADE, related_name="collectes")
    job = models.OneToOneField(Job, models.CASCADE, related_name="collecte", verbose_name="tâche")
    nature = models.CharField(max_length=10, choices=Nature)
    avis = ArrayField(models.TextField(), default=list, blank=True)

    objects = CollecteQuerySet.as_manager()

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Collecte n° {self.pk}"

    def get_absolute_url(self) -> str:
        return f"{reverse('mesures:collectes', args=[self.point.prm])}?collecte={self.pk}"

    @property
    def titre(self) -> str:
        if self.nature != Nature.PERIODE:
            return self.get_nature_display()
        return ", ".join(str(volet) for volet in self.volets.all())

    @property
    def valeurs_recues(self) -> int:
        return sum(volet.valeurs_recues for volet in self.volets.all())

    @property
    def periode(self) -> Periode:
        volets = self.volets.all()
        return Periode(min(volet.debut for volet in volets), max(volet.fin for volet in volets))

    @property
    def conseil(self) -> str:
        code = self.job.code_operateur
        return sge_codes.error(code).advice if code in sge_codes.CODES else ""

    def notify(self, avis: str) -> None:
        if avis and avis not in self.avis:
            self.avis.append(avis)
            self.save(update_fields=["avis"])


class Volet(SerieFields):
    """One series of a collection, worked through from `fin` back to `debut`."""

    collecte = models.ForeignKey(Collecte, models.CASCADE, related_name="volets")
    cadre_acces = models.CharField("cadre d’accès", max_length=14, choices=CadreAcces)
    debut = models.DateField("début")
    fin = models.DateField("fin (exclue)")
    curseur = models.DateField("traité depuis le")
    # A window that started on this day was refused: the cause is being sought by halves.
    butoir = models.DateField(null=True, blank=True)
    # Set once Enedis has refused the usual length of window.
    jours_par_appel = models.PositiveSmallIntegerField(null=True, blank=True)
    echecs = models.PositiveSmallIntegerField("fenêtres perdues de suite", default=0)
    valeurs_recues = models.PositiveIntegerField("valeurs reçues", default=0)
    jours_obtenus = models.PositiveIntegerField(default=0)
    jours_deja_complets = models.PositiveIntegerField("jours déjà complets", default=0)
    manques = models.JSONField(default=list, blank=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return str(self.key)

    @property
    def periode(self) -> Periode:
        return Periode(self.debut, self.fin)

    @property
    def reste(self) -> Periode:
        return Periode(self.debut, self.curseur)

    @property
    def lacunes(self) -> list[Lacune]:
        return lacunes.load(self.manques)

    @property
    def causes(self) -> list[Cause]:
        return lacunes.by_cause(self.lacunes)

    @property
    def window_days(self) -> int:
        return self.jours_par_appel or WINDOW_DAYS[self.type]

    def windows_in(self, periode: Periode) -> int:
        return math.ceil(len(periode) / self.window_days)

    def note(self, periode: Periode, motif: Motif, code: str = "", message: str = "") -> None:
        if periode:
            lacune = Lacune(periode.debut, periode.fin, motif.value, code, message)
            self.manques = lacunes.add(self.manques, lacune)

    def give_up(self, motif: Motif, code: str = "", message: str = "") -> None:
        self.note(self.reste, motif, code, message)
        self.curseur = self.debut


def volets_of(*, job: int) -> list[Volet]:
    """With their collection and its point, in one query."""
    volets = Volet.objects.select_related("collecte__point__alimentation_principale")
    return list(volets.filter(collecte__job=job))


class PremierJour(models.Model):
    """The earliest day that Enedis was found to serve, so that no later collection seeks it."""

    # Enedis may correct a contract's dates.
    TRUSTED_FOR = dt.timedelta(days=30)

    point = models.ForeignKey(Point, models.CASCADE, related_name="+", db_index=False)
    sens = models.CharField(max_length=10, choices=Sens)
    jour = models.DateField()
    constate_le = models.DateTimeField("constaté le", auto_now=True)

    class Meta:
        verbose_name = "premier jour servi"
        verbose_name_plural = "premiers jours servis"
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(fields=["point", "sens"], name="premier_jour_unique")
        ]

    def __str__(self) -> str:
        return f"Premier jour servi n° {self.pk}"


class Suivi(models.Model):
    """An organisation has this point's measures refreshed every night, in one user's name."""

    point = models.ForeignKey(Point, models.CASCADE, related_name="suivis", db_index=False)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name="demandé par")
    actif = models.BooleanField(default=True)
    par_fichiers = models.BooleanField(
        db_default=False,
        default=False,
        help_text="Enedis publie ses mesures chaque jour : les appels ne comblent que les trous.",
    )
    motif_arret = models.TextField("motif de l’arrêt", blank=True)
    prochain_le = models.DateTimeField("prochaine collecte")
    a_jour_le = models.DateField("à jour le", help_text="Jour de la dernière collecte réussie.")
    modifie_le = models.DateTimeField("modifié le", auto_now=True)

    class Meta:
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(fields=["point", "organisation"], name="suivi_unique")
        ]
        indexes = [
            models.Index(fields=["prochain_le"], condition=models.Q(actif=True), name="suivi_du")
        ]

    def __str__(self) -> str:
        return f"Suivi n° {self.pk}"

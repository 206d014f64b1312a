"""Bulk orders of histories (M023), which Enedis answers with files."""

import datetime as dt

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse

from mesures.periode import Periode
from mesures.series import Sens
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.jobs.models import Job


class TypeCommande(models.TextChoices):
    COURBE = "COURBE", "Courbe de charge"
    INDEX = "INDEX", "Index"
    ENERGIE = "ENERGIE", "Énergie quotidienne"
    PMAX = "PMAX", "Puissance maximale"
    FACTURATION = "FACTURATION", "Consommations facturées"


class EtatAffaire(models.TextChoices):
    A_ENVOYER = "a_envoyer", "À envoyer"
    INCERTAINE = "incertaine", "Sans réponse"
    ACCEPTEE = "acceptee", "Acceptée"
    REFUSEE = "refusee", "Refusée"
    ABANDONNEE = "abandonnee", "Non envoyée"


class EtatLigne(models.TextChoices):
    ATTENDU = "attendu", "Attendu"
    RECU = "recu", "Reçu"
    MANQUANT = "manquant", "Manquant"
    ECARTE = "ecarte", "Non commandé"


class CommandeQuerySet(models.QuerySet["Commande"]):
    def visible_to(self, user: User) -> "CommandeQuerySet":
        return self if user.can(Droit.CHARGER_FICHIERS) else self.none()


class Commande(models.Model):
    """One request of a user's, sent as the fewest affaires that Enedis's limits allow."""

    job = models.OneToOneField(Job, models.CASCADE, related_name="commande", verbose_name="tâche")
    types = ArrayField(models.CharField(max_length=12, choices=TypeCommande))
    sens = models.CharField(max_length=10, choices=Sens, blank=True)
    corrigees = models.BooleanField("courbes corrigées", default=False)
    debut = models.DateField("début")
    fin = models.DateField("fin (exclue)")
    points = models.PositiveIntegerField()
    avis = ArrayField(models.TextField(), default=list, blank=True)
    relance = models.OneToOneField(
        "self", models.SET_NULL, null=True, blank=True, related_name="relancee_par"
    )

    objects = CommandeQuerySet.as_manager()

    class Meta:
        verbose_name = "commande groupée"
        verbose_name_plural = "commandes groupées"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Commande n° {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("mesures:commande", args=[self.pk])

    @property
    def periode(self) -> Periode:
        return Periode(self.debut, self.fin)

    @property
    def titre(self) -> str:
        return ", ".join(TypeCommande(each).label for each in self.types).capitalize()


class Affaire(models.Model):
    """One call to Enedis: one type, direction and period, for a batch of points."""

    # Enedis gives up on a publication after this long.
    DELAI = dt.timedelta(hours=72)

    commande = models.ForeignKey(Commande, models.CASCADE, related_name="affaires")
    type = models.CharField(max_length=12, choices=TypeCommande)
    sens = models.CharField(max_length=10, choices=Sens)
    corrigees = models.BooleanField("corrigées", default=False)
    debut = models.DateField("début")
    fin = models.DateField("fin (exclue)")
    etat = models.CharField(
        "état", max_length=12, choices=EtatAffaire, default=EtatAffaire.A_ENVOYER
    )
    id_enedis = models.CharField("affaire Enedis", max_length=40, blank=True, db_index=True)
    envoyee_le = models.DateTimeField("envoyée le", null=True, blank=True, db_index=True)
    code_operateur = models.CharField("code d’Enedis", max_length=40, blank=True)
    message = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Affaire {self.id_enedis or f'n° {self.pk}'}"

    @property
    def periode(self) -> Periode:
        return Periode(self.debut, self.fin)

    @property
    def tone(self) -> str:
        tones = {"acceptee": "success", "incertaine": "warning", "refusee": "danger"}
        return tones.get(self.etat, "neutral")


class LigneCommande(models.Model):
    """One type of measure for one point of an order. Without an affaire, it was not ordered."""

    commande = models.ForeignKey(Commande, models.CASCADE, related_name="lignes")
    affaire = models.ForeignKey(Affaire, models.CASCADE, "lignes", null=True, blank=True)
    prm = models.CharField("PRM", max_length=14, db_index=True)
    type = models.CharField(max_length=12, choices=TypeCommande)
    motif = models.TextField(blank=True)
    recu_le = models.DateTimeField("reçu le", null=True, blank=True)

    class Meta:
        verbose_name = "ligne de commande"
        verbose_name_plural = "lignes de commande"
        default_permissions = []

    def __str__(self) -> str:
        return f"Ligne n° {self.pk}"

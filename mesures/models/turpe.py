"""The tariff data that an admin adds, and the savings that the rankings read."""

import datetime as dt

from django.contrib.postgres.fields import ArrayField
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from points.models import Point
from portal.accounts.models import Organisation


class GrilleTurpe(models.Model):
    """It replaces a shipped grid of the same first day. `coefficients` holds decimals as text."""

    nom = models.CharField(max_length=80, help_text="Par exemple « TURPE 7 (août 2027) ».")
    debut = models.DateField("premier jour", unique=True)
    dernier_jour = models.DateField(help_text="En général le 31 juillet suivant.")
    source = models.CharField(max_length=300, help_text="Le texte d’où viennent ces chiffres.")
    seconde_main = models.BooleanField(
        "chiffres de seconde main",
        default=True,
        help_text="Décochez une fois les chiffres lus dans le texte de la CRE ou d’Enedis. "
        "D’ici là, chaque calcul le signale.",
    )
    jours_par_an = models.PositiveSmallIntegerField(
        "diviseur des parts fixes", default=365, choices=[(365, "365 jours"), (366, "366 jours")]
    )
    coefficients = models.JSONField(default=dict, editable=False)

    class Meta:
        verbose_name = "grille TURPE"
        verbose_name_plural = "grilles TURPE"
        constraints = [
            models.CheckConstraint(
                condition=models.Q(dernier_jour__gte=models.F("debut")),
                name="grille_turpe_periode",
                violation_error_message="Le dernier jour ne peut pas précéder le premier.",
            )
        ]

    def __str__(self) -> str:
        return self.nom


class TauxCta(models.Model):
    debut = models.DateField("premier jour", unique=True, help_text="Il vaut jusqu’au suivant.")
    pourcent = models.DecimalField(
        "taux (%)",
        max_digits=5,
        decimal_places=2,
        validators=[MinValueValidator(0), MaxValueValidator(100)],
    )
    source = models.CharField(max_length=300)

    class Meta:
        verbose_name = "taux de CTA"
        verbose_name_plural = "taux de CTA"

    def __str__(self) -> str:
        return f"CTA du {self.debut:%d/%m/%Y}"


class HiverMobile(models.Model):
    """The mobile peak of one winter. A winter with no row is unknown, not free of peak days."""

    annee = models.PositiveSmallIntegerField(
        "année du début de l’hiver",
        unique=True,
        validators=[MinValueValidator(2017), MaxValueValidator(2198)],
        help_text="2026 pour l’hiver 2026-2027.",
    )
    plages = models.CharField(
        "heures de pointe", max_length=100, help_text="Par exemple « 7h-15h et 18h-20h »."
    )
    jours: "ArrayField[list[dt.date], list[dt.date]]" = ArrayField(
        models.DateField(), blank=True, default=list
    )
    source = models.CharField(max_length=300)

    class Meta:
        verbose_name = "hiver de pointe mobile"
        verbose_name_plural = "hivers de pointe mobile"

    def __str__(self) -> str:
        return f"Hiver {self.annee}-{self.annee + 1}"


def _euros(label: str) -> models.DecimalField:
    return models.DecimalField(label, max_digits=14, decimal_places=2)


class Economie(models.Model):
    """One point's study as one organisation could make it. Read it through `selectors.turpe`.

    Each `*_depuis` is the move-in under which that scope was read, or null if it was not: the row
    is shown only while the reader holds those scopes from no later a day.
    """

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="+", db_index=False)
    point = models.ForeignKey(Point, models.CASCADE, related_name="economies")
    contrat_depuis = models.DateField()
    mesures_depuis = models.DateField(null=True)
    courbe_depuis = models.DateField(null=True)
    debut = models.DateField("début")
    fin = models.DateField()
    jours = models.PositiveSmallIntegerField("jours mesurés")
    fiable = models.BooleanField()
    energie_kwh = models.BigIntegerField("consommation annuelle (kWh)")
    formule = models.CharField(max_length=12)
    puissances = models.CharField()
    cout = _euros("coût annuel")
    action = models.CharField(max_length=12)
    formule_conseillee = models.CharField("formule conseillée", max_length=12)
    puissances_conseillees = models.CharField("puissances conseillées")
    economie = _euros("économie annuelle")
    heures_depassement = models.DecimalField(
        "heures de dépassement", max_digits=6, decimal_places=1, null=True
    )
    calculee_le = models.DateTimeField("calculée le")

    class Meta:
        verbose_name = "économie de TURPE"
        verbose_name_plural = "économies de TURPE"
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(fields=["organisation", "point"], name="economie_unique")
        ]
        indexes = [models.Index(fields=["organisation", "economie", "id"], name="economie_rang")]

    def __str__(self) -> str:
        return f"Économie n° {self.pk}"

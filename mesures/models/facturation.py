from django.db import models

from mesures.models.serie import Grille
from mesures.series import Sens
from points.models import Point


class PeriodeFacturee(models.Model):
    """One line of Enedis's billing history, in either grid, cancelled or not.

    Never add these rows up: `mesures.facturation.retenir` says which of them count.
    """

    point = models.ForeignKey(
        Point, models.CASCADE, related_name="periodes_facturees", db_index=False
    )
    sens = models.CharField(max_length=10, choices=Sens, default=Sens.SOUTIRAGE)
    grille = models.CharField(max_length=12, choices=Grille)
    calendrier = models.CharField(blank=True)
    classe = models.CharField("classe temporelle", blank=True)
    classe_libelle = models.CharField("libellé de la classe", blank=True)
    debut = models.DateField("début")
    fin = models.DateField("fin (exclue)")
    energie_wh = models.BigIntegerField("énergie (Wh)")
    nature = models.CharField()
    statut = models.CharField()
    declencheur = models.CharField("déclencheur", blank=True)
    recue_le = models.DateTimeField("reçue le", auto_now_add=True)

    class Meta:
        verbose_name = "période facturée"
        verbose_name_plural = "périodes facturées"
        default_permissions = ["view"]
        indexes = [models.Index(fields=["point", "debut"], name="periode_facturee_point")]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(debut__lt=models.F("fin")), name="periode_facturee_dates"
            )
        ]

    def __str__(self) -> str:
        return f"Période facturée n° {self.pk}"

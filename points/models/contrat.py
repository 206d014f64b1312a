"""The guide's situationContractuelle. All of it is protected."""

from django.db import models

from points.models.columns import number, text
from points.models.point import Point


class StructureTarifaire(models.Model):
    point = models.OneToOneField(
        Point, models.CASCADE, primary_key=True, related_name="structure_tarifaire"
    )
    formule_tarifaire_acheminement_code = text("formule tarifaire (code)")
    formule_tarifaire_acheminement_libelle = text("formule tarifaire")
    puissance_souscrite_max_valeur = number("puissance souscrite")
    puissance_souscrite_max_unite = text("puissance souscrite (unité)")
    calendrier_frn_code = text("calendrier fournisseur (code)")
    calendrier_frn_libelle = text("calendrier fournisseur")

    class Meta:
        verbose_name = "structure tarifaire"
        verbose_name_plural = "structures tarifaires"
        indexes = [
            models.Index(
                fields=["puissance_souscrite_max_valeur", "point"], name="structure_puissance"
            )
        ]

    def __str__(self) -> str:
        return f"Structure tarifaire n° {self.pk}"


class LongueUtilisation(models.Model):
    structure = models.OneToOneField(
        StructureTarifaire, models.CASCADE, primary_key=True, related_name="longue_utilisation"
    )
    contexte_code = text("contexte (code)")
    contexte_libelle = text("contexte")
    forfait_valeur = number("forfait")
    forfait_unite = text("forfait (unité)")

    class Meta:
        verbose_name = "longue utilisation"
        verbose_name_plural = "longues utilisations"

    def __str__(self) -> str:
        return f"Longue utilisation n° {self.pk}"


class ClasseTemporelle(models.Model):
    """One step of the dénivelé de puissances."""

    structure = models.ForeignKey(
        StructureTarifaire, models.CASCADE, related_name="denivele_puissances"
    )
    code = text("code")
    libelle = text("libellé")
    puissance_valeur = number("puissance")
    puissance_unite = text("puissance (unité)")

    class Meta:
        verbose_name = "classe temporelle"
        verbose_name_plural = "classes temporelles"
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Classe temporelle n° {self.pk}"

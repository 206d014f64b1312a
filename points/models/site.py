"""Where a point is and how it is fed."""

from django.contrib.postgres.indexes import GinIndex
from django.db import models

from points.models.columns import number, text
from points.models.point import Point
from portal import words


class Adresse(models.Model):
    point = models.OneToOneField(
        Point, models.CASCADE, primary_key=True, related_name="adresse_installation"
    )
    escalier_et_etage_et_appartement = text("escalier, étage, appartement")
    batiment = text("bâtiment")
    numero_et_nom_voie = text("voie")
    lieu_dit = text("lieu-dit")
    code_postal = text("code postal")
    commune_code = text("commune (code)")
    commune_libelle = text("commune")
    mots = words.words_of(
        "batiment", "numero_et_nom_voie", "lieu_dit", "code_postal", "commune_libelle"
    )

    class Meta:
        verbose_name = "adresse"
        verbose_name_plural = "adresses"
        indexes = [
            GinIndex(fields=["mots"], name="adresse_mots"),
            models.Index(fields=["commune_libelle", "point"], name="adresse_commune"),
        ]

    def __str__(self) -> str:
        return ", ".join(part for part in (self.voie, self.ville) if part)

    @property
    def voie(self) -> str:
        return self.numero_et_nom_voie or self.lieu_dit

    @property
    def ville(self) -> str:
        return f"{self.code_postal} {self.commune_libelle}".strip()


class Alimentation(models.Model):
    point = models.OneToOneField(
        Point, models.CASCADE, primary_key=True, related_name="alimentation_principale"
    )
    domaine_tension_code = text("domaine de tension (code)")
    domaine_tension_libelle = text("domaine de tension")
    tension_livraison_code = text("tension de livraison (code)")
    tension_livraison_libelle = text("tension de livraison")
    mode_apres_compteur_code = text("mode après compteur (code)")
    mode_apres_compteur_libelle = text("mode après compteur")
    puissance_raccordement_soutirage_valeur = number("puissance de raccordement")
    puissance_raccordement_soutirage_unite = text("puissance de raccordement (unité)")

    class Meta:
        verbose_name = "alimentation"
        verbose_name_plural = "alimentations"

    def __str__(self) -> str:
        return f"Alimentation n° {self.pk}"

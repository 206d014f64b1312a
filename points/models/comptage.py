"""The guide's situationComptage: meters, their equipment and how they are read."""

from django.db import models

from points.models.columns import flag, number, text
from points.models.point import Point
from portal import moved
from portal.encryption import SecretField


class DispositifComptage(models.Model):
    point = models.OneToOneField(
        Point, models.CASCADE, primary_key=True, related_name="dispositif_comptage"
    )
    type_comptage_code = text("type de comptage (code)")
    type_comptage_libelle = text("type de comptage")

    class Meta:
        verbose_name = "dispositif de comptage"
        verbose_name_plural = "dispositifs de comptage"

    def __str__(self) -> str:
        return self.type_comptage_libelle or self.type_comptage_code


class Compteur(models.Model):
    dispositif = models.ForeignKey(DispositifComptage, models.CASCADE, related_name="compteurs")
    matricule = models.CharField(blank=True, db_index=True)
    localisation_code = text("localisation (code)")
    localisation_libelle = text("localisation")
    tic_activee = flag("télé-information activée")
    tic_standard = flag("télé-information en mode standard")
    tic_activable = flag("télé-information activable")
    plages_heures_creuses = text("heures creuses")

    class Meta:
        verbose_name = "compteur"
        verbose_name_plural = "compteurs"
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Compteur {self.matricule}".strip()


class TeleAcces(models.Model):
    """Protected as a whole."""

    compteur = models.OneToOneField(
        Compteur, models.CASCADE, primary_key=True, related_name="parametres_tele_acces"
    )
    numero_telephone = text("numéro de téléphone")
    numero_voie_aiguillage = models.BigIntegerField("voie d’aiguillage", null=True, blank=True)
    etat_ligne_telephonique = text("ligne téléphonique")
    fenetre_ecoute_heure_debut = models.TimeField(
        "début de la fenêtre d’écoute", null=True, blank=True
    )
    fenetre_ecoute_duree_valeur = number("durée de la fenêtre d’écoute")
    fenetre_ecoute_duree_unite = text("durée de la fenêtre d’écoute (unité)")
    cle = SecretField("clé", null=True, editable=False)

    class Meta:
        verbose_name = "télé-accès"
        verbose_name_plural = "télé-accès"

    def __str__(self) -> str:
        return f"Télé-accès n° {self.pk}"


class PosteHoraire(models.Model):
    compteur = models.ForeignKey(Compteur, models.CASCADE, related_name="programmation_horaire")
    code = text("code")
    libelle = text("libellé")
    periodes_horaires = text("périodes horaires")

    class Meta:
        verbose_name = "poste horaire"
        verbose_name_plural = "postes horaires"
        ordering = ["id"]

    def __str__(self) -> str:
        return self.libelle or self.code


class Disjoncteur(models.Model):
    dispositif = models.OneToOneField(
        DispositifComptage, models.CASCADE, primary_key=True, related_name="disjoncteur"
    )
    calibre_code = text("calibre (code)")
    calibre_libelle = text("calibre")

    class Meta:
        verbose_name = "disjoncteur"
        verbose_name_plural = "disjoncteurs"

    def __str__(self) -> str:
        return f"Disjoncteur n° {self.pk}"


class Relais(models.Model):
    dispositif = models.OneToOneField(
        DispositifComptage, models.CASCADE, primary_key=True, related_name="relais"
    )
    plage_heures_creuses = text("heures creuses")

    class Meta:
        verbose_name = "relais"
        verbose_name_plural = "relais"

    def __str__(self) -> str:
        return f"Relais n° {self.pk}"


class TransformateurCourant(models.Model):
    dispositif = models.OneToOneField(
        DispositifComptage, models.CASCADE, primary_key=True, related_name="transformateur_courant"
    )
    calibre_code = text("calibre (code)")
    calibre_libelle = text("calibre")
    couplage_code = text("couplage (code)")
    couplage_libelle = text("couplage")
    classe_precision_code = text("classe de précision (code)")
    classe_precision_libelle = text("classe de précision")
    position_code = text("position (code)")
    position_libelle = text("position")

    class Meta:
        verbose_name = "transformateur de courant"
        verbose_name_plural = "transformateurs de courant"

    def __str__(self) -> str:
        return f"Transformateur de courant n° {self.pk}"


class TransformateurTension(models.Model):
    dispositif = models.OneToOneField(
        DispositifComptage, models.CASCADE, primary_key=True, related_name="transformateur_tension"
    )
    calibre_code = text("calibre (code)")
    calibre_libelle = text("calibre")
    couplage_code = text("couplage (code)")
    couplage_libelle = text("couplage")
    classe_precision_code = text("classe de précision (code)")
    classe_precision_libelle = text("classe de précision")

    class Meta:
        verbose_name = "transformateur de tension"
        verbose_name_plural = "transformateurs de tension"

    def __str__(self) -> str:
        return f"Transformateur de tension n° {self.pk}"


class CaracteristiquesReleve(models.Model):
    """`media_releve` is protected."""

    point = models.OneToOneField(Point, models.CASCADE, primary_key=True, related_name="releve")
    mode_traitement_code = text("mode de traitement (code)")
    mode_traitement_libelle = text("mode de traitement")
    periodicite_code = text("périodicité (code)")
    periodicite_libelle = text("périodicité")
    plage_releve_code = text("plage de relève (code)")
    plage_releve_libelle = text("plage de relève")
    mode_releve_code = text("mode de relève (code)")
    mode_releve_libelle = text("mode de relève")
    media_releve_code = text("média de relève (code)")
    media_releve_libelle = text("média de relève")
    futures_plages_heures_creuses_code = text("futures heures creuses (code)")
    futures_plages_heures_creuses_libelle = text("futures heures creuses")

    class Meta:
        verbose_name = "relève"
        verbose_name_plural = "relèves"

    def __str__(self) -> str:
        return f"Relève n° {self.pk}"


class FutureProgrammation(models.Model):
    """The hours that the meter would get under one formule tarifaire."""

    point = models.ForeignKey(Point, models.CASCADE, related_name="futures_programmations_horaires")
    code = text("code")
    libelle = text("libellé")

    class Meta:
        verbose_name = "future programmation"
        verbose_name_plural = "futures programmations"
        ordering = ["id"]

    def __str__(self) -> str:
        return self.libelle or self.code


class FuturPosteHoraire(models.Model):
    programmation = models.ForeignKey(
        FutureProgrammation, models.CASCADE, related_name="programmation_horaire"
    )
    code = text("code")
    libelle = text("libellé")
    periodes_horaires = text("périodes horaires")

    class Meta:
        verbose_name = "futur poste horaire"
        verbose_name_plural = "futurs postes horaires"
        ordering = ["id"]

    def __str__(self) -> str:
        return self.libelle or self.code


moved.keep_old_names(__name__)

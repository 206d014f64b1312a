"""The code lists of a CHF."""

from django.db import models


class Tarif(models.TextChoices):
    T1 = "T1", "T1"
    T2 = "T2", "T2"
    T3 = "T3", "T3"
    T4 = "T4", "T4"
    TP = "TP", "TP"


# A bill may show one of the last three, but a CHF cannot ask for them.
TARIFS_ACTUELS = [(code, code) for code in (*Tarif.values, "TF", "TB", "TG")]
TARIFS_A_CAPACITE = (Tarif.T4, Tarif.TP)


class Frequence(models.TextChoices):
    SEMESTRIELLE = "6M", "6M · semestrielle"
    MENSUELLE = "1M", "1M · mensuelle (Gazpar)"
    MM = "MM", "MM · mensuelle"
    JJ = "JJ", "JJ · journalière"
    JM = "JM", "JM · journalière, publiée au mois"


class Accord(models.TextChoices):
    """What Annex B says of a tariff with a reading frequency."""

    OK = "ok", "Autorisée"
    TOLERE = "tolere", "Tolérée"
    KO = "ko", "Interdite"


PROFILS = [(f"P0{number}", f"P0{number}") for number in range(11, 20)]


class Prestation(models.TextChoices):
    RELEVE_SPECIALE = "1", "Relève spéciale"
    INDEX_CALCULE = "3", "Index calculé"
    TELERELEVE = "12", "Télé-relevé"


class TypeClient(models.TextChoices):
    PARTICULIER = "particulier", "Particulier"
    PROFESSIONNEL = "professionnel", "Professionnel"


class Civilite(models.TextChoices):
    MADAME = "Mme", "Madame"
    MONSIEUR = "Mr", "Monsieur"
    MADEMOISELLE = "Mlle", "Mademoiselle"


class Sens(models.TextChoices):
    PRECEDENT = "precedent", "Créneaux précédents"
    SUIVANT = "suivant", "Créneaux suivants"


class SiRendezVous(models.TextChoices):
    """What the sender wants done, at once, if GRDF opens an appointment dialogue."""

    DEMANDER = "demander", "Me demander"
    ACCEPTER = "accepter", "Réserver le créneau demandé s’il est libre, sinon me demander"
    DATE_DEMANDEE = "date_demandee", "Garder la date demandée, sans rendez-vous"


class NatureIndex(models.TextChoices):
    """How GRDF obtained the opening index."""

    TELERELEVE = "telereleve", "Télé-relevé"
    RELEVE = "releve", "Relevé par un technicien"
    AUTO_RELEVE = "auto_releve", "Auto-relevé"
    CALCULE = "calcule", "Calculé"


class Operation(models.TextChoices):
    """OMEGA's seven operations; `omega.wire` has their names on the wire."""

    VERIFIER = "verifier", "Vérification de la recevabilité"
    CREER = "creer", "Création de la demande"
    PROPOSER = "proposer", "Proposition d’un créneau"
    ACCEPTER = "accepter", "Confirmation du rendez-vous"
    PAGINER = "paginer", "Recherche d’autres créneaux"
    RENONCER = "renoncer", "Enregistrement sans rendez-vous"
    ABANDONNER = "abandonner", "Abandon de la demande"

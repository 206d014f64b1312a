"""The code lists of an authorisation."""

from django.db import models


class Portee(models.TextChoices):
    DONNEES_CONTRACTUELLES = "donnees_contractuelles", "Données contractuelles"
    MESURES = "mesures", "Consommations, index et puissances maximales"
    COURBE = "courbe", "Courbe de charge"
    CHANGEMENT_FOURNISSEUR = "changement_fournisseur", "Changement de fournisseur"


PORTEES_ELECTRICITE = (Portee.DONNEES_CONTRACTUELLES, Portee.MESURES, Portee.COURBE)


class TypeClient(models.TextChoices):
    PERSONNE = "personne", "Particulier"
    ENTREPRISE = "entreprise", "Entreprise ou collectivité"


class Mode(models.TextChoices):
    """How the customer gave their consent. Blank where nobody said."""

    SIGNE = "signe", "Signature sur papier"
    ELECTRONIQUE = "electronique", "Signature électronique"
    ORAL = "oral", "Accord oral enregistré"


# What an operator's auditor asks to see for each mode.
PREUVES_ATTENDUES = {
    Mode.SIGNE.value: "Document signé",
    Mode.ELECTRONIQUE.value: "Document et certificat de signature électronique",
    Mode.ORAL.value: "Enregistrement de l’appel",
    "": "Document signé ou enregistrement",
}


class Statut(models.TextChoices):
    VALIDE = "valide", "Valide"
    EXPIREE = "expiree", "Expirée"
    REVOQUEE = "revoquee", "Révoquée"
    REMPLACEE = "remplacee", "Remplacée"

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


class Statut(models.TextChoices):
    VALIDE = "valide", "Valide"
    EXPIREE = "expiree", "Expirée"
    REVOQUEE = "revoquee", "Révoquée"
    REMPLACEE = "remplacee", "Remplacée"

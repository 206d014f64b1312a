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
    EN_ATTENTE = "en_attente", "À valider"
    REFUSEE = "refusee", "Refusée"


class Validation(models.TextChoices):
    """Where the declaration of a partner *sur validation* stands."""

    NON_REQUISE = "non_requise", "Non requise"
    EN_ATTENTE = "en_attente", "En attente"
    ACCEPTEE = "acceptee", "Acceptée"
    REFUSEE = "refusee", "Refusée"


class EtatConflit(models.TextChoices):
    OUVERT = "ouvert", "À trancher"
    CONFIRME = "confirme", "Confirmé"
    ECARTE = "ecarte", "Écarté"
    # One of the two authorisations was corrected, or the supplier's ended, before any decision.
    CADUC = "caduc", "Sans objet"

"""What each operator and each of its operations is called in the journal."""

OPERATORS = {"SGE": "Enedis", "OMEGA": "GRDF"}
OPERATIONS = {
    "consulterDonneesTechniquesContractuelles": "consultation du point",
    "consulterMesuresDetaillees": "mesures détaillées",
    "consulterMesuresDetailleesV3": "mesures détaillées",
    "consulterMesures": "historique de facturation",
    "rechercherPoint": "recherche d’un point",
    "commanderServicesAccesDonnees": "commande d’un service d’accès",
    "commanderRenouvellementServicesAccesDonnees": "prolongation d’un service d’accès",
    "commanderModificationOptionsServicesAccesDonnees": "modification d’un service d’accès",
    "commanderArretServicesAccesDonnees": "arrêt d’un service d’accès",
    "rechercherServicesAccesDonnees": "liste des services d’accès",
    "commandeHistoriqueDonneesMesuresFines": "commande groupée de mesures",
    "commandeHistoriqueDonneesMesuresFacturantes": "commande groupée de consommations facturées",
    "VerifierRecevabiliteCHF": "vérification de la recevabilité",
    "CreerDemandeCHF": "création de la demande",
    "ProposerDatePlage": "proposition d’un créneau",
    "AccepterRdv": "confirmation du rendez-vous",
    "DemanderPrecSuiv": "recherche d’autres créneaux",
    "AbandonnerRdv": "enregistrement sans rendez-vous",
    "AbandonnerDemande": "abandon de la demande",
}


def label(operator: str, operation: str) -> str:
    """An operation that is not listed keeps the name that it has on the wire."""
    return f"{OPERATORS.get(operator, operator)}\u00a0: {OPERATIONS.get(operation, operation)}"

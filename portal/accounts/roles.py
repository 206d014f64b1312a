"""The named permissions, and the five roles that bundle them."""

from django.db import models


class Droit(models.TextChoices):
    """In templates: `perms.accounts.lire_points`."""

    LIRE_POINTS = "lire_points", "Voir les points enregistrés"
    CONSULTER_ENEDIS = "consulter_enedis", "Consulter un point chez Enedis"
    MARQUER_TITULAIRE = "marquer_titulaire", "Marquer un point comme fourni par nous"
    LIRE_AUTORISATIONS = "lire_autorisations", "Voir les autorisations et leurs preuves"
    DECLARER_AUTORISATION = "declarer_autorisation", "Déclarer une autorisation"
    REVOQUER_AUTORISATION = "revoquer_autorisation", "Révoquer une autorisation"
    VALIDER_AUTORISATION = "valider_autorisation", "Valider ce que déclarent les partenaires"
    UTILISER_AUTORISATION = "utiliser_autorisation", "Agir et lire sous une autorisation"
    VOIR_CLE_TELEACCES = "voir_cle_teleacces", "Révéler la clé de télé-accès d’un compteur"
    COLLECTER_MESURES = "collecter_mesures", "Collecter des mesures"
    CHARGER_FICHIERS = "charger_fichiers", "Charger les fichiers d’Enedis et lui en commander"
    LIRE_DEMANDES = "lire_demandes", "Voir les demandes de changement de fournisseur"
    PREPARER_DEMANDE = "preparer_demande", "Préparer un changement de fournisseur"
    ENVOYER_DEMANDE = "envoyer_demande", "Envoyer et conduire un changement de fournisseur"
    IMPORTER = "importer", "Importer des sites"
    GERER_INTEGRATION = "gerer_integration", "Gérer ses jetons d’API et suivre les webhooks"
    LIRE_JOURNAL = "lire_journal", "Lire le journal et constituer un dossier d’audit"
    GERER_DONNEES_CLIENT = "gerer_donnees_client", "Exporter et effacer les données d’un client"


class Role(models.TextChoices):
    CONSEILLER = "conseiller", "Conseiller"
    GESTIONNAIRE = "gestionnaire", "Gestionnaire"
    AUDITEUR = "auditeur", "Auditeur"
    ADMIN = "admin", "Administrateur"
    PARTENAIRE = "partenaire", "Partenaire"


_LECTURE = {Droit.LIRE_POINTS, Droit.LIRE_AUTORISATIONS, Droit.LIRE_DEMANDES}
_CONSEIL = _LECTURE | {
    Droit.CONSULTER_ENEDIS,
    Droit.DECLARER_AUTORISATION,
    Droit.REVOQUER_AUTORISATION,
    Droit.UTILISER_AUTORISATION,
    Droit.COLLECTER_MESURES,
    Droit.CHARGER_FICHIERS,
    Droit.PREPARER_DEMANDE,
}

DROITS: dict[Role, set[Droit]] = {
    Role.CONSEILLER: _CONSEIL,
    Role.GESTIONNAIRE: _CONSEIL
    | {Droit.ENVOYER_DEMANDE, Droit.IMPORTER, Droit.VOIR_CLE_TELEACCES, Droit.MARQUER_TITULAIRE}
    | {Droit.VALIDER_AUTORISATION},
    Role.AUDITEUR: _LECTURE | {Droit.LIRE_JOURNAL},
    Role.ADMIN: _CONSEIL
    | {Droit.LIRE_JOURNAL, Droit.GERER_DONNEES_CLIENT, Droit.GERER_INTEGRATION},
    Role.PARTENAIRE: (_CONSEIL - {Droit.CHARGER_FICHIERS})
    | {Droit.ENVOYER_DEMANDE, Droit.GERER_INTEGRATION},
}

# These reach across organisations, so no group can hand them to a partner.
SUPPLIER_ONLY = {
    Droit.CHARGER_FICHIERS,
    Droit.LIRE_JOURNAL,
    Droit.GERER_DONNEES_CLIENT,
    Droit.MARQUER_TITULAIRE,
    Droit.VALIDER_AUTORISATION,
    Droit.VOIR_CLE_TELEACCES,
}


def role_label(group_name: str) -> str:
    """An admin may add groups beside the five roles: those go by their own name."""
    return Role(group_name).label if group_name in Role.values else group_name

from typing import Any

from django.db import models

from demandes import codes


def _texte(label: str, longueur: int, **options: Any) -> "models.CharField[str, str]":
    return models.CharField(label, max_length=longueur, blank=True, **options)


def _nombre(label: str, aide: str = "") -> "models.PositiveBigIntegerField[Any, int | None]":
    return models.PositiveBigIntegerField(label, null=True, blank=True, help_text=aide)


class Chf(models.Model):
    """The fields of a switch that a user fills in. A draft keeps them even if they break a rule."""

    pce = models.CharField("PCE", max_length=14, help_text="14 chiffres, ou GI et 6 chiffres.")
    code_postal = _texte(
        "code postal du site", 10, help_text="Permet à GRDF de repérer une erreur de PCE."
    )
    cad = _texte("contrat d’acheminement (CAD)", 30)

    type_client = _texte("type de client", 13, choices=codes.TypeClient)
    civilite = _texte("civilité", 4, choices=codes.Civilite)
    prenom = _texte("prénom", 100)
    nom = _texte("nom", 100)
    raison_sociale = _texte("raison sociale", 200)
    siret = _texte("SIRET", 20)
    naf = _texte("code NAF", 10)
    telephone_portable = _texte("téléphone portable", 30)
    telephone_fixe = _texte("téléphone fixe", 30)
    email = _texte("e-mail", 254)

    courrier_egal_pce = models.BooleanField("envoyer le courrier à l’adresse du site", default=True)
    courrier_nom = _texte("destinataire", 200)
    courrier_numero = _texte("numéro", 10)
    courrier_rue = _texte("rue", 200)
    courrier_complement = _texte("complément d’adresse", 200)
    courrier_code_postal = _texte("code postal", 12)
    courrier_commune = _texte("commune", 100)
    courrier_pays = _texte("pays", 60, help_text="Vide pour la France.")
    courrier_email = _texte("e-mail du destinataire", 254)

    vente_a_distance = models.BooleanField(
        "contrat signé à distance ou hors établissement", default=False
    )
    contrat_signe_le = models.DateField("contrat signé le", null=True, blank=True)
    execution_anticipee = models.BooleanField(
        "le client a expressément demandé à commencer avant la fin de son délai de rétractation",
        default=False,
    )

    date_demandee = models.DateField("date demandée", null=True, blank=True)
    tarif_actuel = _texte(
        "tarif actuel", 2, choices=codes.TARIFS_ACTUELS, help_text="Il figure sur la facture."
    )
    tarif = _texte("tarif demandé", 2, choices=codes.Tarif)
    frequence_releve = _texte("fréquence de relève", 2, choices=codes.Frequence)
    car_kwh = _nombre("CAR (kWh/an)", "Consommation annuelle de référence.")
    profil = _texte("profil", 4)
    offre_historique = models.BooleanField("offre historique", default=False)
    cja_annuelle = _nombre("CJA annuelle (kWh/j)", "Capacité journalière d’acheminement.")
    # {"date": "YYYY-MM", "valeur": kWh a day}, and a list of the same with whole dates.
    cja_mensuelle = models.JSONField("CJA mensuelle supplémentaire", null=True, blank=True)
    cja_journalieres = models.JSONField(
        "CJA journalières supplémentaires", default=list, blank=True
    )

    option_prestation = _texte("index de bascule", 2, choices=codes.Prestation)
    index_releve = _nombre("index auto-relevé (m³)")
    index_releve_date = models.DateField("auto-relevé le", null=True, blank=True)
    index_client = _nombre("index client (m³)")
    index_client_date = models.DateField("lu par le client le", null=True, blank=True)
    compteur_coupe = models.BooleanField("le compteur est coupé", default=False)
    plage = _texte("plage horaire", 20)

    contact_nom = _texte("nom du contact", 100)
    contact_telephone = _texte("téléphone du contact", 30)
    contact_code_acces = _texte("code d’accès", 30)
    contact_complement = _texte("précisions d’accès", 200)

    reference = _texte("votre référence", 50, help_text="Reprise dans le suivi d’OMEGA.")
    commentaire = _texte("commentaire pour GRDF", 255)
    commentaire_fournisseur = _texte("commentaire fournisseur (PDLA)", 255)

    class Meta:
        abstract = True

    def saisie(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in CHAMPS}

    @property
    def client(self) -> str:
        return self.raison_sociale or f"{self.prenom} {self.nom}".strip()


CHAMPS: dict[str, "models.Field[Any, Any]"] = {field.name: field for field in Chf._meta.fields}

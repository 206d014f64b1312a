"""What billing needs of a switch. The export, the API and the webhook all read it here."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from demandes.etats import Etat
from demandes.models import Demande, DemandeQuerySet
from portal.accounts.models import User


@dataclass(frozen=True)
class Donnee:
    nom: str
    libelle: str
    source: str | Callable[[Demande], Any] = ""
    personnelle: bool = True

    def de(self, demande: Demande) -> Any:
        source = self.source or self.nom
        return attrgetter(source)(demande) if isinstance(source, str) else source(demande)


def _car(demande: Demande) -> int | None:
    return demande.car_kwh if demande.car_retenue_kwh is None else demande.car_retenue_kwh


def _adresse(demande: Demande) -> str:
    """Blank when mail goes to the site, whose address GRDF does not give."""
    if demande.courrier_egal_pce:
        return ""
    lignes = (
        demande.courrier_nom,
        f"{demande.courrier_numero} {demande.courrier_rue}".strip(),
        demande.courrier_complement,
        f"{demande.courrier_code_postal} {demande.courrier_commune}".strip(),
        demande.courrier_pays,
    )
    return ", ".join(filter(None, lignes))


DONNEES = (
    Donnee("reference", "Référence", "reference_envoyee"),
    Donnee("numero", "Numéro OMEGA", personnelle=False),
    Donnee("client", "N° de client", "fiche_client_id", personnelle=False),
    Donnee("civilite", "Civilité"),
    Donnee("client_nom", "Client", "client"),
    Donnee("siret", "SIRET"),
    Donnee("email", "E-mail"),
    Donnee("telephone", "Téléphone", lambda each: each.telephone_portable or each.telephone_fixe),
    Donnee("contact_nom", "Contact sur place"),
    Donnee("contact_telephone", "Téléphone du contact"),
    Donnee("adresse_courrier", "Adresse du courrier", _adresse),
    Donnee("pce", "PCE", personnelle=False),
    Donnee("code_postal", "Code postal du site"),
    Donnee("cad", "CAD", personnelle=False),
    Donnee("tarif", "Tarif", personnelle=False),
    Donnee("frequence_releve", "Fréquence de relève", personnelle=False),
    Donnee("car_kwh", "CAR (kWh/an)", _car),
    Donnee("profil", "Profil", lambda each: each.profil_retenu or each.profil),
    Donnee("cja_annuelle", "CJA annuelle (kWh/j)"),
    Donnee("date_effet", "Date d’effet", personnelle=False),
    Donnee("index_depart", "Index de départ (m³)"),
    Donnee("nature_index", "Nature de l’index"),
)


def a_facturer(user: User) -> DemandeQuerySet:
    return Demande.objects.visible_to(user).filter(etat=Etat.EFFECTIVE, effacee_le=None)


def fiche(demande: Demande) -> dict[str, Any]:
    suivi = {"demande": demande.pk, "version": demande.version, "etat": str(demande.etat)}
    return suivi | {each.nom: each.de(demande) for each in DONNEES}


def evenement(demande: Demande) -> tuple[dict[str, Any], dict[str, Any]]:
    """`fiche` in JSON values: what any subscriber may be sent, then the personal data."""
    valeurs = {
        nom: each.isoformat() if isinstance(each, dt.date) else each
        for nom, each in fiche(demande).items()
    }
    personnelles = {each.nom: valeurs.pop(each.nom) for each in DONNEES if each.personnelle}
    return valeurs, personnelles

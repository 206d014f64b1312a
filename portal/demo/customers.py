"""The demo's customers. The first PRMs and PCEs of the sandbox are left for the visitor to try."""

from dataclasses import dataclass, field
from typing import Any

from portal.accounts.roles import Role
from portal.sandbox.omega import catalogue as gaz
from portal.sandbox.sge import catalogue as elec


@dataclass(frozen=True)
class Customer:
    nom: str
    prms: tuple[str, ...] = ()
    pce: str = ""
    siret: str = ""
    adviser: Role = Role.CONSEILLER
    days_left: int = 300
    with_history: bool = False
    # The last service called: creer, verifier, marquer_prete, envoyer or constater_effet.
    last_step: str = "envoyer"
    chf: dict[str, Any] = field(default_factory=dict)
    days_to_switch: int = 21


def _house(number: int) -> str:
    return elec.ordinary_prm(900_001 + 10 * number)


def _shop(number: int) -> str:
    return elec.ordinary_prm(900_003 + 10 * number)


def _gazpar(number: int) -> str:
    return gaz.ordinary_pce(900_000 + number)


_SEMESTRIEL = {
    "frequence_releve": "6M",
    "option_prestation": "1",
    "plage": "DM",
    "contact_nom": "Dominique Fictif",
    "contact_telephone": "06 39 98 00 01",
}

CUSTOMERS = [
    Customer("Camille Exemple", (_house(0),), _gazpar(0), with_history=True),
    Customer(
        "Boulangeries Fictives",
        (_shop(0), _shop(1)),
        siret="00000000000018",
        adviser=Role.GESTIONNAIRE,
        with_history=True,
    ),
    Customer("Atelier Imaginaire", (elec.C4,), siret="00000000000026", with_history=True),
    Customer("Noa Prototype", (elec.C5_CALENDRIERS, elec.C5_SAUT), with_history=True),
    Customer("Usine de Démonstration", (elec.C2,), siret="00000000000034", days_left=12),
    Customer("Dominique Fictif", (elec.P4,), gaz.SYNCHRO, days_left=25, chf=_SEMESTRIEL),
    Customer("Claude Modèle", (_house(1),), gaz.TELEPHONE),
    Customer("Sacha Spécimen", pce=gaz.INTERROMPU_CREE),
    Customer("Alix Essai", pce=gaz.NON_RECEVABLE, last_step="verifier"),
    Customer("Charlie Ébauche", pce=_gazpar(1), last_step="creer"),
    Customer("Lou Prototype", pce=_gazpar(3), last_step="marquer_prete"),
    Customer("Noa Maquette", pce=_gazpar(4), days_to_switch=0),
    Customer("Eden Gabarit", pce=_gazpar(5), days_to_switch=0, last_step="constater_effet"),
    Customer(
        "Maxime Factice", (_house(2),), _gazpar(2), adviser=Role.PARTENAIRE, last_step="verifier"
    ),
]
WITHOUT_AUTORISATION = [elec.C5_TRI, elec.C5_NON_COMMUNICANT]

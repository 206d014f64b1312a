from points.codes import PORTEES_ELECTRICITE, Portee, Statut, TypeClient
from points.models.autorisation import Autorisation, AutorisationPoint, Preuve
from points.models.comptage import (
    Compteur,
    Disjoncteur,
    DispositifComptage,
    FutureProgrammation,
    FuturPosteHoraire,
    PosteHoraire,
    Relais,
    Releve,
    TeleAcces,
    TransformateurCourant,
    TransformateurTension,
)
from points.models.contrat import ClasseTemporelle, LongueUtilisation, StructureTarifaire
from points.models.point import Changement, Point, Portefeuille
from points.models.site import Adresse, Alimentation

__all__ = [
    "PORTEES_ELECTRICITE",
    "Adresse",
    "Alimentation",
    "Autorisation",
    "AutorisationPoint",
    "Changement",
    "ClasseTemporelle",
    "Compteur",
    "Disjoncteur",
    "DispositifComptage",
    "FuturPosteHoraire",
    "FutureProgrammation",
    "LongueUtilisation",
    "Point",
    "Portee",
    "Portefeuille",
    "PosteHoraire",
    "Preuve",
    "Relais",
    "Releve",
    "Statut",
    "StructureTarifaire",
    "TeleAcces",
    "TransformateurCourant",
    "TransformateurTension",
    "TypeClient",
]

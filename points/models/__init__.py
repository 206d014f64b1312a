from points.codes import PORTEES_ELECTRICITE, Mode, Portee, Statut, TypeClient
from points.models.autorisation import Autorisation, AutorisationPoint, Preuve, PrmRejete
from points.models.client import Client
from points.models.comptage import (
    CaracteristiquesReleve,
    Compteur,
    Disjoncteur,
    DispositifComptage,
    FutureProgrammation,
    FuturPosteHoraire,
    PosteHoraire,
    Relais,
    TeleAcces,
    TransformateurCourant,
    TransformateurTension,
)
from points.models.contrat import ClasseTemporelle, LongueUtilisation, StructureTarifaire
from points.models.point import Changement, Point, Portefeuille
from points.models.site import Adresse, Alimentation
from portal import moved

__all__ = [
    "PORTEES_ELECTRICITE",
    "Adresse",
    "Alimentation",
    "Autorisation",
    "AutorisationPoint",
    "CaracteristiquesReleve",
    "Changement",
    "ClasseTemporelle",
    "Client",
    "Compteur",
    "Disjoncteur",
    "DispositifComptage",
    "FuturPosteHoraire",
    "FutureProgrammation",
    "LongueUtilisation",
    "Mode",
    "Point",
    "Portee",
    "Portefeuille",
    "PosteHoraire",
    "Preuve",
    "PrmRejete",
    "Relais",
    "Statut",
    "StructureTarifaire",
    "TeleAcces",
    "TransformateurCourant",
    "TransformateurTension",
    "TypeClient",
]

moved.keep_old_names(__name__)

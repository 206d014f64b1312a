from points.codes import (
    PORTEES_ELECTRICITE,
    EtatConflit,
    Mode,
    Portee,
    Statut,
    TypeClient,
    Validation,
)
from points.models.acces import Acces, Emmenagement, Succession
from points.models.autorisation import Autorisation, AutorisationPoint, Preuve, PrmRejete
from points.models.client import Client
from points.models.commune import Commune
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
from points.models.conflit import Conflit
from points.models.contrat import ClasseTemporelle, LongueUtilisation, StructureTarifaire
from points.models.point import Changement, Point, Portefeuille
from points.models.site import Adresse, Alimentation
from portal import moved

__all__ = [
    "PORTEES_ELECTRICITE",
    "Acces",
    "Adresse",
    "Alimentation",
    "Autorisation",
    "AutorisationPoint",
    "CaracteristiquesReleve",
    "Changement",
    "ClasseTemporelle",
    "Client",
    "Commune",
    "Compteur",
    "Conflit",
    "Disjoncteur",
    "DispositifComptage",
    "Emmenagement",
    "EtatConflit",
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
    "Succession",
    "TeleAcces",
    "TransformateurCourant",
    "TransformateurTension",
    "TypeClient",
    "Validation",
]

moved.keep_old_names(__name__)

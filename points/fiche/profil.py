"""What the other apps need to know of a point, as plain values."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Puissance:
    """The power subscribed for one time class."""

    code: str
    libelle: str
    valeur: Decimal
    unite: str


@dataclass(frozen=True)
class Poste:
    code: str
    libelle: str
    periodes_horaires: str


@dataclass(frozen=True)
class Profil:
    """Codes are Enedis's; what it has not told us is "", None or an empty tuple."""

    prm: str
    segment: str = ""
    domaine_tension: str = ""
    niveau_ouverture: int | None = None
    triphase: bool | None = None
    etat_contractuel: str = ""
    type_comptage: str = ""
    formule_tarifaire: str = ""
    puissance_souscrite: Decimal | None = None
    puissance_unite: str = ""
    puissances: tuple[Puissance, ...] = ()
    heures_creuses: str = ""
    postes_horaires: tuple[Poste, ...] = ()
    fourni_par_nous: bool = False
    raccordement_va: int | None = None

from mesures.models.collecte import Collecte, Nature, PremierJour, Suivi, Volet
from mesures.models.facturation import PeriodeFacturee
from mesures.models.serie import Cadran, Releve, Serie, Troncon, Valeur
from mesures.series import Grille

__all__ = [
    "Cadran",
    "Collecte",
    "Grille",
    "Nature",
    "PeriodeFacturee",
    "PremierJour",
    "Releve",
    "Serie",
    "Suivi",
    "Troncon",
    "Valeur",
    "Volet",
]

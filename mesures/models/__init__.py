from mesures.models.collecte import Collecte, Nature, PremierJour, Suivi, Volet
from mesures.models.serie import Cadran, Grille, Releve, Serie, Troncon, Valeur

__all__ = [
    "Cadran",
    "Collecte",
    "Grille",
    "Nature",
    "PremierJour",
    "Releve",
    "Serie",
    "Suivi",
    "Troncon",
    "Valeur",
    "Volet",
]

from mesures.models.acces import Besoin, ServiceAcces
from mesures.models.collecte import Collecte, Nature, PremierJour, Suivi, Volet
from mesures.models.facturation import PeriodeFacturee
from mesures.models.ledger import LedgerChange, StoredLedger
from mesures.models.serie import Cadran, Releve, Serie, Troncon, Valeur
from mesures.models.turpe import Economie, GrilleTurpe, HiverMobile, TauxCta
from mesures.series import Grille

__all__ = [
    "Besoin",
    "Cadran",
    "Collecte",
    "Economie",
    "Grille",
    "GrilleTurpe",
    "HiverMobile",
    "LedgerChange",
    "Nature",
    "PeriodeFacturee",
    "PremierJour",
    "Releve",
    "Serie",
    "ServiceAcces",
    "StoredLedger",
    "Suivi",
    "TauxCta",
    "Troncon",
    "Valeur",
    "Volet",
]

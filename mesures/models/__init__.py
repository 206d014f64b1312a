from mesures.models.acces import Besoin, ServiceAcces
from mesures.models.collecte import Collecte, Nature, PremierJour, Suivi, Volet
from mesures.models.commande import (
    Affaire,
    Commande,
    EtatAffaire,
    EtatLigne,
    LigneCommande,
    TypeCommande,
)
from mesures.models.facturation import PeriodeFacturee
from mesures.models.fichier import (
    Apport,
    Ecart,
    Fichier,
    Morceau,
    MotifEcart,
    OrigineFichier,
    Tranche,
)
from mesures.models.ledger import LedgerChange, StoredLedger
from mesures.models.serie import Cadran, Releve, Serie, Troncon, Valeur
from mesures.models.turpe import Economie, GrilleTurpe, HiverMobile, TauxCta
from mesures.series import Grille

__all__ = [
    "Affaire",
    "Apport",
    "Besoin",
    "Cadran",
    "Collecte",
    "Commande",
    "Ecart",
    "Economie",
    "EtatAffaire",
    "EtatLigne",
    "Fichier",
    "Grille",
    "GrilleTurpe",
    "HiverMobile",
    "LedgerChange",
    "LigneCommande",
    "Morceau",
    "MotifEcart",
    "Nature",
    "OrigineFichier",
    "PeriodeFacturee",
    "PremierJour",
    "Releve",
    "Serie",
    "ServiceAcces",
    "StoredLedger",
    "Suivi",
    "TauxCta",
    "Tranche",
    "Troncon",
    "TypeCommande",
    "Valeur",
    "Volet",
]

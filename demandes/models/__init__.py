from demandes.models.demande import Demande, DemandeQuerySet, Etape
from demandes.models.referentiel import Bareme, Plage

__all__ = ["Bareme", "Demande", "DemandeQuerySet", "Etape", "Plage"]

from demandes.models.demande import Demande, Etape
from demandes.models.queryset import DemandeQuerySet
from demandes.models.referentiel import Bareme, Plage

__all__ = ["Bareme", "Demande", "DemandeQuerySet", "Etape", "Plage"]

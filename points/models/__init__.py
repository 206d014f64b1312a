from points.models.autorisation import Autorisation, AutorisationPoint, Portee
from points.models.point import Point, Portefeuille

__all__ = ["Autorisation", "AutorisationPoint", "Point", "Portee", "Portefeuille"]

from mesures.models.serie import Cadran, Grille, Releve, Serie, Troncon, Valeur

__all__ = ["Cadran", "Grille", "Releve", "Serie", "Troncon", "Valeur"]

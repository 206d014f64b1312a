"""What names a series of measures, in Enedis's terms."""

from dataclasses import dataclass, replace

from django.db import models

from points.codes import Portee


class TypeMesure(models.TextChoices):
    COURBE = "COURBE", "Courbe de charge"
    ENERGIE = "ENERGIE", "Énergie quotidienne"
    PMAX = "PMAX", "Puissance maximale"
    INDEX = "INDEX", "Index"


class Grandeur(models.TextChoices):
    PA = "PA", "Puissance active"
    PRI = "PRI", "Puissance réactive inductive"
    PRC = "PRC", "Puissance réactive capacitive"
    E = "E", "Tension"
    EA = "EA", "Énergie active"
    ER = "ER", "Énergie réactive"
    ERC = "ERC", "Énergie réactive capacitive"
    ERI = "ERI", "Énergie réactive inductive"
    PMA = "PMA", "Puissance maximale"
    PMA1 = "PMA1", "Puissance maximale, phase 1"
    PMA2 = "PMA2", "Puissance maximale, phase 2"
    PMA3 = "PMA3", "Puissance maximale, phase 3"
    DD = "DD", "Durée de dépassement"
    DE = "DE", "Dépassement énergétique"
    DQ = "DQ", "Dépassement quadratique"
    TF = "TF", "Temps de fonctionnement"
    TOUT = "TOUT", "Toutes les grandeurs"


class Sens(models.TextChoices):
    SOUTIRAGE = "SOUTIRAGE", "Soutirage"
    INJECTION = "INJECTION", "Injection"


class Pas(models.TextChoices):
    """For PMAX only: a curve's step comes with each sample."""

    P1D = "P1D", "Quotidien"
    P1M = "P1M", "Mensuel"


class CadreAcces(models.TextChoices):
    ACCORD_CLIENT = "ACCORD_CLIENT", "Accord du client"
    SERVICE_ACCES = "SERVICE_ACCES", "Service d’accès souscrit auprès d’Enedis"
    EST_TITULAIRE = "EST_TITULAIRE", "Fournisseur titulaire du point"


# The grandeurs that each type has; the first is the usual one.
GRANDEURS: dict[str, tuple[str, ...]] = {
    "COURBE": ("PA", "PRI", "PRC", "E", "TOUT"),
    "ENERGIE": ("EA", "ERC", "ERI"),
    "PMAX": ("PMA", "PMA1", "PMA2", "PMA3", "TOUT"),
    "INDEX": ("EA", "ER", "ERC", "ERI", "DD", "DE", "DQ", "PMA", "TF", "TOUT"),
}
PHASES = ("PMA1", "PMA2", "PMA3")


@dataclass(frozen=True)
class SerieKey:
    """One series of a point, or with the grandeur TOUT each series of that type."""

    type: str
    grandeur: str
    sens: str = Sens.SOUTIRAGE.value
    corrigees: bool = False
    pas: str = ""

    def __str__(self) -> str:
        name = str(TypeMesure(self.type).label)
        if self.pas:
            name += " mensuelle" if self.mensuelle else " quotidienne"
        details = []
        if self.grandeur != GRANDEURS[self.type][0]:
            label = dict(Grandeur.choices).get(self.grandeur)
            details.append(label.lower() if label else self.grandeur)
        if self.sens == Sens.INJECTION:
            details.append("injection")
        if self.corrigees:
            details.append("corrigée")
        return f"{name} ({', '.join(details)})" if details else name

    @property
    def mensuelle(self) -> bool:
        return self.type == TypeMesure.PMAX and self.pas == Pas.P1M

    @property
    def portee(self) -> Portee:
        return Portee.COURBE if self.type == TypeMesure.COURBE else Portee.MESURES

    def of(self, grandeur: str) -> "SerieKey":
        return replace(self, grandeur=grandeur)


COURBE = SerieKey("COURBE", "PA")
ENERGIE = SerieKey("ENERGIE", "EA")
PMAX_QUOTIDIENNE = SerieKey("PMAX", "PMA", pas="P1D")
PMAX_MENSUELLE = SerieKey("PMAX", "PMA", pas="P1M")
INDEX = SerieKey("INDEX", "EA")


class Grille(models.TextChoices):
    """Each grid measures the whole of the same energy: never add two of them."""

    FOURNISSEUR = "fournisseur", "Grille du fournisseur"
    DISTRIBUTEUR = "distributeur", "Grille du distributeur"
    TOTALISATEUR = "totalisateur", "Totalisateur"
    INCONNUE = "inconnue", "Grille non précisée"

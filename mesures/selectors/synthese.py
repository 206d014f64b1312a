"""The figures that a quote needs, for one point and one period."""

from dataclasses import dataclass

from mesures.analyse import agregats, annuel
from mesures.analyse.agregats import Agregat
from mesures.analyse.classes import Classe, repartir
from mesures.analyse.controle import EtatJour
from mesures.analyse.distribution import Distribution, Duree
from mesures.analyse.index import GrilleLue
from mesures.periode import Periode
from mesures.samples import Run
from mesures.selectors import cadrans, puissance, sources
from mesures.selectors.contrat import Contrat, contrat_of
from mesures.selectors.historique import Choix, Historique
from mesures.series import Sens
from points.regles.horaires import DAY_MINUTES


@dataclass(frozen=True)
class Repartition:
    """Peak and off-peak energy. `total` tells over what time, and how much of it is known."""

    source: str
    methode: str
    total: Agregat
    creuses: int

    @property
    def jours(self) -> int:
        return max(1, round(self.total.minutes / DAY_MINUTES))

    @property
    def creuses_wh(self) -> int:
        return round(self.creuses / 60)

    @property
    def pleines_wh(self) -> int:
        return round(self.total.integrale / 60) - self.creuses_wh

    @property
    def part_creuses(self) -> float | None:
        return self.creuses / self.total.integrale if self.total.integrale else None


@dataclass(frozen=True)
class Synthese:
    choix: Choix
    periode: Periode
    contrat: Contrat
    energie: Agregat
    annuelle: annuel.Annuelle | None
    mois: list[annuel.Mois]
    courbe: Agregat
    jours_en_ecart: int
    pointe: puissance.Pointe | None
    talon_w: int | None
    monotone: list[Duree]
    pmax: puissance.Pmax | None
    repartition: Repartition | None
    classes: list[Classe]
    depassements: puissance.Depassements | None
    conseil: puissance.Conseil | None
    grilles: list[GrilleLue]


def synthese_of(historique: Historique) -> Synthese:
    dossier, choix, periode = historique.dossier, historique.choix, historique.periode
    contrat = contrat_of(dossier.profil())
    consumes = choix.sens == Sens.SOUTIRAGE
    curve, indexes = dossier.reading(choix.courbe), dossier.reading(choix.index)
    runs: list[Run] = []
    if curve:
        runs += sources.runs(curve.troncons(periode).exclude(integrale=None), at_once=True)
    days = [day for day in historique.courbe if day.minutes and day.jour in periode]
    courbe = agregats.total(days, periode)
    grilles = cadrans.grilles(indexes, periode) if indexes else []
    classes = repartir(runs, contrat.classes, contrat.souscrites) if runs and consumes else []
    distribution = Distribution(runs)
    pointe, pmax = puissance.pointe_of(runs), puissance.pmax_of(historique)
    jours = historique.jours
    return Synthese(
        choix=choix,
        periode=periode,
        contrat=contrat,
        energie=agregats.total((day for jour, day in jours.items() if jour in periode), periode),
        annuelle=annuel.annuelle({jour: d.integrale for jour, d in jours.items() if d.complet}),
        mois=historique.mois,
        courbe=courbe,
        jours_en_ecart=sum(
            day.etat == EtatJour.ECART for day in historique.controles if day.courbe.jour in periode
        ),
        pointe=pointe,
        talon_w=distribution.talon(),
        monotone=distribution.monotone(),
        pmax=pmax,
        repartition=_from_indexes(grilles) or _from_curve(runs, courbe, contrat, classes),
        classes=classes,
        depassements=puissance.depassements(contrat, pmax, classes) if consumes else None,
        conseil=puissance.conseil(contrat, pmax, pointe, classes, len(days)) if consumes else None,
        grilles=grilles,
    )


def _from_indexes(grilles: list[GrilleLue]) -> Repartition | None:
    """From one grid only: the one that covers most, and on a tie the supplier's."""
    found = [
        Repartition("INDEX", f"D’après les index ({grille.libelle.lower()}).", total, creuses)
        for grille in grilles
        if (total := grille.total) and total.minutes and (creuses := grille.creuses) is not None
    ]
    return max(found, key=lambda each: each.total.minutes, default=None)


def _from_curve(
    runs: list[Run], courbe: Agregat, contrat: Contrat, classes: list[Classe]
) -> Repartition | None:
    heures = contrat.heures
    if not (runs and heures.creuses):
        return None
    _, creuses = classes if classes and contrat.classes == heures else repartir(runs, heures)
    methode = (
        f"D’après la courbe et les heures creuses actuelles du point, {heures.creuses}"
        f"{' et le dimanche' if heures.dimanche_creux else ''}. "
        "Un pas à cheval est partagé à la minute."
    )
    return Repartition("COURBE", methode, courbe, creuses.integrale)

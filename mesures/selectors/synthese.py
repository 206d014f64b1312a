"""The figures that a quote needs, for one point and one period."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from django.http import Http404

from mesures.analyse import annuel
from mesures.analyse.agregats import Agregat
from mesures.analyse.classes import Classe
from mesures.analyse.distribution import Duree
from mesures.analyse.index import GrilleLue
from mesures.ledger import details
from mesures.ledger.contract import HOURS
from mesures.ledger.entries import COURBE, Alert
from mesures.ledger.figures import Figures
from mesures.ledger.totals import Repartition, Total
from mesures.periode import Periode
from mesures.selectors import puissance
from mesures.selectors.consommation import Consommation
from mesures.selectors.contrat import Contrat, EnVigueur, en_vigueur, reserve
from mesures.selectors.historique import Choix, Historique, choisir
from mesures.series import Sens
from points.models import Point
from portal.accounts.models import User
from portal.errors import PortalError


@dataclass(frozen=True)
class Synthese:
    choix: Choix
    periode: Periode
    contrat: Contrat
    energie: Total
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
    contrats: list[EnVigueur] = field(default_factory=list)
    anomalies: list[Alert] = field(default_factory=list)
    # What `classes` leave of the period's energy.
    sans_classe_wh: int = 0


def synthese_of(historique: Historique) -> Synthese:
    choix, periode, figures = historique.choix, historique.periode, historique.figures
    epochs = historique.dossier.epochs()
    contrat, contrats = epochs[-1].contrat, en_vigueur(epochs, periode)
    consumes = choix.sens == Sens.SOUTIRAGE
    reseau, pointe, pmax = figures.reseau, figures.pointe, figures.pmax
    classes = _classes(figures, contrat) if consumes else []
    curve = figures.pointes_du_jour
    profile = _profile(historique)
    return Synthese(
        choix=choix,
        periode=periode,
        contrat=contrat,
        energie=reseau.total,
        annuelle=figures.annuelle,
        mois=historique.mois,
        courbe=figures.courbe,
        jours_en_ecart=figures.jours_en_ecart,
        pointe=pointe,
        talon_w=profile.talon_w,
        monotone=profile.monotone,
        pmax=pmax,
        repartition=_repartition(figures.repartition, contrats),
        classes=classes,
        depassements=(
            puissance.depassements(contrat, pmax, classes if curve else [], contrats)
            if consumes
            else None
        ),
        conseil=puissance.conseil(contrat, pmax, pointe, classes, len(curve)) if consumes else None,
        grilles=_grilles(historique),
        contrats=contrats,
        anomalies=figures.alerts,
        sans_classe_wh=(
            round(reseau.total.integrale / 60) - sum(each.integrale for each in classes) // 60
        ),
    )


def prepare(user: User, point: Point) -> None:
    """Brings the ledger and its year's details up to date, so that no reader waits for that."""
    with suppress(PortalError, Http404):
        dossier = Consommation(user, point)
        historique = Historique(dossier, choisir(dossier, None, None))
        _profile(historique)
        _grilles(historique)


def _profile(historique: Historique) -> details.Profile:
    days, dossier = historique.figures.curve_span, historique.dossier
    if not days or not (serie := dossier.series.get(historique.choix.courbe)):
        return details.Profile()
    return details.profile(dossier.stored, serie, days)


def _grilles(historique: Historique) -> list[GrilleLue]:
    dossier = historique.dossier
    if not (reading := dossier.reading(historique.choix.index)):
        return []
    return details.grilles(dossier.stored, reading.series[0], reading.clip(historique.periode))


def _repartition(found: Repartition | None, contrats: list[EnVigueur]) -> Repartition | None:
    if not found or COURBE not in found.jours_par_source:
        return found
    hours = ", puis ".join(
        dict.fromkeys(each.heures_creuses for each in contrats if each.heures_creuses)
    )
    sunday = " et le dimanche" if contrats[-1].contrat.heures.dimanche_creux else ""
    methode = (
        f"{found.methode} La courbe est partagée à la minute selon les heures creuses du point, "
        f"{hours}{sunday}.{reserve(contrats, HOURS)}"
    )
    return replace(found, methode=methode)


def _classes(figures: Figures, contrat: Contrat) -> list[Classe]:
    """The ledger's five classes, gathered into those of today's formula."""
    codes, reseau = contrat.classes.codes, figures.reseau
    if not figures.pointes_du_jour and not any(reseau.wh.values()):
        return []
    classes = {code: Classe(code, contrat.souscrites.get(code)) for code in codes}

    def of(code: str) -> Classe:
        """The class of this code, else that of its first two letters, else the first class."""
        return classes.get(code) or classes.get(code[:2]) or classes[codes[0]]

    for code, wh in reseau.wh.items():
        of(code).integrale += 60 * wh
    if "BASE" in classes:
        classes["BASE"].integrale += 60 * sum(reseau.sans_classe_wh.values())
    for code, pointe in figures.pointes_w.items():
        of(code).maximum = max(pointe, of(code).maximum or 0)
    if contrat.souscrite:
        for code, minutes in figures.overruns.items():
            of(code).minutes_depassement += sum(minutes.values())
            of(code).jours_depassement.update(minutes)
    return list(classes.values())

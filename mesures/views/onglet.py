"""Arranges a point's figures for the Consommation tab."""

import datetime as dt
from collections import Counter, defaultdict
from itertools import accumulate
from typing import Any, NamedTuple

import msgspec
from django.utils.dates import MONTHS_AP
from django.utils.html import format_html
from django.utils.safestring import SafeString

from mesures.analyse.arrondi import in_kwh
from mesures.analyse.classes import Classe
from mesures.analyse.controle import EtatJour
from mesures.analyse.souscription import apparent_va
from mesures.ledger.contract import FORMULA, HOURS, POWER
from mesures.ledger.entries import Anomalie
from mesures.ledger.figures import Timeline
from mesures.models import Serie
from mesures.periode import Periode, next_month
from mesures.selectors import sources
from mesures.selectors.contrat import EnVigueur
from mesures.selectors.historique import Choix, Historique
from mesures.selectors.synthese import Synthese, synthese_of
from mesures.series import Sens
from mesures.views import graphiques
from mesures.views.repartition import Headline, headline
from portal.ui.french import counted, format_number, format_quantity

FLAGGED_DAYS_SHOWN = 50
ANOMALIES_SHOWN = 8
# In place of a series' number, what the chart and the export ask for to get the ledger.
LEDGER = "registre"
LEDGER_EXPORT = (LEDGER, "Consommation, toutes sources", "jour mois")
CELLS = {state: format_html('<i class="{}"></i>', state) for state in ("", *EtatJour.values)}


class Mois(NamedTuple):
    """A row of the calendar. A thousand cells are made here far quicker than in a template."""

    debut: dt.date
    cases: SafeString

    @property
    def nom(self) -> str:
        return str(MONTHS_AP[self.debut.month])


def context(historique: Historique) -> dict[str, Any]:
    dossier, choix, extract = historique.dossier, historique.choix, historique.extract
    synthese, timeline, fenetre = synthese_of(historique), extract.timeline(), historique.fenetre
    stored = sorted(dossier.series.values(), key=lambda each: (each.key != choix.courbe, each.type))
    counts = Counter(timeline.etats_in(fenetre))
    ecarts = [day for day in reversed(timeline.ecarts) if day.courbe.jour in fenetre]
    conseils = synthese.conseil.par_classe if synthese.conseil else {}
    contrat, en_tete = synthese.contrat, headline(historique, synthese)
    # Peak and off-peak alone are at the top already.
    classes = synthese.classes if contrat.classes.saisons else []
    both_curves = all(Choix(choix.sens, each).courbe in dossier.series for each in (False, True))
    anomalies = _anomalies(synthese)
    return {
        "synthese": synthese,
        "en_tete": en_tete,
        "barres": _bars(en_tete),
        "injection": choix.sens == Sens.INJECTION,
        "deux_sens": len({key.sens for key in dossier.series}) > 1,
        "deux_courbes": both_curves,
        "tracables": _drawable(historique, stored, curve_first=bool(synthese.courbe.minutes)),
        "courbe": dossier.series.get(choix.courbe) if synthese.courbe.minutes else None,
        "exportables": [
            *([LEDGER_EXPORT] if extract.outline.etendue else []),
            *((str(each.pk), str(each), " ".join(sources.mailles(each.key))) for each in stored),
        ],
        "etendue": historique.etendue,
        "depassements": _overruns(synthese),
        "classes": _class_rows(classes, conseils, synthese.sans_classe_wh),
        "annees": _calendar(timeline, fenetre) if counts.keys() - {EtatJour.ABSENT} else [],
        "legende": [(etat, counts[etat]) for etat in EtatJour if counts[etat]],
        "ecarts": ecarts[:FLAGGED_DAYS_SHOWN],
        "nombre_ecarts": counts[EtatJour.ECART],
        "anomalies": anomalies[:ANOMALIES_SHOWN],
        "autres_anomalies": len(anomalies[ANOMALIES_SHOWN:]),
        "contrats": [
            (str(each.periode), text) for each in synthese.contrats if (text := _terms(each))
        ],
        "trace_sources": _json(timeline.sources),
        "trace_mois": _json(graphiques.mois(synthese)),
        "trace_pointes": _json(graphiques.pointes(synthese, historique.figures.pointes_du_jour)),
        "trace_monotone": _json(synthese.monotone),
    }


def _json(data: Any) -> str:
    return msgspec.json.encode(data).decode() if data else ""


def _bars(en_tete: Headline) -> list[tuple[str, str, str]]:
    starts = accumulate((part.share for part in en_tete.parts), initial=0.0)
    return [
        (part.css, f"{start:.2%}", f"{part.share:.2%}")
        for part, start in zip(en_tete.parts, starts, strict=False)
    ]


def _drawable(
    historique: Historique, stored: list[Serie], *, curve_first: bool
) -> list[tuple[str, str, Periode]]:
    """The ledger's days stand for daily active energy, which is one of their sources."""
    dossier, choix, outline = historique.dossier, historique.choix, historique.extract.outline
    drawn = [
        serie
        for serie in stored
        if serie.type in sources.DRAWABLE
        and serie.sens == choix.sens
        and serie.key != choix.energie
    ]
    spans = dossier.etendues([serie for serie in drawn if serie.key != choix.courbe])
    found = [
        (str(serie.pk), str(serie), span)
        for serie in drawn
        if (span := outline.curve_span if serie.key == choix.courbe else spans.get(serie.pk))
    ]
    if outline.etendue:
        found.insert(curve_first, (LEDGER, "Énergie par jour", outline.etendue))
    return found


def _class_rows(
    classes: list[Classe], conseils: dict[str, int | None], sans_classe_wh: int
) -> list[dict[str, Any]]:
    *kwh, rest = in_kwh([*(classe.integrale // 60 for classe in classes), sans_classe_wh])
    rows = [
        {
            "classe": classe,
            "kwh": rounded,
            "duree": _duration(classe.minutes_depassement),
            "suffisante": conseils.get(classe.code),
        }
        for classe, rounded in zip(classes, kwh, strict=True)
    ]
    return rows + [{"classe": None, "kwh": rest}] * bool(rows and rest)


def _duration(minutes: int) -> str:
    if minutes < 60:
        return f"{minutes}\xa0min"
    return f"{format_number(minutes // 60)}\xa0h" + (
        f"\xa0{minutes % 60:02}" if minutes % 60 else ""
    )


def _anomalies(synthese: Synthese) -> list[tuple[Periode, str]]:
    """Newest first. One fault shows in several sources, and is told once."""
    days: dict[str, list[dt.date]] = defaultdict(list)
    for each in synthese.anomalies:
        days[each.anomalie] += Periode(each.debut, each.fin)
    found = [
        (span, str(Anomalie(anomalie).label))
        for anomalie, own in days.items()
        for span in Periode.spanning(own)
    ]
    return sorted(found, reverse=True)


def _terms(en_vigueur: EnVigueur) -> str:
    contrat, hours = en_vigueur.contrat, en_vigueur.heures_creuses
    terms = {
        FORMULA: en_vigueur.formule,
        POWER: contrat.souscrite and format_quantity(contrat.souscrite, contrat.unite),
        HOURS: hours and f"heures creuses {hours}",
    }
    return ", ".join(
        f"{text} (par hypothèse)" if kind in en_vigueur.supposes else str(text)
        for kind, text in terms.items()
        if text
    )


def _overruns(synthese: Synthese) -> dict[str, str] | None:
    found, contrat = synthese.depassements, synthese.contrat
    if not (found and contrat.souscrite):
        return None
    count = counted(found.mois, "mois", "mois") if found.mois else counted(found.jours or 0, "jour")
    lowest, highest = (
        format_quantity(pick(contrat.souscrites.values()), contrat.unite) for pick in (min, max)
    )
    souscrite = highest if lowest == highest else f"{lowest} à {highest}"
    in_watts = contrat.unite == "VA" and not synthese.pmax
    some = found.jours or found.mois
    # "None" would contradict the larger subscription that is advised next to it.
    if in_watts and not some and any(map(_is_likely_exceeded, synthese.classes)):
        return {
            "label": "Dépassements",
            "value": "Probables",
            "souscrite": souscrite,
            "tone": "warning",
        }
    return {
        "label": "Dépassements" + (" avérés" if in_watts else ""),
        "value": count if some else "Aucun",
        "souscrite": souscrite,
        "tone": "danger" if some else "",
    }


def _is_likely_exceeded(classe: Classe) -> bool:
    return 0 < (classe.souscrite or 0) < apparent_va(classe.maximum or 0)


def _calendar(timeline: Timeline, fenetre: Periode) -> list[tuple[int, list[Mois]]]:
    def row(first: dt.date) -> Mois:
        month = Periode(first, next_month(first))
        shown = month & fenetre
        cells = "".join(map(CELLS.__getitem__, timeline.etats_in(shown)))
        before = min(len(month), (shown.debut - first).days)
        after = len(month) - len(shown) - before
        return Mois(first, SafeString(CELLS[""] * before + cells + CELLS[""] * after))

    years = range(fenetre.debut.year, fenetre.dernier_jour.year + 1)
    # Empty months only serve to line several years up.
    months = range(1, 13) if len(years) > 1 else [month.debut.month for month in fenetre.months()]
    return [(year, [row(dt.date(year, month, 1)) for month in months]) for year in years]

"""Arranges a point's figures for the Consommation tab."""

import datetime as dt
import json
from collections import Counter
from typing import Any, NamedTuple

from django.core.serializers.json import DjangoJSONEncoder
from django.utils.html import format_html
from django.utils.safestring import SafeString

from mesures.analyse.classes import Classe
from mesures.analyse.controle import EtatJour, Jour
from mesures.analyse.souscription import apparent_va
from mesures.periode import Periode, next_month
from mesures.selectors import sources
from mesures.selectors.historique import Choix, Historique
from mesures.selectors.synthese import Synthese, synthese_of
from mesures.series import Sens
from mesures.views import graphiques
from portal.ui.french import counted, format_quantity

FLAGGED_DAYS_SHOWN = 50
CELLS = {state: format_html('<i class="{}"></i>', state) for state in ("", *EtatJour.values)}


class Mois(NamedTuple):
    """A row of the calendar. A thousand cells are made here far quicker than in a template."""

    debut: dt.date
    cases: SafeString


def context(historique: Historique) -> dict[str, Any]:
    dossier, choix = historique.dossier, historique.choix
    synthese = synthese_of(historique)
    preferred = choix.courbe if synthese.courbe.minutes else choix.energie
    stored = sorted(dossier.series.values(), key=lambda each: (each.key != preferred, each.type))
    drawable = [
        each for each in stored if each.type in sources.DRAWABLE and each.sens == choix.sens
    ]
    flagged = [day for day in historique.controles if day.etat == EtatJour.ECART]
    states = Counter(day.etat for day in historique.controles)
    conseils = synthese.conseil.par_classe if synthese.conseil else {}
    classes = synthese.classes if synthese.contrat.classes.creuses else []
    both_curves = all(Choix(choix.sens, each).courbe in dossier.series for each in (False, True))
    return {
        "synthese": synthese,
        "injection": choix.sens == Sens.INJECTION,
        "deux_sens": len({key.sens for key in dossier.series}) > 1,
        "deux_courbes": both_curves,
        "tracables": [
            (serie, span) for serie in drawable if (span := dossier.etendue([serie.key]))
        ],
        "courbe": dossier.series.get(choix.courbe) if synthese.courbe.minutes else None,
        "exportables": [(serie, " ".join(sources.mailles(serie.key))) for serie in stored],
        "etendue": historique.etendue,
        "depassements": _overruns(synthese),
        "classes": [(classe, conseils.get(classe.code)) for classe in classes],
        "annees": _calendar(historique.controles) if historique.jours else [],
        "legende": [(etat, states[etat]) for etat in EtatJour if etat in states],
        "ecarts": flagged[::-1][:FLAGGED_DAYS_SHOWN],
        "nombre_ecarts": len(flagged),
        "trace_mois": _json(graphiques.mois(synthese)),
        "trace_pointes": _json(graphiques.pointes(synthese, historique.courbe)),
        "trace_monotone": _json(synthese.monotone),
    }


def _json(data: Any) -> str:
    return json.dumps(data, cls=DjangoJSONEncoder, separators=(",", ":")) if data else ""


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


def _calendar(days: list[Jour]) -> list[tuple[int, list[Mois]]]:
    states = {day.courbe.jour: day.etat.value for day in days}

    def row(first: dt.date) -> Mois:
        cells = (CELLS[states.get(jour, "")] for jour in Periode(first, next_month(first)))
        return Mois(first, SafeString("".join(cells)))

    years = dict.fromkeys(jour.year for jour in states)
    # Empty months only serve to line several years up.
    months = range(1, 13) if len(years) > 1 else sorted({jour.month for jour in states})
    return [(year, [row(dt.date(year, month, 1)) for month in months]) for year in years]

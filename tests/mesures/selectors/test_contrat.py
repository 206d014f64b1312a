from dataclasses import replace
from decimal import Decimal

import pytest

from mesures.selectors.contrat import contrat_of
from points.fiche.profil import Poste, Profil

HTA = Profil(
    "30000000000000",
    domaine_tension="HTA",
    formule_tarifaire="HTALU5",
    puissance_souscrite=Decimal("250.5"),
    puissance_unite="kW",
    postes_horaires=(Poste("HC", "", "22H00-06H00"), Poste("P", "", "09H00-11H00 ; 18H00-20H00")),
)


def test_a_fixed_peak_has_five_classes_under_the_one_known_power():
    contrat = contrat_of(HTA)

    assert contrat.souscrites == dict.fromkeys(["P", "HPH", "HCH", "HPB", "HCB"], 250_500)
    assert (contrat.unite, contrat.obstacle) == ("W", "")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"formule_tarifaire": "HTALUPM5"}, "pointe mobile"),
        ({"formule_tarifaire": ""}, "formule tarifaire"),
        ({"domaine_tension": "HTB"}, "HTB"),
        ({"postes_horaires": HTA.postes_horaires[:1]}, "heures de pointe"),
        ({"postes_horaires": ()}, "n’indique pas"),
        ({"postes_horaires": (), "heures_creuses": "22H-6H en hiver"}, "22H-6H en hiver"),
    ],
)
def test_says_why_the_classes_cannot_be_placed(change, reason):
    contrat = contrat_of(replace(HTA, **change))

    assert contrat.classes.codes == ["BASE"]
    assert reason in contrat.obstacle

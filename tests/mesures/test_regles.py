import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesures import regles, series
from mesures.periode import Periode
from mesures.series import SerieKey
from points.fiche.profil import Profil
from portal.soap.errors import OperatorError

TODAY = dt.date(2026, 3, 15)
C5 = Profil("1", "C5", "BTINF", niveau_ouverture=2, triphase=False)
C4 = Profil("1", "C4", "BTSUP")
P4 = Profil("1", "P4", "BTINF", niveau_ouverture=2)


@pytest.mark.parametrize(
    ("profil", "version", "key", "code"),
    [
        (C5, 3, SerieKey("COURBE", "PRI"), "SGT4N8"),
        (C5, 3, SerieKey("COURBE", "PA", corrigees=True), "SGT4H2"),
        (C5, 3, SerieKey("PMAX", "PMA1", pas="P1D"), "SGT4N8"),
        (C5, 2, series.INDEX, "SGT562"),
        (P4, 3, series.COURBE, "SGT587"),
        (P4, 2, SerieKey("PMAX", "PMA", "INJECTION", pas="P1D"), "SGT4N8"),
        (C4, 3, series.PMAX_QUOTIDIENNE, "SGT4N8"),
        (C4, 2, series.ENERGIE, "SGT4N8"),
        (Profil("1", "", "BTINF", niveau_ouverture=1), 3, series.ENERGIE, "SGT4H9"),
        (Profil("1", etat_contractuel="RESIL"), 3, series.ENERGIE, "SGT4M1"),
    ],
)
def test_what_enedis_would_refuse_is_refused_with_its_code(profil, version, key, code):
    refusal = regles.serie_refusal(key, profil, version)
    assert (refusal.operator_code, refusal.sent) == (code, False)
    assert key not in regles.offer(profil, version)
    assert not profil.segment or profil.segment not in refusal.message


def test_the_offer_of_a_single_phase_linky():
    assert {key for key in regles.offer(C5, 3) if key.sens == "SOUTIRAGE"} == {
        series.COURBE,
        series.ENERGIE,
        series.PMAX_QUOTIDIENNE,
        series.PMAX_MENSUELLE,
        series.INDEX,
    }


@pytest.mark.parametrize(
    ("profil", "small"),
    [(C5, True), (C4, False), (Profil("1", "INDET", "BTINF"), True), (Profil("1"), None)],
)
def test_the_voltage_stands_in_for_a_hidden_segment(profil, small):
    assert regles.is_small(profil) is small


days = st.dates(dt.date(2022, 1, 1), dt.date(2026, 6, 1))


@given(days, days, days, st.sampled_from([series.COURBE, series.ENERGIE]))
def test_clipping_keeps_exactly_the_allowed_days_and_says_so(debut, fin, moved_in, key):
    asked = Periode(debut, fin)
    oldest = dt.date(2024 if key == series.COURBE else 2023, 3, 15)
    allowed = [day for day in asked if day >= max(oldest, moved_in)]
    if not allowed or fin > TODAY:
        with pytest.raises(OperatorError):
            regles.clip(key, asked, today=TODAY, titulaire_depuis=moved_in)
    else:
        periode, avis = regles.clip(key, asked, today=TODAY, titulaire_depuis=moved_in)
        assert (list(periode), bool(avis)) == (allowed, periode != asked)


def test_monthly_peaks_are_asked_by_whole_months_of_this_occupant():
    asked = Periode(dt.date(2025, 5, 20), dt.date(2025, 9, 10))
    for moved_in, month in ((dt.date(2020, 1, 1), 5), (dt.date(2025, 5, 2), 6)):
        periode, _ = regles.clip(
            series.PMAX_MENSUELLE, asked, today=TODAY, titulaire_depuis=moved_in
        )
        assert periode == Periode(dt.date(2025, month, 1), dt.date(2025, 10, 1))


@pytest.mark.parametrize(
    ("kva", "triphase", "asked"), [(18, None, "TOUT"), (12, None, "PMA"), (18, False, "PMA")]
)
def test_a_history_asks_for_the_phases_where_they_are_likely(kva, triphase, asked):
    profil = Profil(
        "1", "C5", "BTINF", triphase=triphase, puissance_souscrite=kva, puissance_unite="kVA"
    )
    assert {key.grandeur for key in regles.history(profil, 3) if key.type == "PMAX"} == {asked}

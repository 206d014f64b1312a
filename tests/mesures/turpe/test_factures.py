"""`POST turpe/` against the tariff figures of suppliers' invoices found in public."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal

import pytest

from mesures.periode import Periode
from mesures.turpe import facture, grilles
from mesures.turpe.formules import FORMULES, souscrire
from tests.support.people import api_client

FIXED = ("gestion", "comptage", "puissance")


@pytest.fixture
def post(conseiller):
    client = api_client(conseiller)

    def send(formule, debut, fin, puissances, energies=None, status=200, **more):
        body = {"formule": formule, "debut": debut, "fin": fin, "puissances": puissances}
        response = client.post("/api/v1/turpe/", body | {"energies_kwh": energies or {}} | more)
        assert response.status_code == status, response.content
        return response.json()

    return send


def lines(answer, *composantes):
    return [each["montant"] for each in answer["lignes"] if each["composante"] in composantes]


def fixed(answer):
    return str(sum(Decimal(answer[name]) for name in FIXED))


def test_invoices_up_to_36_kva(post):
    for asked, (parts_fixes, energie, cta) in [
        (
            ("BTINFCU4", "2025-08-08", "2025-09-03", 36, {"HPB": 646, "HCB": 207}),
            ("28.70", ["10.72", "2.40"], ["6.29"]),
        ),
        (
            ("BTINFCU4", "2025-11-19", "2025-12-19", 12, {"HPH": 1171, "HCH": 348}),
            ("13.16", ["87.71", "13.82"], ["2.89"]),
        ),
        (
            ("BTINFMU4", "2025-07-18", "2025-08-01", 36, {"HPB": 336, "HCB": 515}),
            ("17.91", ["5.28", "5.05"], ["3.93"]),
        ),
        # From TURPE 6 to 7: 17.91 + 22.12.
        (("BTINFMU4", "2025-07-18", "2025-08-18", 36), ("40.03", [], ["3.93", "4.85"])),
        # The CTA changes, which splits the fixed parts (8.53 + 2.49) but not the energy.
        (
            ("BTINFCU4", "2026-01-08", "2026-02-08", 9, {"HPH": 498, "HCH": 219}),
            ("11.02", ["37.30", "8.69"], ["1.87", "0.37"]),
        ),
    ]:
        answer = post(*asked)
        assert fixed(answer) == parts_fixes
        assert (lines(answer, "energie"), lines(answer, "cta")) == (energie, cta)


def test_invoices_above_36_kva(post):
    answer = post("BTSUPLU4", "2025-09-15", "2025-10-15", 108, {"HPE": 20802, "HCE": 4523})
    assert lines(answer, *FIXED, "energie") == ["17.90", "23.28", "267.72", "418.12", "67.39"]
    assert (answer["total"], answer["cta"], answer["avertissements"]) == ("794.41", "67.74", [])

    energies = {"Pointe": 3172, "HPH": 9614, "HCH": 2877}
    answer = post("BTSUPLU4", "2025-01-09", "2025-02-01", 54, energies, heures_depassement=15)
    assert lines(answer, *FIXED) == ["13.20", "16.90", "91.36"]
    assert lines(answer, "energie", "depassement") == ["156.70", "474.93", "113.07", "176.25"]

    energies = {"Pointe": 1104, "HPH": 3345, "HCH": 1002}
    answer = post("BTSUPLU4", "2025-02-01", "2025-02-09", 54, energies, heures_depassement=3)
    assert lines(answer, *FIXED) == ["4.83", "6.33", "34.23"]
    assert lines(answer, "energie", "depassement") == ["58.73", "177.95", "42.38", "37.95"]


def assert_near(found, billed):
    """These invoices round the daily price first, which moves a line by a few cents."""
    gaps = [abs(Decimal(a) - Decimal(b)) for a, b in zip(found, billed.split(), strict=True)]
    assert max(gaps) <= Decimal("0.05")


def test_an_invoice_with_unequal_powers(post):
    powers = {"HPH": 20, "HCH": 20, "HPB": 20, "HCB": 37}
    answer = post("BTSUPCU4", "2025-01-08", "2025-02-01", powers, {"HPH": 1878, "HCH": 838})
    assert_near(lines(answer, *FIXED, "energie"), "13.77 17.63 36.06 110.99 37.96")


def test_an_hta_invoice_with_reactive_energy(post):
    energies = {"P": 9386, "HPH": 29147, "HCH": 3393}
    answer = post(
        "HTACU5", "2025-02-01", "2025-03-01", 420, energies, reactif_facturable_kvarh=3727.8
    )
    assert_near(
        [*lines(answer, *FIXED, "energie", "reactif"), answer["total"], answer["cta"]],
        "33.81 29.44 455.23 634.49 1410.71 96.02 92.45 2752.15 113.70",
    )


def test_invoices_by_twelfths(post):
    energies = {"HPH": 2671, "HCH": 560}
    answer = post("BTINFMU4", "2025-03-07", "2025-04-07", 24, energies, douziemes=True)
    assert lines(answer, *FIXED, "cta") == ["1.41", "1.87", "23.76", "5.93"]
    assert lines(answer, "energie") == ["184.03", "26.71"]
    answer = post("BTSUPCU4", "2025-04-07", "2025-05-07", 42, douziemes=True)
    assert lines(answer, *FIXED) == ["18.36", "24.07", "61.99"]


def test_enedis_own_line_on_a_grid_of_366_days():
    prices = {"HTA.gestion": 0, "HTA.comptage": "339.96", "HTACU5.puissance.P": "10.12"}
    grille = replace(
        grilles.livre().grilles[0],
        periode=Periode(dt.date(2023, 8, 1), dt.date(2024, 8, 1)),
        coefficients={key: Decimal(value) for key, value in prices.items()},
        jours_par_an=366,
    )
    montants = facture.facturer(
        grilles.livre().avec([grille]),
        souscrire(FORMULES["HTACU5"], Decimal(7)),
        Periode(dt.date(2024, 6, 1), dt.date(2024, 7, 1)),
        facture.Quantites({}),
    ).montants
    assert (str(montants["comptage"]), str(montants["puissance"])) == ("27.87", "5.81")


def test_the_grid_of_august_2026_matches_other_calculators_and_says_it_is_second_hand(post):
    energies = {"HPH": 1800, "HCH": 800, "HPB": 1300, "HCB": 600}
    answer = post("BTINFCU4", "2026-08-01", "2027-08-01", 6, energies)
    assert (fixed(answer), answer["energie"], answer["cta"]) == ("102.31", "201.11", "15.35")
    assert "seconde main" in answer["avertissements"][0]
    powers, energies = {"HPH": 60, "HCH": 60, "HPB": 80, "HCB": 100}, {"HPH": 12000, "HCH": 3000}
    answer = post("BTSUPCU4", "2026-11-01", "2026-12-01", powers, energies, heures_depassement=2)
    assert (fixed(answer), answer["total"]) == ("176.73", "1186.91")


def test_hta_overruns_and_reactive_energy(post):
    steps = [{"mois": "2026-11-01", "classe": "hph", "ecarts_kw": [30, 40]}]
    answer = post(
        "HTACU5", "2026-11-01", "2026-12-01", 500, {"HPH": 10_000},
        depassements=steps, reactif_kvarh=5000,
    )  # fmt: skip
    assert (answer["depassement"], answer["reactif"]) == ("29.70", "25.10")
    assert "facteur de dépassement HTA" in answer["avertissements"][1]


def test_energy_is_shared_between_grids_by_the_days_of_its_season(post):
    # 92 low-season days under each grid; all of the high season is under the second.
    answer = post("BTINFCU4", "2025-05-01", "2025-12-01", 6, {"HPB": 2000, "HPH": 1000})
    assert lines(answer, "energie") == ["16.00", "74.90", "16.60"]
    assert any("prorata" in text for text in answer["avertissements"])


def test_a_mobile_peak_says_that_its_days_were_not_checked(post):
    answer = post("HTALUPM5", "2026-01-01", "2026-02-01", 100, {"PM": 1000})
    assert answer["energie"] == "31.50"
    assert "pointe mobile" in answer["avertissements"][0]


def test_what_people_type_gives_the_same_cost(post):
    clean = post("BTINFLU", "2025-11-19", "2025-12-19", 3.4, {"BASE": 1171.5})
    assert post(" btinf lu", "19/11/2025", "19 déc. 2025", "3,4", {"Base ": "1 171,5"}) == clean
    assert clean["puissances"] == {"BASE": 3.4}
    for energies in (1171.5, {"HPH": 1000, "HC": "171,5 kWh", "HPB": None}):
        assert post("BTINFLU", "2025-11-19", "2025-12-19", "3,4 kVA", energies) == clean
    month = "BTSUPCU4", "2026-11-01", "2026-12-01"
    energies, hours = {"HPH": "12 000", "HCH": 3000, "HPB": "", "BASE": 0}, {"HPH": 1, "HCH": "1 h"}
    for powers in ("60/60/80/100 kVA", [60, 60, 80, 100]):
        assert post(*month, powers, energies, heures_depassement=hours)["total"] == "1186.91"


def test_watt_hours_taken_for_kilowatt_hours_are_pointed_out(post):
    answer = post("BTINFCU4", "2025-11-19", "2025-12-19", 12, {"HPH": 1_171_000})
    assert "bien en kWh" in answer["avertissements"][-1]


def test_what_cannot_be_priced_is_refused_with_its_cause(post):
    good = {"formule": "BTSUPCU4", "debut": "2026-01-01", "fin": "2026-02-01", "puissances": 48}
    for change, cause in [
        ({"formule": "BTSUPXX"}, "inconnue"),
        ({"fin": "2026-01-01"}, "postérieure"),
        ({"debut": "2024-10-31"}, "Aucune grille TURPE n’est connue pour le 31/10/2024"),
        ({"fin": "2199-01-01"}, "Aucune grille TURPE n’est connue pour le 01/08/2027"),
        ({"formule": "HTACU5", "debut": "2025-01-01"}, "gestion en contrat unique HTA"),
        ({"puissances": 36}, "de 37 à 250"),
        ({"puissances": 48.5}, "par pas de 1"),
        ({"puissances": "NaN"}, "Un nombre de 0"),
        ({"puissances": [48, 60]}, "une par classe"),
        ({"puissances": True}, "Un nombre est attendu"),
        ({"energies": {"HP": 1, "HPH": 1}}, "deux fois"),
        ({"puissances": {"HPH": 48}}, "Il manque la puissance en HCH, HPB, HCB"),
        ({"puissances": {"HPH": 60, "HCH": 48, "HPB": 60, "HCB": 60}}, "en croissant"),
        ({"formule": "BTINFCU4", "puissances": {"HPH": 6, "HCB": 9}}, "une seule puissance"),
        ({"energies": {"BASE": 1}}, "n’existe pas en BTSUPCU4"),
        ({"energies": {"HPB": 1, "HPE": 1}}, "deux fois"),
        ({"energies": {"HPH": -1}}, "Un nombre de 0"),
        ({"energies": {"HPH": "1e999"}}, "Un nombre de 0"),
        ({"heures_depassement": 745}, "plus d’heures"),
        ({"heure_depassement": 2}, "Champ inconnu"),
        ({"formule": "HTACU5", "heures_depassement": 2}, "écarts en kW"),
        ({"fin": "2026-01-20", "douziemes": True}, "mois entiers"),
    ]:
        detail = post(**good | change, status=400)["detail"]
        assert cause in detail.replace("\xa0", " ")


def test_shipped_grids_follow_one_another_and_hold_only_known_coefficients(conseiller):
    listed = api_client(conseiller).get("/api/v1/turpe/grilles/").json()["results"]
    assert [each["debut"] for each in listed[1:]] == [each["fin"] for each in listed[:-1]]
    required = {key for key, each in grilles.COEFFICIENTS.items() if not each.facultatif}
    for each in listed:
        assert each["coefficients"].keys() <= grilles.COEFFICIENTS.keys()
    assert required <= listed[-1]["coefficients"].keys()

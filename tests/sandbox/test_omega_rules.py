import datetime as dt

import pytest
from zeep.exceptions import Fault

from portal.sandbox.omega import catalogue, replies
from tests.sandbox.omega_client import MONDAY, WANTED, messages, outcome

DAY = dt.timedelta(days=1)
YEAR_LATER = WANTED.replace(year=2015)
INDUSTRIAL = {"Tarif": "T4", "FrequenceReleve": "JJ"}


def errors(reply):
    if outcome(reply) != ("A", "DmdKo"):
        return []
    return [message.removeprefix("Donnée incorrecte : ") for message in messages(reply)]


def fields(reply):
    return [error.partition(" / ")[0] for error in errors(reply)]


@pytest.mark.parametrize(
    ("tarif", "car", "codes"),
    [
        ("T2", 12_000, []),
        ("T2", 13_000, [55]),
        ("T2", 5999, [55, 199]),
        ("T2", None, []),
        ("T1", 1_000_000, []),
        ("T1", 1_000_001, [199]),
        ("T3", 300_000, []),
        ("T3", 299_999, [199]),
        ("T1", None, [54]),
    ],
)
def test_the_seven_car_cases(omega, tarif, car, codes):
    reply = omega.create(catalogue.GAZPAR, Tarif=tarif, CAR=car)
    assert errors(reply) == [f"carPrévisionnelle / DEM_COH{code}" for code in codes]


def test_an_old_car_out_of_range_passes_with_a_remark(omega):
    reply = omega.create(catalogue.CAR_HORS_PLAGE)
    assert (outcome(reply), messages(reply)[1]) == (("T", "DmdOkDD"), "DEM_COH406")


@pytest.mark.parametrize(
    ("tarif", "allowed"),
    [
        ("T1", "6M 1M MM"),
        ("T2", "6M 1M MM"),
        ("T3", "6M 1M MM JJ JM"),
        ("T4", "JJ JM"),
        ("TP", "JJ JM"),
    ],
)
def test_frequencies_by_tariff(omega, tarif, allowed):
    for number, each in enumerate(("6M", "1M", "MM", "JJ", "JM")):
        reply = omega.create(catalogue.ordinary_pce(number), Tarif=tarif, FrequenceReleve=each)
        assert ("FrequenceReleve" not in fields(reply)) == (each in allowed)


def daily(*days):
    return {"CJAA": 90_000, "CJAAJ": [{"Date": day, "Valeur": 1000} for day in days]}


def monthly(month):
    return {"CJAA": 90_000, "CJAAM": {"Date": month, "Valeur": 1000}}


@pytest.mark.parametrize(
    ("cja", "wrong"),
    [
        (None, ["CJAA"]),
        (daily(WANTED, YEAR_LATER - DAY), []),
        (daily(WANTED - DAY), ["CJAAJ"]),
        (daily(WANTED, WANTED), ["CJAAJ"]),
        (daily(YEAR_LATER), ["CJAAJ"]),
        (monthly("2014-03"), []),
        (monthly("2015-03"), []),
        (monthly("2014-02"), ["CJAAM"]),
        (monthly("2015-04"), ["CJAAM"]),
    ],
)
def test_daily_capacities(omega, cja, wrong):
    assert fields(omega.create(catalogue.T4, **INDUSTRIAL, CJA=cja)) == wrong


def reading(value, date=MONDAY, option="3"):
    return {"OptionPrestation": option, "IndexReleve": {"Date": date, "ValeurIndexReleve": value}}


@pytest.mark.parametrize(
    ("pce", "data", "wrong"),
    [
        (catalogue.T4, INDUSTRIAL | {"date": None, "CJA": daily()}, ["CJA"]),
        (catalogue.GAZPAR, {"date": MONDAY - DAY}, ["PremierRdvDemande"]),
        (catalogue.GAZPAR, {"date": MONDAY, "plage": None}, []),
        (catalogue.GAZPAR, {"OptionPrestation": "3"}, ["OptionPrestation"]),
        (catalogue.GAZPAR, {"OffreHistorique": "A"}, ["OffreHistorique"]),
        (catalogue.GAZPAR, {"demande": {"TypeDemande": "MES"}}, ["TypeDemande"]),
        (catalogue.GAZPAR, {"Contrat": {"UtilisateurFinal": {"CodeSIRET": "1"}}}, ["CodeSIRET"]),
        (catalogue.SEMESTRIEL, {"plage": None}, ["Plage"]),
        (catalogue.INDEX_CONNU, reading(5000), []),
        (catalogue.INDEX_CONNU, reading(4999), ["IndexReleve"]),
        (catalogue.INDEX_CONNU, reading(5000, date=MONDAY + DAY), ["IndexReleve"]),
        (catalogue.INDEX_CONNU, reading(5000, option="1"), ["IndexReleve"]),
        (catalogue.RELEVE_ANCIEN, {}, ["IndexClient"]),
        (catalogue.RELEVE_ANCIEN, {"IndexClient": 12}, ["IndexClient"]),
        (catalogue.RELEVE_ANCIEN, {"IndexClient": 12, "DateIndexClient": MONDAY}, []),
        (catalogue.GAZPAR, {"IndexClient": 12, "DateIndexClient": MONDAY}, ["IndexClient"]),
    ],
)
def test_other_fields(omega, sandbox, pce, data, wrong):
    assert fields(omega.create(pce, **data)) == wrong
    assert len(sandbox.omega.creations()) == (not wrong)


def test_a_stale_remote_reading_warns_without_blocking(omega):
    reply = omega.verify(catalogue.RELEVE_ANCIEN)
    assert outcome(reply) == ("P", "Message")
    assert "DEM_COH" in messages(reply)[1]


def test_the_contacts_phone_is_digits_only(omega):
    contact = {"ContactIntervention": {"Telephone": "06 39 98 00 00"}}
    assert messages(omega.create(catalogue.GAZPAR, demande=contact)) == [replies.BAD_PHONE]


def test_what_the_schema_forbids_is_a_soap_fault(omega):
    with pytest.raises(Fault, match="Tarif"):
        omega.create(catalogue.GAZPAR, Tarif="TG")

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from mesures import series
from mesures.periode import DAY, Periode
from mesures.series import SerieKey
from points.services import clients
from points.services.autorisations import revoquer
from points.services.consultation import consulter
from portal import paris
from portal.audit.models import Evenement
from portal.sandbox.sge import catalogue
from tests.mesures.stored import WEEK, get, known, put_curve, put_days, sheets
from tests.support.curves import flat
from tests.support.people import api_client, autoriser

A, B, C, D = (f"0100000000000{n}" for n in range(4))


def ask(user, autorisation, route="", **query):
    return api_client(user).get(f"/api/v1/autorisations/{autorisation.pk}/multisite/{route}", query)


def prms(user, autorisation, **query):
    return {site["prm"] for site in ask(user, autorisation, **query).json()["sites"]}


@pytest.fixture
def chain(conseiller):
    """Two shops with curves of different steps, one with daily energy alone, and a gas point."""
    put_curve(known(conseiller, A), flat(WEEK, 1000, 10))
    corrected = SerieKey("COURBE", "PA", corrigees=True)
    put_curve(known(conseiller, B), flat(WEEK, 3000, 15)[:-1], corrected)
    put_days(known(conseiller, C), dict.fromkeys(WEEK, 500))
    return autoriser(conseiller, A, B, C, "GI123456")


def test_totals_the_sites_and_says_what_is_missing(conseiller, chain):
    found = ask(conseiller, chain).json()

    sites = [
        (site["prm"], site["energie"]["energie_wh"], site["pointe_w"]) for site in found["sites"]
    ]
    assert sites == [(B, 432_000, 3000), (A, 168_000, 1000), (C, 3500, None)]
    assert (found["energie"]["energie_wh"], found["energie"]["complet"]) == (603_500, False)
    assert (found["annuelle_wh"], found["sites_estimes"]) == (365 * (72_000 + 24_000 + 500), 3)
    assert found["identifiants_inconnus"] == 1


@pytest.mark.parametrize(("maille", "count"), [("echantillon", 336), ("heure", 168), ("jour", 7)])
def test_sums_curves_of_different_steps(conseiller, chain, maille, count):
    results = ask(conseiller, chain, "courbe/", maille=maille).json()["results"]

    assert (len(results), sum(each["energie_wh"] for each in results)) == (count, 600_000)
    assert (results[0]["moyenne_w"], results[0]["complet"]) == (4000, True)
    assert (results[-1]["moyenne_w"], results[-1]["couverture"]) == (1000, 0.5)


def test_a_site_whose_measures_stop_early_has_the_annual_figure_of_its_own_page(conseiller):
    year = Periode(WEEK.debut - 465 * DAY, WEEK.debut - 100 * DAY)
    put_days(known(conseiller, A), {jour: rank for rank, jour in enumerate(year)})
    put_days(known(conseiller, B), dict.fromkeys(WEEK, 1))

    early, _ = ask(conseiller, autoriser(conseiller, A, B)).json()["sites"]

    assert early["annuelle"] == get(api_client(conseiller), "synthese", A)["annuelle"]
    assert early["annuelle"]["energie_wh"] == 364 * 365 // 2


def test_the_workbook_agrees_with_the_page(conseiller, chain, client):
    client.force_login(conseiller)

    book = sheets(client.get(reverse("mesures:multisite_export", args=[chain.pk])))

    *sites, total = book["Sites"]
    assert [site["PRM"] for site in sites] == [B, A, C]
    assert sum(site["Énergie mesurée (Wh)"] for site in sites) == 603_500
    assert (total["Énergie mesurée (Wh)"], total["Complet"]) == (603_500, "non")
    assert sum(row["Énergie (Wh)"] for row in book["Courbe sommée par jour"]) == 600_000
    exported = Evenement.objects.filter(action="mesures.exportees", autorisation_id=chain.pk)
    assert sorted(exported.values_list("point", flat=True)) == [A, B, C]


def test_gathers_the_same_customer_s_valid_authorisations(conseiller):
    def sign(prm, nom, siret=""):
        known(conseiller, prm)
        return autoriser(conseiller, prm, client_nom=nom, client_siret=siret)

    first = sign(A, "Café Fictif", "00000000000018")
    clients.fusionner(client=first.client, doublon=sign(B, "CAFE  FICTIF").client, user=conseiller)
    sign("01000000000006", "Café Fictif")
    sign(C, "Enseigne du café", "00000000000026")
    sign(D, "Café Fictif", "11111111800019")
    sign("01000000000004", "Café Fictif et Fils")
    revoquer(autorisation=sign("01000000000005", "Café Fictif"), user=conseiller)

    assert prms(conseiller, first) == {A, B, C}
    assert prms(conseiller, first, seule=True) == {A}


def test_a_partner_gathers_only_its_own(partenaire, autre_partenaire):
    for prm in (A, B):
        known(partenaire, prm)
    own, other = autoriser(partenaire, A), autoriser(autre_partenaire, B)

    assert prms(partenaire, own) == {A}
    assert ask(partenaire, other).status_code == 404


def test_each_site_is_clipped_to_its_own_move_in_day(conseiller):
    for prm in (A, B, C):
        put_curve(known(conseiller, prm), flat(WEEK, 1000))
    first = autoriser(conseiller, A, C, signee_le=paris.today() - 30 * DAY)
    autoriser(conseiller, B, client=first.client, titulaire_depuis=WEEK.fin - DAY)
    autoriser(conseiller, C, client_nom="Successeur", titulaire_depuis=paris.today() - 2 * DAY)

    sites = ask(conseiller, first).json()["sites"]
    days = ask(conseiller, first, "courbe/").json()["results"]

    assert {site["prm"]: site["energie"]["energie_wh"] for site in sites} == {A: 168_000, B: 24_000}
    assert [day["moyenne_w"] for day in days] == [1000] * 6 + [2000]


def test_subscribed_powers_and_the_whole_view_end_with_their_authorisation(conseiller, sandbox):
    contract = autoriser(conseiller, catalogue.C5_BASE, portees=["donnees_contractuelles"])
    measures = autoriser(conseiller, catalogue.C5_BASE, portees=["mesures"])
    point = consulter(prm=catalogue.C5_BASE, user=conseiller)
    put_days(point, {WEEK.debut: 100})
    put_days(point, {WEEK.debut: 4321}, series.PMAX_QUOTIDIENNE)

    def site():
        return ask(conseiller, contract).json()["sites"][0]

    assert (site()["souscrite"], site()["pmax_va"]) == (6, 4321)
    assert Evenement.objects.filter(action="point.lu", autorisation_id=contract.pk).exists()
    revoquer(autorisation=contract, user=conseiller)
    assert (site()["souscrite"], site()["pmax_va"]) == (None, 4321)
    revoquer(autorisation=measures, user=conseiller)
    assert {ask(conseiller, contract, to).status_code for to in ("", "courbe/", "export/")} == {403}


def test_more_sites_take_no_more_queries(conseiller, client):
    client.force_login(conseiller)

    def queries(nom, numbers):
        points = [known(conseiller, f"0200000000{n:04}") for n in numbers]
        for point in points:
            put_curve(point, flat(WEEK, 1)[:1])
        autorisation = autoriser(conseiller, *(point.prm for point in points), client_nom=nom)
        url = reverse("mesures:multisite", args=[autorisation.pk])
        client.get(url)
        with CaptureQueriesContext(connection) as captured:
            assert len(client.get(url).context["bilan"].sites) == len(numbers)
        return len(captured)

    assert queries("Petit", range(2)) == queries("Grand", range(2, 22))

import pytest
from django.urls import reverse
from lxml import html

from mesures import series
from mesures.models import Collecte, Serie, Suivi
from mesures.services import collectes, lots, suivi
from points.models import Autorisation
from points.services.autorisations import revoquer
from points.services.consultation import consulter
from portal import paris
from portal.audit.models import Evenement
from portal.jobs.models import Job
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import ago, collect, consulted, last
from tests.support.jobs import run_jobs
from tests.support.people import autoriser

PRM = catalogue.C5_BASE
HTMX = {"HX-Request": "true"}


@pytest.fixture
def browser(client, sandbox, conseiller):
    client.force_login(conseiller)
    return client


def tab(prm=PRM):
    return reverse("mesures:collectes", args=[prm])


def offered(response):
    return html.fromstring(response.text).xpath("//select[@name='serie']//option/text()")


def test_the_form_offers_only_what_the_point_has_and_consent_covers(browser, conseiller):
    consulted(conseiller, PRM, portees=["courbe", "donnees_contractuelles"])
    response = browser.get(tab())
    assert offered(response) == ["Courbe de charge", "Courbe de charge (injection)"]
    assert "ne couvre\u00a0: consommations, index" in response.text
    large = offered(browser.get(tab(consulted(conseiller, catalogue.C2).prm)))
    assert "Courbe de charge (tension, corrigée)" in large
    assert not any(label.startswith("Puissance maximale") for label in large)


def test_the_tab_says_why_there_is_no_form(browser, conseiller):
    consulter(prm=PRM, user=conseiller)
    assert "qu’avec l’accord du client" in browser.get(tab()).text
    assert browser.post(tab(), {}).status_code == 403
    closed = browser.get(tab(consulted(conseiller, catalogue.C5_NIVEAU_1).prm))
    assert (offered(closed), "SGT4H9" in closed.text) == ([], True)


def test_the_last_day_is_included_and_a_refusal_keeps_what_was_typed(browser, conseiller):
    consulted(conseiller, PRM)
    typed = {"serie": "COURBE-PA-SOUTIRAGE", "debut": f"{ago(3):%d/%m/%Y}"}
    refused = browser.post(tab(), typed | {"dernier_jour": ago(0)})
    assert "SGT4K1" in refused.text
    assert typed["debut"] in refused.text
    assert browser.post(tab(), typed | {"dernier_jour": ago(1)}).status_code == 302
    assert Collecte.objects.get().periode == last(3)


def test_progress_polls_until_the_collection_is_cancelled(browser, conseiller):
    consulted(conseiller, PRM)
    start = reverse("mesures:historique", args=[PRM])
    assert browser.post(start, {"next": "/taches/"}).url == "/taches/"
    assert browser.post(start, {"next": "//example.org/"}).url == tab()
    pk = Collecte.objects.get().pk
    assert "<progress" in browser.get(reverse("mesures:avancement", args=[pk]), headers=HTMX).text
    stopped = browser.post(reverse("mesures:annuler", args=[pk]), headers=HTMX)
    assert "Collecte interrompue" in stopped.text
    assert "hx-trigger" not in stopped.text


def test_the_tab_costs_the_same_queries_however_many_collections(
    browser, conseiller, django_assert_max_num_queries
):
    point = consulted(conseiller, PRM)
    for _ in range(6):
        collectes.collecter(user=conseiller, point=point, key=series.COURBE, periode=last(1))
    with django_assert_max_num_queries(16):
        assert browser.get(tab()).text.count("<progress") == 6


@pytest.mark.parametrize("at_once", [1, 25])
@pytest.mark.parametrize(("name", "model"), [("collecter_lot", Collecte), ("suivre_lot", Suivi)])
def test_a_lot_acts_on_what_it_may_and_names_the_rest(
    browser, conseiller, monkeypatch, at_once, name, model
):
    monkeypatch.setattr(lots, "AT_ONCE", at_once)
    consulted(conseiller, PRM, portees=["courbe"], titulaire_depuis=ago(1))
    bare = consulter(prm=catalogue.C4, user=conseiller).prm
    response = browser.post(reverse(f"mesures:{name}"), {"prm": [PRM, bare, PRM]}, follow=True)
    if at_once == 1:
        run_jobs()
        assert Job.objects.get(kind=lots.JOB_KIND).etat == "partielle"
        response = browser.get(response.request["PATH_INFO"])
    assert model.objects.get().point.prm == PRM
    assert f"1 point écarté ({bare}). Aucune autorisation valide." in response.text


@pytest.mark.parametrize(
    ("key", "table"),
    [(series.COURBE, "troncon"), (series.ENERGIE, "valeur"), (series.INDEX, "releve")],
)
def test_admin_shows_values_from_the_move_in_until_revocation(
    client, sandbox, administrateur, key, table
):
    collect(administrateur, consulted(administrateur, PRM), last(4), key)
    client.force_login(administrateur)
    serie = client.get(reverse("admin:mesures_serie_change", args=[Serie.objects.get().pk]))
    (url,) = html.fromstring(serie.text).xpath("//a[starts-with(., 'Voir les valeurs')]/@href")

    def days(url):
        rows = client.get(url).context["cl"].result_list
        return {paris.day_of(row.instant) if table == "releve" else row.jour for row in rows}

    assert days(url) >= set(last(4))
    assert Evenement.objects.filter(action="mesures.lues", point=PRM).count() == 1
    assert days(reverse(f"admin:mesures_{table}_changelist")) == set()
    newcomer = autoriser(administrateur, PRM, signee_le=ago(0), titulaire_depuis=ago(2))
    assert min(days(url)) == ago(2)
    for each in (newcomer, Autorisation.objects.earliest("pk")):
        revoquer(autorisation=each, user=administrateur)
    assert days(url) == set()


def test_admin_lists_series_only_under_an_authorisation(client, sandbox, administrateur):
    point = consulted(administrateur, PRM)
    collecte = collect(administrateur, point, last(2), series.INDEX)
    followed = suivi.suivre(user=administrateur, point=point)
    client.force_login(administrateur)
    for name, pk in [("serie", Serie.objects.get().pk), ("collecte", collecte.pk)]:
        assert PRM in client.get(reverse(f"admin:mesures_{name}_change", args=[pk])).text
    names = ["serie", "cadran", "collecte", "suivi", "premierjour"]
    lists = {name: reverse(f"admin:mesures_{name}_changelist") for name in names}

    def listed():
        found = {name: client.get(url, {"q": PRM}).context["cl"] for name, url in lists.items()}
        return [name for name in names if found[name].result_count]

    assert listed() == ["serie", "cadran", "collecte", "suivi"]
    client.post(lists["suivi"], {"action": "arreter", "_selected_action": [followed.pk]})
    assert not Suivi.objects.get().actif
    revoquer(autorisation=Autorisation.objects.get(), user=administrateur)
    assert listed() == ["collecte", "suivi"]

"""A gestionnaire's day in a real browser: import, search, send, and every main page."""

import datetime as dt
import re

import pytest
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from demandes.models import Demande
from mesures import series
from mesures.periode import Periode
from mesures.services import collectes as mesures
from points.models import Autorisation, Point
from points.services import consultation as points
from portal import paris
from portal.imports import services
from portal.sandbox.omega import catalogue as omega
from portal.sandbox.sge import catalogue
from portal.ui.lists import Listing
from tests.support import imports
from tests.support.browser import (
    away,
    log_in,
    look_at,
    screenshot,
)
from tests.support.imports import GAS_HEADERS, HEADERS, as_csv, as_xlsx, pce, prm, site, switch
from tests.support.jobs import run_jobs

SLOW = {"timeout": 30_000}


@pytest.fixture(autouse=True)
def _short_lists(monkeypatch):
    """Axe's time grows with the rows, and the sixth teaches it nothing."""
    monkeypatch.setattr(Listing, "page_size", 5)


def finish_jobs(page):
    """Leaves the page meanwhile, which saves its polls and the wait for the last one."""
    expect(page.locator("progress")).to_be_visible()
    with away(page):
        run_jobs()


def test_500_sites_are_imported_and_one_is_found_by_its_street(page, gestionnaire, sandbox):
    log_in(page, gestionnaire)
    page.goto("/imports/")
    page.get_by_role("link", name="Importer des points").click()
    rows = [[f"Site {n}", prm(n)] for n in range(499)]
    book = as_xlsx(
        ["Parc 2026"], [], ["Site", "N° PDL"], ["Abîmé", 3.00016e13], *rows, ["", prm(499)]
    )
    upload = {"name": "parc.xlsx", "mimeType": "application/octet-stream", "buffer": book}
    page.get_by_label("Fichier XLSX ou CSV").set_input_files(upload)
    for label, value in zip(HEADERS, site(""), strict=True):
        if label not in ("PRM", "Portées"):
            page.get_by_label(label, exact=True).fill(value)
    page.get_by_label("Données contractuelles").check()
    look_at(page, "import-nouveau")
    page.get_by_role("button", name="Voir l’aperçu").click()
    expect(page.locator("progress")).to_be_visible()
    run_jobs()
    expect(page.locator("tbody tr").first).to_contain_text("notation scientifique", **SLOW)
    assert not Point.objects.exists()
    look_at(page, "import-apercu")

    page.get_by_role("button", name="Importer 500 lignes").click()
    finish_jobs(page)
    expect(page.get_by_role("link", name="Importées 500")).to_be_visible()
    assert (Point.objects.count(), Autorisation.objects.get().nombre_points) == (500, 500)
    screenshot(page, "import-fini")

    street = catalogue.find(prm(321)).adresse.voie
    page.keyboard.press("/")
    page.keyboard.type(street.lower())
    suggestion = page.locator(f"#suggestions a[href$='/{prm(321)}/']")
    expect(suggestion).to_contain_text(street)
    look_at(page, "suggestions")
    page.keyboard.press("ArrowDown")
    expect(suggestion).to_be_focused()
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile(f"/points/{prm(321)}/$"))


def test_pasted_switches_are_checked_then_sent_after_confirmation(page, gestionnaire, sandbox):
    log_in(page, gestionnaire)
    page.goto("/imports/nouveau/demandes/")
    cells = as_csv(GAS_HEADERS, switch(pce(1)), switch(pce(2), tarif_actuel=""), separator="\t")
    page.get_by_label("Ou collez des cellules").fill(cells.decode())
    page.get_by_role("button", name="Voir l’aperçu").click()
    for button in ("Importer 2 lignes", "Vérifier 2 brouillons"):
        page.get_by_role("button", name=button).click()
        finish_jobs(page)
    send = page.get_by_role("button", name="Envoyer 2 demandes recevables")
    look_at(page, "import-gaz")
    send.click()
    page.get_by_role("button", name="Revenir").click()
    assert set(Demande.objects.values_list("etat", flat=True)) == {"recevable"}
    page.get_by_label("J’ai lu les remarques").check()
    send.click()
    page.locator("#confirm [value=yes]").click()
    finish_jobs(page)
    assert set(Demande.objects.values_list("etat", flat=True)) == {"date_demandee"}


@pytest.fixture
def main_pages(gestionnaire, sandbox):
    expiring = site(catalogue.C5_HC, "Garage Noël")
    expiring[4] = imports.day(12)
    imports.importer(gestionnaire, as_csv(HEADERS, expiring, site(catalogue.C4)))
    gas = as_csv(GAS_HEADERS, switch(pce(1)), switch(omega.NON_RECEVABLE))
    lot = imports.importer(gestionnaire, gas, "demandes")
    services.verifier(lot=lot, user=gestionnaire, vu_le=timezone.now())
    sandbox.sge.change(catalogue.C5_HC, puissance=12)
    point = points.consulter(prm=catalogue.C5_HC, user=gestionnaire)
    week = Periode(paris.today() - dt.timedelta(days=8), paris.today() - dt.timedelta(days=1))
    for key in (series.COURBE, series.ENERGIE):
        mesures.collecter(user=gestionnaire, point=point, key=key, periode=week)
    run_jobs()
    autorisation = Autorisation.objects.earliest("pk")
    return {
        "accueil": "/",
        "recherche": "/recherche/?q=garage",
        "imports": "/imports/",
        "consulter": "/points/consulter/",
        "points": "/points/",
        "point": f"/points/{catalogue.C5_HC}/",
        "consommation": reverse("mesures:point", args=[point.prm]),
        "collectes": reverse("mesures:collectes", args=[point.prm]),
        "multisite": reverse("mesures:multisite", args=[autorisation.pk]),
        "changements": "/changements/",
        "autorisations": "/autorisations/",
        "autorisation": autorisation.get_absolute_url(),
        "autorisation-nouvelle": "/autorisations/nouvelle/",
        "demandes": reverse("demandes:liste"),
        "demande": Demande.objects.earliest("pk").get_absolute_url(),
        "demande-nouvelle": reverse("demandes:nouvelle"),
        "journal": reverse("compliance:journal"),
    }


def test_main_pages_are_accessible_and_fit_a_phone(page, gestionnaire, main_pages):
    gestionnaire.is_superuser = True
    gestionnaire.save()
    log_in(page, gestionnaire)
    for name, url in main_pages.items():
        assert page.goto(url).status == 200, url
        if page.locator("canvas").count():
            page.wait_for_load_state("networkidle")
        look_at(page, name)
    for name, action in (("points", "Collecter"), ("autorisations", "Révoquer")):
        page.goto(main_pages[name])
        page.get_by_label("Cocher toute la page").press("Space")
        screenshot(page, f"{name}-selection")
        page.get_by_role("button", name=action).press("Enter")
        expect(page.locator("h1")).to_contain_text(action)
        look_at(page, f"{name}-confirmation")
    assert page.errors == []
    assert page.goto("/nulle-part/").status == 404
    look_at(page, "404")
    page.errors.clear()

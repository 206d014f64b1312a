"""From a C4's consent to its printed summary, and on to the ranking."""

import os
import re
from pathlib import Path

from playwright.sync_api import expect

from mesures import series
from mesures.periode import DAY
from points.services.consultation import consulter
from portal import paris
from portal.accounts.models import Organisation
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import collect, last
from tests.support.browser import away, log_in, look_at
from tests.support.jobs import run_jobs
from tests.support.turpe import extend_last_grid

SLOW = {"timeout": 30_000}


def printed_pages(page, name):
    pdf = page.pdf(prefer_css_page_size=True)
    if folder := os.environ.get("PORTAL_SCREENSHOTS"):
        (Path(folder) / f"{name}.pdf").write_bytes(pdf)
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert {(round(float(w)), round(float(h))) for w, h in sizes} == {(595, 842)}, "A4"
    return len(sizes)


def test_from_a_c4s_consent_to_its_printed_summary(page, sandbox, conseiller):
    extend_last_grid()
    Organisation.objects.filter(est_fournisseur=True).update(nom="Énergies Fictives")
    point = consulter(prm=catalogue.C4, user=conseiller)
    log_in(page, conseiller)
    page.goto(f"/points/{point.prm}/")
    page.get_by_role("link", name="TURPE").click()
    page.get_by_role("button", name="Enregistrer une autorisation").click()
    page.get_by_label("Nom du client").fill("Atelier Exemple")
    page.get_by_label("Titulaire depuis").fill(f"{paris.today() - 370 * DAY:%d/%m/%Y}")
    page.get_by_label("Référence de la preuve").fill("Mandat n° 12")
    page.get_by_role("button", name="Enregistrer l’autorisation").click()
    expect(page.get_by_text("collectez l’historique")).to_be_visible(**SLOW)
    with away(page):
        collect(conseiller, point, last(365), series.COURBE)

    expect(page.locator(".figure").first).to_contain_text("BTSUPCU4, 66/66/84/84 kVA")
    saving = re.search(r"[\d\s]+€", page.locator(".figure-value").nth(1).inner_text())[0]
    expect(page.get_by_role("row", name="Conseillée").first).to_be_visible()
    look_at(page, "turpe")

    trial = page.locator("#essai-resultat")
    expect(trial).to_contain_text("d’économie")
    page.get_by_label("HPH (kVA)").fill("20")
    expect(trial).to_contain_text("Plus cher qu’aujourd’hui", **SLOW)
    swapped = trial.inner_text()
    page.reload()
    assert trial.inner_text() == swapped
    page.get_by_label("HPH (kVA)").fill("200")
    expect(trial).to_contain_text("en croissant", **SLOW)

    page.get_by_role("link", name="Synthèse à imprimer").click()
    expect(page.locator("header")).to_contain_text("Énergies Fictives")
    expect(page.locator(".identite")).to_contain_text("Atelier Exemple")
    expect(page.locator(".gain")).to_contain_text(saving)
    look_at(page, "turpe-synthese")
    assert printed_pages(page, "turpe-synthese") <= 2
    page.evaluate("window.print = () => { window.printed = true; }; 0")
    page.get_by_role("button", name="Imprimer").click()
    assert page.evaluate("window.printed")

    page.goto("/turpe/")
    page.get_by_role("button", name="Calculer").click()
    expect(page.get_by_role("progressbar")).to_be_visible(**SLOW)
    run_jobs()
    expect(page.locator("#list tbody tr")).to_contain_text(saving, **SLOW)
    look_at(page, "turpe-economies")
    page.locator("[name=selection]").check()
    page.get_by_role("button", name="Synthèse à imprimer").click()
    expect(page.locator(".gain")).to_contain_text(saving)

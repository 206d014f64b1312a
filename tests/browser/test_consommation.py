"""The Consommation tab and the multi-site view, as an adviser uses them."""

import re

from playwright.sync_api import expect

from mesures import series
from mesures.series import SerieKey
from points.services.consultation import consulter
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import collect, consulted, last
from tests.mesures.stored import PRM, authorised, put_curve
from tests.support.browser import (
    LAPTOP,
    PHONE,
    log_in,
    look_at,
    screenshot,
)
from tests.support.curves import AUTUMN, run
from tests.support.people import autoriser

SLOW = {"timeout": 90_000}
CHART = "Chart.getChart(document.querySelector('[data-trace=courbe] canvas'))"
DAYS_SHOWN = f"Math.round(({CHART}.scales.x.max - {CHART}.scales.x.min) / 86400)"


def after_loading(page, action):
    with page.expect_response(re.compile("/trace/")):
        action()
    expect(page.locator("[data-trace=courbe]")).not_to_have_attribute("aria-busy", "true")
    return page.evaluate(DAYS_SHOWN)


def test_from_an_empty_point_to_two_years_on_screen(page, sandbox, conseiller, worker):
    point = consulted(conseiller, catalogue.C5_HC)
    worker.start()
    log_in(page, conseiller)
    page.goto(f"/points/{point.prm}/")
    page.get_by_role("link", name="Consommation").click()
    screenshot(page, "consommation-vide")
    page.get_by_role("button", name="Tout l’historique").click()

    expect(page.get_by_role("button", name="Compléter l’historique")).to_be_visible(**SLOW)
    expect(page.locator("[data-resume]")).to_contain_text("Wh")
    assert 725 <= page.evaluate(DAYS_SHOWN) <= 731
    drawn = page.evaluate(f"{CHART}.data.datasets[1].data.filter(each => each.y > 0).length / 2")
    assert 650 < drawn < page.evaluate(DAYS_SHOWN), "two years, with this point's gaps left empty"
    expect(page.locator(".chiffres")).to_contain_text("Heures creuses")
    expect(page.locator("[data-echelle]")).to_contain_text("De 0 à")
    expect(page.locator("[data-legende-sources]")).to_contain_text("Index")
    page.evaluate("scrollTo(0, 0)")
    for above_the_fold in (".repartition", ".zoomable"):
        expect(page.locator(above_the_fold)).to_be_in_viewport(ratio=1)
    look_at(page, "consommation")

    chart = page.locator(".zoomable")
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 500, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 540, box["y"] + 100)
    assert 30 < after_loading(page, page.mouse.up) < 60
    expect(page.locator("[data-legende]")).to_contain_text("Moyenne horaire")
    assert after_loading(page, chart.click) == 1
    assert after_loading(page, page.get_by_role("button", name="Semaine").click) == 7
    week = page.locator("[data-resume]").inner_text()
    after_loading(page, page.get_by_role("button", name="Période précédente").click)
    assert page.locator("[data-resume]").inner_text() != week
    screenshot(page, "consommation-semaine")

    page.get_by_role("button", name="Exporter").click()
    page.locator("dialog#export").get_by_label("Détail").select_option("mois")
    screenshot(page, "consommation-export")
    with page.expect_download() as download:
        page.get_by_role("button", name="Télécharger").click()
    assert re.fullmatch(rf"{point.prm}_.*_mois_.*\.xlsx", download.value.suggested_filename)


def test_hours_are_paris_s_whatever_the_browser_s_zone(page, conseiller):
    put_curve(authorised(conseiller), [run(AUTUMN, [5000] + [100] * 24, 60)])
    log_in(page, conseiller)
    context = page.context.browser.new_context(
        timezone_id="America/Los_Angeles", storage_state=page.context.storage_state()
    )
    abroad = context.new_page()
    abroad.goto(f"{page.site}/points/{PRM}/consommation/")

    expect(abroad.locator("[data-resume]")).to_contain_text("dimanche 27 octobre 2024")
    assert abroad.evaluate(f"{CHART}.scales.x.max - {CHART}.scales.x.min") == 25 * 3600
    left = abroad.evaluate(f"{CHART}.chartArea.left")
    abroad.locator(".zoomable").hover(position={"x": left + 5, "y": 100})
    expect(abroad.locator(".zoomable .bulle")).to_contain_text("00:00 – 01:00Moyenne : 5\xa0kW")
    context.close()


def test_a_large_site_and_its_customer_s_other_sites(page, sandbox, conseiller):
    prms = [catalogue.C4, catalogue.C5_ECART, catalogue.C5_TRI]
    autorisation = autoriser(conseiller, *prms, client_nom="Boulangeries Fictives")
    large, small, _ = (consulter(prm=prm, user=conseiller) for prm in prms)
    for point in (large, small):
        for key in (series.COURBE, series.ENERGIE):
            collect(conseiller, point, last(35), key)
    for key in (SerieKey("COURBE", "PRI"), SerieKey("COURBE", "PA", corrigees=True), series.INDEX):
        collect(conseiller, large, last(7), key)
    log_in(page, conseiller)

    page.goto(autorisation.get_absolute_url())
    page.get_by_role("link", name="Vue multisite").click()
    expect(page.locator("[data-resume]")).to_contain_text("Wh")
    expect(page.get_by_text("1 site n’a aucun jour complet")).to_be_visible()
    assert after_loading(page, page.get_by_role("button", name="Semaine").click) == 7
    look_at(page, "multisite")

    page.get_by_role("link", name=large.prm).click()
    expect(page.get_by_role("row", name="Heures creuses, saison basse")).to_be_visible()
    expect(page.locator("[data-resume]")).to_contain_text("Wh")
    look_at(page, "consommation-c4")
    page.set_viewport_size(PHONE)
    overruns = page.locator(".classes").get_by_role("columnheader", name="Dépassement")
    box = overruns.bounding_box()
    assert box["x"] + box["width"] <= PHONE["width"]
    page.set_viewport_size(LAPTOP)
    reactive = "Courbe de charge (puissance réactive inductive)"
    after_loading(page, lambda: page.get_by_label("Série affichée").select_option(label=reactive))
    expect(page.locator("[data-resume]")).to_contain_text("VArh")

    page.goto(f"/points/{small.prm}/consommation/")
    page.get_by_text("en écart").click()
    flagged = page.locator("[data-jour]").first
    assert after_loading(page, flagged.click) == 1
    expect(page.locator("[data-resume]")).to_contain_text(" 12 ")

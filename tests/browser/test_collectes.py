from playwright.sync_api import expect

from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import ago, consulted
from tests.support.browser import assert_accessible, assert_fits_phone, log_in, screenshot


def test_one_click_then_live_progress_a_report_and_a_follow(page, sandbox, conseiller, worker):
    point = consulted(conseiller, catalogue.C5_HC, titulaire_depuis=ago(120))
    sandbox.fail(faults.sgt("SGT4G3"), on="mesures", after=6)
    sandbox.fail(hold := faults.Hold(), on="mesures", after=12)
    worker.start()
    log_in(page, conseiller)
    page.goto(point.get_absolute_url())
    page.get_by_role("link", name="Collectes").click()
    screenshot(page, "collectes-vide")

    page.get_by_role("button", name="Tout l’historique").click()
    card = page.get_by_role("region", name="Collecte n°").first
    assert hold.reached.wait(60)
    expect(card.get_by_role("progressbar")).not_to_have_attribute("value", "0")
    screenshot(page, "collectes-en-cours")
    assert_accessible(page)
    hold.release()
    expect(card).to_contain_text("Terminée", timeout=60_000)
    expect(card).to_contain_text("Aucune mesure chez Enedis")
    expect(card).to_contain_text("le client n’était pas titulaire")

    page.get_by_role("button", name="Suivre ce point").click()
    expect(page.get_by_text("Prochaine collecte le")).to_be_visible()
    sandbox.fail(faults.sgt("SGT4N5"), on="mesures")
    page.get_by_role("button", name="Collecter", exact=True).click()
    expect(card).to_contain_text("lever cette opposition", timeout=60_000)
    screenshot(page, "collectes-fin")
    assert_accessible(page)
    assert_fits_phone(page)

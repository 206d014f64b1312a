"""What an integrator and their admin do in a browser."""

from playwright.sync_api import expect

from portal.accounts import tokens
from tests.support.browser import assert_accessible, assert_fits_phone, log_in, screenshot


def test_an_owner_creates_a_token_tries_it_in_the_docs_and_revokes_it(page, partenaire):
    log_in(page, partenaire)
    page.goto("/jetons/")
    page.get_by_label("Nom").fill("CRM <b>fictif</b>")
    page.get_by_role("button", name="Créer le jeton").click()
    secret = page.locator("#secret").input_value()
    assert_accessible(page)
    assert_fits_phone(page)
    screenshot(page, "jetons")

    hosts = set()
    page.on("request", lambda request: hosts.add(request.url.partition("/")[2].split("/")[1]))
    page.get_by_role("link", name="Documentation de l’API").last.click()
    page.get_by_role("button", name="Authorize").click()
    page.locator(".auth-container input").fill(secret)
    page.locator(".auth-container button.authorize").click()
    page.locator(".auth-container button.btn-done").click()
    page.get_by_text("Lister ses jetons").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("CRM <b>fictif</b>")
    screenshot(page, "api-docs")
    assert hosts == {page.site.removeprefix("http://")}

    page.goto("/jetons/")
    assert secret not in page.content()
    page.get_by_role("button", name="Révoquer").click()
    page.get_by_role("dialog").get_by_role("button", name="Révoquer").click()
    expect(page.get_by_text("Révoqué", exact=True)).to_be_visible()
    assert tokens.authenticate(secret) is None

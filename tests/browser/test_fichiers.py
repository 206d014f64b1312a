"""Uploading a file and ordering histories, in a browser."""

from playwright.sync_api import expect

from mesures.services.fichiers import folder
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import ago, consulted
from tests.support import published
from tests.support.browser import away, log_in, look_at, screenshot
from tests.support.jobs import run_jobs


def test_an_upload_and_an_order(
    page, live_server, sandbox, contrat, conseiller, settings, tmp_path
):
    settings.SGE_FILES_DIR = str(tmp_path)
    sandbox.sge.publications.folder = tmp_path
    prms = [catalogue.C5_BASE, catalogue.C4, catalogue.C5_HC]
    for prm in prms[:2]:
        consulted(conseiller, prm)
    log_in(page, conseiller)
    page.goto(f"{live_server.url}/fichiers/")
    entries = [published.entry(prm, published.samples([400] * 48)) for prm in prms[::2]]
    content = published.zipped(published.document(*entries))
    file = {"name": published.named(1), "mimeType": "application/zip", "buffer": content}
    page.get_by_label("Fichiers publiés").set_input_files(file)
    page.get_by_role("button", name="Charger", exact=True).click()
    expect(page.get_by_role("progressbar", name="Fichier d’Enedis")).to_be_visible()
    run_jobs()
    expect(page.get_by_role("button", name="Recharger les écarts")).to_be_visible(timeout=30_000)
    expect(page.get_by_role("cell", name="Sans autorisation")).to_be_visible()
    look_at(page, "fichier")

    page.goto(f"{live_server.url}/fichiers/commandes/nouvelle/")
    page.get_by_label("PRM", exact=True).fill("\n".join(prms))
    page.get_by_label("Du").fill(f"{ago(3):%d/%m/%Y}")
    look_at(page, "commander")
    page.get_by_role("button", name="Commander à Enedis").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Commande n°")
    with away(page):
        run_jobs()
        sandbox.sge.publications.deliver()
        folder.scan(quiet_seconds=0)
        run_jobs()
    expect(page.get_by_role("button", name="Commander ce qui manque")).to_be_visible()
    look_at(page, "commande")
    page.goto(f"{live_server.url}/fichiers/")
    look_at(page, "fichiers")
    page.get_by_role("link", name="Commandes groupées").click()
    expect(page.get_by_role("link", name="Commande n°")).to_be_visible()
    screenshot(page, "commandes")

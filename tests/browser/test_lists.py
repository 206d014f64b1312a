"""The list helper and the page frame in a browser, on the list of jobs."""

import re

import pytest
from playwright.sync_api import expect

from portal.jobs.models import Etat, Job, Queue
from tests.support.browser import PHONE, assert_accessible, assert_fits_phone, log_in, screenshot


@pytest.fixture
def jobs(page, gestionnaire):
    log_in(page, gestionnaire)
    return Job.objects.bulk_create(
        Job(
            libelle=f"Collecte {n}",
            point=f"{30001234500000 + n}",
            etat=Etat.values[n % 6],
            fait=n,
            total=60,
            queue=Queue.BULK,
            user=gestionnaire,
            organisation=gestionnaire.organisation,
        )
        for n in range(60)
    )


def test_filter_sort_and_page_live_in_the_url_and_back_works(page, jobs):
    page.goto("/taches/")
    rows = page.locator("tbody tr")
    screenshot(page, "taches")
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_role("link", name="Suivante").click()
    expect(page.get_by_role("navigation", name="Pages")).to_contain_text("lignes 26 à 50")
    page.get_by_role("link", name="PRM ou PCE").click()
    expect(rows.first).to_contain_text("Collecte 0")
    page.get_by_label("État").select_option("echouee")
    expect(page).to_have_url(re.compile(r"\?etat=echouee&tri=point$"))
    swapped = page.locator("#list").inner_text()
    page.reload()
    assert page.locator("#list").inner_text() == swapped
    page.go_back()
    expect(rows).to_have_count(25)
    expect(page.get_by_label("État")).to_have_value("")
    assert "Collecte" not in page.evaluate("JSON.stringify([localStorage, sessionStorage])")


def test_network_failure_is_shown_then_cleared(page, jobs):
    page.goto("/taches/")
    page.context.set_offline(True)
    page.get_by_role("link", name="Suivante").click()
    expect(page.locator("#toasts")).to_contain_text("ne répond pas")
    page.errors.clear()
    page.context.set_offline(False)
    page.get_by_role("link", name="Suivante").click()
    expect(page.locator("#toasts")).to_be_empty()


def test_expired_session_leads_to_the_login_page(page, jobs):
    page.goto("/taches/?etat=")
    page.context.clear_cookies()
    page.get_by_role("link", name="Suivante").click()
    expect(page).to_have_url(re.compile(r"/connexion/\?next=/taches/"))
    expect(page.locator("#list")).to_have_count(0)


def test_progress_follows_a_job_to_its_end(page, jobs):
    page.goto(f"/taches/{jobs[30].pk}/")
    expect(page.locator("progress")).to_have_attribute("value", "50")
    screenshot(page, "tache")
    Job.objects.filter(pk=jobs[30].pk).update(etat=Etat.TERMINEE)
    expect(page.locator(".badge")).to_have_text("Terminée", timeout=15_000)


def test_phone_menu_opens_and_closes(page, jobs):
    page.set_viewport_size(PHONE)
    page.goto("/taches/")
    expect(page.locator("#sidebar")).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    expect(page.locator("#sidebar")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator("#sidebar")).to_be_hidden()

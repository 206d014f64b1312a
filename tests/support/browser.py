"""A real Chromium on a live server. A console or CSP error fails the test."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from django.conf import settings
from django.test import Client

LAPTOP = {"width": 1366, "height": 850}
PHONE = {"width": 390, "height": 800}
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]

# Only the violations come back: the full report takes longer to pass to Python than to make.
RUN_AXE = "axe.run({resultTypes: ['violations'], preload: false}).then(found => found.violations)"


@pytest.fixture(scope="module")
def chromium():
    """Closed after each module: Playwright's event loop would upset the tests that follow."""
    # The headless shell draws the same pages for half the processor time.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if not executable:
        pytest.skip("needs chromium on PATH")
    from playwright.sync_api import sync_playwright

    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium, live_server, transactional_db):
    """`page.goto("/path/")`. A test that provokes an error empties `page.errors` after it."""
    with open_page(chromium, live_server.url) as page:
        yield page


@contextmanager
def open_page(chromium, site):
    context = chromium.new_context(
        base_url=site, viewport=LAPTOP, locale="fr-FR", timezone_id="Europe/Paris"
    )
    page = context.new_page()
    page.errors = []
    page.site = site
    page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    yield page
    errors = list(page.errors)
    context.close()
    assert errors == []


@contextmanager
def away(page):
    """Leaves the page, then comes back: one that reloads itself when a job ends would race us."""
    url = page.url
    page.goto("about:blank")
    yield
    page.goto(url)


def log_in(page, user):
    client = Client()
    client.force_login(user)
    name = settings.SESSION_COOKIE_NAME
    cookie = {"name": name, "value": client.cookies[name].value, "url": page.site}
    page.context.add_cookies([cookie])


def assert_accessible(page):
    from axe_playwright_python.sync_playwright import Axe

    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    found = page.evaluate(RUN_AXE)
    serious = [
        f"{violation['id']}: {node['html'][:200]} {node.get('failureSummary', '')}"
        for violation in found
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]
    assert not serious, "\n".join([page.url, *serious])


def assert_fits_phone(page):
    page.set_viewport_size(PHONE)
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size(LAPTOP)
    assert width <= PHONE["width"], f"{page.url} is {width}px wide on a phone"


def screenshot(page, name):
    """With PORTAL_SCREENSHOTS naming a folder, saves NAME.png and NAME-phone.png there."""
    if folder := os.environ.get("PORTAL_SCREENSHOTS"):
        for suffix, size in (("-phone", PHONE), ("", LAPTOP)):
            page.set_viewport_size(size)
            page.evaluate("scrollTo(0, 0)")
            page.screenshot(path=Path(folder) / f"{name}{suffix}.png", full_page=True)


def look_at(page, name):
    """Checks the page's accessibility and its width on a phone, and pictures it."""
    page.wait_for_load_state()
    screenshot(page, name)
    assert_accessible(page)
    assert_fits_phone(page)

"""Uses the site as one person would: every link followed, every button pressed."""

from collections import deque
from typing import NamedTuple
from urllib.parse import parse_qsl, urljoin, urlsplit

import lxml.html
from django.urls import resolve

# Pages whose links differ from one record to the next. Any other is visited once.
VARIED = {"desk:tache", "demandes:detail", "demandes:agir", "points:autorisation"}
# Django draws admin's links from the permissions, and it has hundreds of pages.
SKIPPED = ("/admin/", "/api/", "//")


class Click(NamedTuple):
    method: str
    url: str
    data: tuple = ()
    htmx: bool = False

    @property
    def kind(self):
        """Sorting, filtering and paging a list all take the same rights."""
        url = urlsplit(self.url)
        asked = dict([*parse_qsl(url.query), *self.data])
        name = resolve(url.path).view_name
        where = url.path if name in VARIED else name
        return self.method, where, asked.get("action"), "export" in asked, self.htmx


def clicks(url, text):
    page = lxml.html.fromstring(text)
    for link in page.xpath("//a[@href]"):
        yield Click("get", urljoin(url, link.get("href")))
    for method in ("get", "post"):
        for target in page.xpath(f"//*[not(ancestor-or-self::form)]/@hx-{method}"):
            yield Click(method, urljoin(url, target), htmx=True)
    for form in page.xpath("//form[not(@method='dialog')]"):
        # A button may sit outside its form.
        for button in page.xpath("//button[@form=$id]", id=form.get("id", "")) + form.xpath(
            ".//button[not(@type='button' or @disabled or @form)]"
        ):
            pressed = [(button.get("name"), button.get("value"))] if button.get("name") else []
            target = urljoin(url, button.get("formaction") or form.get("action", ""))
            yield Click(form.method.lower(), target, (*form.form_values(), *pressed))


def crawl(world, who):
    """Yields the page, a click that it offers, and the answer. Each click is undone."""
    queue, seen = deque([("", Click("get", "/"))]), set()
    while queue:
        page, click = queue.popleft()
        if not click.url.startswith("/") or click.url.startswith(SKIPPED) or click.kind in seen:
            continue
        seen.add(click.kind)
        headers = {"HX-Request": "true"} if click.htmx else {}
        answer = world.ask(who, click.method, click.url, dict(click.data) or None, **headers)
        yield page, click, answer
        # What a POST answers may name rows that the undoing has removed.
        if click.method == "get" and answer.status == 200 and "<html" in answer.text[:200]:
            queue.extend((click.url, each) for each in clicks(click.url, answer.text))
        elif click.method == "get" and answer.location:
            queue.append((page, Click("get", urljoin(click.url, answer.location))))

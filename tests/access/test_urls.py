"""Tries every URL of the site, the API and admin as anonymous, each role and a rival partner."""

from types import SimpleNamespace

import pytest
from django.template import engines
from django.urls import reverse

from tests.access import expectations
from tests.access.expectations import ADMIN, ANONYMOUS, GESTION, PUBLIC, STRANGER
from tests.access.routes import routes
from tests.access.world import CUSTOMER

BARE_ERROR_PAGES = SimpleNamespace(get_template=lambda name: engines["django"].from_string(name))
ENDING_AT_LOGIN = {"account_logout", "mfa_authenticate", "admin:login"}


def test_every_route_has_an_expectation_and_the_reverse():
    found = list(routes())
    assert [route.name for route in found if expectations.of(route) is None] == []
    declared = expectations.SITE | expectations.API | expectations.ADMIN_SITE
    assert declared.keys() - {route.name for route in found} == set()
    assert expectations.ADMIN_MODELS.keys() == {r.model._meta.label_lower for r in found if r.model}


def outcome(answer, route, who):
    to_login = answer.location.startswith((reverse("account_login"), reverse("admin:login")))
    # For someone logged in, the login page is only where these routes end, or pass through.
    passing = who != ANONYMOUS and route.name in ENDING_AT_LOGIN
    if answer.status == 401 or (to_login and not passing):
        return "login"
    if answer.status < 400 or answer.status in (400, 409):
        return "served"
    return {403: "forbidden", 404: "hidden", 405: "no such method"}.get(
        answer.status, answer.status
    )


def expected(expect, who, method):
    if method not in expect.methods:
        return {"no such method", "login" if who == ANONYMOUS else "forbidden"}
    if who not in expect.methods[method]:
        return {"login" if who == ANONYMOUS else "forbidden"}
    if who in expect.hidden or (who == STRANGER and expect.on):
        return {"hidden"}
    return {"served"}


def attempts(route, expect):
    """Everyone tries each declared method; whoever may use the route tries the others."""
    for method in expect.methods:
        # One check shuts Django admin to all outsiders, whatever the method.
        few = route.model and method == "post"
        yield from ((who, method) for who in sorted(ADMIN | GESTION if few else PUBLIC))
    if route.door != "admin":
        insider = min(set.union(*expect.methods.values()) - {ANONYMOUS, STRANGER})
        others = {"get", "post", *getattr(route.view, "actions", ())} - {"head"}
        yield from ((insider, method) for method in others - expect.methods.keys())


@pytest.mark.parametrize("door", ["site", "api", "admin"])
def test_everyone_gets_what_is_declared(world, door, monkeypatch):
    if door == "admin":
        # Drawing the same page for two thousand refusals would take most of the time.
        monkeypatch.setattr("django.views.defaults.loader", BARE_ERROR_PAGES)
    faults = []
    for route in (each for each in routes() if each.door == door):
        expect = expectations.of(route)
        url = world.url(route, expect.on)
        for who, method in attempts(route, expect):
            data = world.query(expect.on) if method == "get" else world.body(route.name)
            answer = world.ask(who, method, url, data)
            got, wanted = outcome(answer, route, who), expected(expect, who, method)
            attempt = f"{route.name} {method} {who}"
            if got not in wanted:
                faults.append(f"{attempt}: {got} ({answer.status}), expected {wanted}")
            elif answer.wrote and (got != "served" or method == "get"):
                faults.append(f"{attempt}: {got}, yet wrote to {answer.wrote}")
            elif who in (ANONYMOUS, STRANGER) and CUSTOMER in answer.text:
                faults.append(f"{attempt}: shows another organisation's customer")
    assert not faults, "\n".join(faults)

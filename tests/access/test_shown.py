"""What each role is shown: nothing that it would be refused, and no outsider's name."""

import datetime as dt

import pytest
from django.urls import reverse

from demandes.services import preparation as demandes
from points.services import autorisations
from portal import paris
from portal.accounts.models import Organisation, User
from portal.compliance import retention, verification
from portal.imports import services as imports
from portal.sandbox.omega.catalogue import CRENEAUX
from portal.sandbox.sge.catalogue import C2
from portal.webhooks.models import Livraison
from tests.access import expectations
from tests.access.crawl import crawl
from tests.access.expectations import PARTNERS, STRANGER, USERS
from tests.access.routes import routes
from tests.support.demandes import VISITE, envoyee
from tests.support.jobs import run_jobs
from tests.support.people import autoriser

OUTSIDER = "Ysengrin"


@pytest.fixture
def busy(world):
    """Staff have started a job of each kind, and have worked on the partner's records."""
    staff, admin, partner = map(world.users.get, ("gestionnaire", "administrateur", "partenaire"))
    imports.lancer(lot=world.records["lot"], user=staff)
    demandes.reprendre(demande=world.records["demande"], user=staff)
    demandes.verifier(demande=world.records["demande"], user=staff)
    envoyee(partner, CRENEAUX, **VISITE)
    today = paris.today()
    renewal = autorisations.renouveler(
        autorisation=autoriser(partner, C2),
        user=staff,
        signee_le=today,
        expire_le=today + dt.timedelta(days=10),
        preuve_reference="MANDAT-2",
    )
    autorisations.revoquer(autorisation=renewal, user=staff)
    run_jobs()
    verification.start(user=admin, exported=None)
    retention.start(user=admin)
    for user in User.objects.exclude(pk=partner.pk):
        names = dict.fromkeys(("username", "last_name", "login_omega"), f"{OUTSIDER}{user.pk}")
        User.objects.filter(pk=user.pk).update(**names, email=f"{OUTSIDER}{user.pk}@example.org")
    Organisation.objects.filter(membres=world.users[STRANGER]).update(nom=OUTSIDER)
    return world


def walk(world, who):
    """Fails on any refusal, and gives each URL with its answer's text."""
    steps = list(crawl(world, who))
    # A 400 or a 409 is about what was typed, and the crawl types nothing.
    refused = [
        f"{page} offers {click.method} {click.url}: {answer.status}"
        for page, click, answer in steps
        if answer.status >= 400 and answer.status not in (400, 409)
    ]
    assert refused == []
    assert {click.url for _, click, _ in steps} >= {
        world.records["demande"].get_absolute_url(),
        reverse("points:preuve", args=[world.records["autorisation"].pk]),
        reverse("desk:tache", args=[world.records["job"].pk]),
    }
    return [(click.url, answer.text) for _, click, answer in steps]


@pytest.mark.parametrize("who", sorted(USERS - PARTNERS))
def test_staff_are_offered_nothing_that_they_would_be_refused(busy, who):
    walk(busy, who)


def test_a_partner_is_refused_nothing_offered_and_learns_no_outsiders_name(busy):
    shown = walk(busy, "partenaire")
    for route in routes():
        expect = expectations.of(route)
        if route.door == "api" and route.name != "api:schema" and "get" in expect.methods:
            url = busy.url(route, expect.on)
            shown.append((url, busy.ask("partenaire", "get", url, busy.query(expect.on)).text))
    shown.append(("webhooks", str(list(Livraison.objects.values()))))
    assert [url for url, text in shown if OUTSIDER in text] == []

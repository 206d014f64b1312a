"""Error pages, the middleware, forms and bulk actions, on views made for the purpose."""

import pytest
from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.template.loader import render_to_string
from django.test import Client
from django.urls import path

from portal import urls
from portal.accounts.roles import Droit
from portal.audit.models import Evenement
from portal.desk.views.taches import Taches
from portal.jobs.models import Job, Queue
from portal.soap.errors import Refusal
from portal.ui import lists
from portal.ui.forms import FrenchDateField

HTMX = {"HX-Request": "true"}


def refused(request):
    raise Refusal("Point <inconnu>.", operator="SGE", operator_code="SGT401", advice="Relisez-le.")


def noted(request):
    messages.success(request, "C’est noté.")
    return HttpResponse("<p>fragment</p>")


def mark(request, jobs):
    return f"{jobs.update(message='vu')} marquées"


class Markable(Taches):
    bulk_limit = 3
    actions = [
        lists.BulkAction("marquer", "Marquer", mark, Droit.LIRE_POINTS),
        lists.BulkAction("interdit", "Interdit", mark, Droit.LIRE_JOURNAL),
    ]


def markable(request):
    return Markable(request, Job.objects.visible_to(request.user)).respond("desk/taches.html")


urlpatterns = [
    path("refus/", refused),
    path("note/", noted),
    path("panne/", lambda request: 1 / 0),
    path("liste/", markable),
    *urls.urlpatterns,
]
pytestmark = pytest.mark.urls(__name__)


@pytest.fixture
def client(partenaire, settings):
    client = Client(raise_request_exception=False)
    client.force_login(partenaire)
    return client


def add_jobs(user, count):
    fields = {"queue": Queue.BULK, "user": user, "organisation": user.organisation}
    return Job.objects.bulk_create(Job(libelle=f"T{n}", **fields) for n in range(count))


@pytest.mark.parametrize("headers", [{}, HTMX])
def test_operator_error_gives_meaning_advice_and_code(client, headers):
    response = client.get("/refus/", headers=headers)
    assert response.status_code == 422
    for expected in ("Point &lt;inconnu&gt;.", "Relisez-le.", "SGT401"):
        assert expected in response.text
    assert ("<html" in response.text) == (not headers)


def test_error_pages_are_ours(client, partenaire):
    assert "Page introuvable" in client.get("/nulle-part/").text
    crash = client.get("/panne/")
    assert crash.status_code == 500
    assert crash["X-Request-ID"] in crash.text
    strict = Client(enforce_csrf_checks=True)
    strict.force_login(partenaire)
    assert "Ce formulaire a expiré" in strict.post("/note/").text
    assert "Requête incorrecte" in client.get("/", headers={"Host": "ailleurs.example"}).text


def test_a_fragment_brings_its_messages_once(client):
    assert "C’est noté." in client.get("/note/", headers=HTMX).text
    assert "C’est noté." not in client.get("/liste/").text


def test_pages_are_never_cached(client):
    response = client.get("/liste/")
    assert "no-store" in response["Cache-Control"]
    assert "HX-Request" in response["Vary"]


def test_a_field_in_error_points_to_its_message():
    form = type("Essai", (forms.Form,), {"jour": FrenchDateField()})({"jour": "demain"})
    html = str(form)
    assert 'aria-describedby="id_jour_error"' in html
    assert 'id="id_jour_error"' in html
    assert 'href="#id_jour"' in html


def test_an_unknown_variable_fails_in_tests():
    with pytest.raises(AssertionError, match="unknown variable"):
        render_to_string("ui/empty.html", {"symbol": "inbox"})


def test_bulk_action_reaches_only_visible_rows(client, partenaire, conseiller):
    ours, theirs = add_jobs(partenaire, 2), add_jobs(conseiller, 1)
    client.post("/liste/", {"action": "marquer", "selection": [ours[0].pk, theirs[0].pk]})
    assert list(Job.objects.filter(message="vu")) == [ours[0]]


def test_bulk_action_needs_its_permission_and_keeps_to_its_limit(client, partenaire):
    add_jobs(partenaire, 4)
    assert client.post("/liste/", {"action": "interdit", "tout": "on"}).status_code == 403
    page = client.post("/liste/", {"action": "marquer", "tout": "on"}, follow=True)
    assert "Pas plus de 3 tâches" in page.text
    assert "Interdit" not in page.text
    assert not Job.objects.filter(message="vu").exists()


@pytest.mark.parametrize(
    "query", ["tri=user__password", "page=-1", "page=" + "9" * 30, "point=%00", "depuis=1/1/1"]
)
def test_odd_queries_still_give_the_list(client, query):
    assert client.get(f"/liste/?{query}").status_code == 200


def test_counting_stops_at_the_limit(client, partenaire, monkeypatch):
    add_jobs(partenaire, 60)
    assert "60 tâches" in client.get("/liste/").text
    monkeypatch.setattr(lists.Listing, "count_limit", 55)
    assert "Plus de 55 tâches" in client.get("/liste/").text


def test_export_has_every_visible_row_and_is_journalled(client, partenaire, conseiller):
    add_jobs(partenaire, 60)
    add_jobs(conseiller, 1)
    response = client.get("/liste/?export=csv&page=2")
    assert b"".join(response.streaming_content).count(b"\r\n") == 61
    assert Evenement.objects.filter(action="liste.exportee").count() == 1

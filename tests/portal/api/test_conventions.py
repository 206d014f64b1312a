"""Problems, pages and the quota, which every route inherits."""

import base64
import datetime as dt

import pytest
from django.db.models import F

from portal.accounts import tokens
from portal.api.models import Quota
from portal.webhooks.events import Event, emit
from portal.webhooks.models import Abonnement
from tests.support.people import api_client
from tests.support.threads import at_once

JETONS = "/api/v1/jetons/"
LIVRAISONS = "/api/v1/webhooks/livraisons/"


def raw(api, body, content_type="application/json"):
    return api.generic("POST", JETONS, body, content_type)


@pytest.mark.parametrize(
    ("ask", "status", "code"),
    [
        (lambda api: api.get("/api/v1/nulle-part/"), 404, "introuvable"),
        (lambda api: api.post("/api/v1/jetons"), 404, "introuvable"),
        (lambda api: api.get(f"{LIVRAISONS}{10**30}/"), 404, "introuvable"),
        (lambda api: api.delete(JETONS), 405, "methode_non_permise"),
        (lambda api: api.post(JETONS, {"nom": ""}), 400, "requete_invalide"),
        (lambda api: api.get(JETONS + "?x=%00"), 400, "requete_invalide"),
        (lambda api: api.get(LIVRAISONS + "?modifie_depuis=hier"), 400, "requete_invalide"),
        (
            lambda api: api.get(JETONS, {"curseur": base64.b64encode(b"p=a")}),
            400,
            "curseur_invalide",
        ),
        (lambda api: raw(api, "{"), 400, "json_invalide"),
        (lambda api: raw(api, "[]"), 400, "json_invalide"),
        (lambda api: raw(api, '{"nom": NaN}'), 400, "json_invalide"),
        (lambda api: raw(api, "[" * 100_000), 400, "json_invalide"),
        (lambda api: raw(api, '{"nom": "a", "droits": ["\\ud800"]}'), 400, "requete_invalide"),
        (lambda api: raw(api, " " * 3_000_000), 413, "corps_trop_grand"),
        (lambda api: raw(api, "nom=a", "text/plain"), 415, "format_non_pris_en_charge"),
    ],
)
def test_every_error_is_a_problem_document(partenaire, ask, status, code):
    response = ask(api_client(partenaire))
    problem = response.json()
    assert response["Content-Type"] == "application/problem+json"
    assert (response.status_code, problem["status"], problem["code"]) == (status, status, code)
    assert problem["request_id"] == response["X-Request-ID"]


def test_a_field_error_names_its_field(partenaire):
    (erreur,) = api_client(partenaire).post(JETONS, {}).json()["erreurs"]
    assert erreur == {"champ": "nom", "code": "required", "message": "Ce champ est obligatoire."}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_body_saved_on_windows_reads_the_same(partenaire, encoding):
    assert raw(api_client(partenaire), '{"nom": "Été"}'.encode(encoding)).json()["nom"] == "Été"


@pytest.mark.parametrize(
    ("since", "count"),
    [("2020-01-01T00:00:00+01:00", 1), ("2020-01-01T00:00:00-23:55", 1), ("2999-01-01T00:00Z", 0)],
)
def test_modifie_depuis_takes_any_offset_escaped_or_not(partenaire, since, count):
    Abonnement.objects.create(organisation=partenaire.organisation, url="https://a.invalid/")
    emit(Event.POINT_MODIFIE, organisation_ids=[partenaire.organisation_id], data={})
    page = api_client(partenaire).get(f"{LIVRAISONS}?modifie_depuis={since}").json()
    assert len(page["results"]) == count


def test_paging_is_steady_while_rows_arrive(partenaire):
    api = api_client(partenaire)
    for _ in range(4):
        tokens.issue(owner=partenaire, nom="Avant", by=None)
    expected = list(partenaire.jetons.order_by("-id").values_list("id", flat=True))
    seen, url = [], JETONS + "?limite=2"
    while url:
        page = api.get(url).json()
        seen += [each["id"] for each in page["results"]]
        tokens.issue(owner=partenaire, nom="Pendant", by=None)
        url = page["next"]
    assert seen == expected


@pytest.mark.django_db(transaction=True)
def test_the_quota_is_the_organisations_and_holds_across_connections(
    settings, partenaire, autre_partenaire
):
    settings.API_RATE_PER_MINUTE = 3
    clients = [api_client(partenaire) for _ in range(5)]
    responses = at_once(*(lambda api=api: api.get(JETONS) for api in clients))
    refused = [each for each in responses if each.status_code == 429]
    assert len(refused) == 2
    assert 0 < int(refused[0]["Retry-After"]) <= 61
    assert api_client(autre_partenaire).get(JETONS).status_code == 200
    Quota.objects.update(debut=F("debut") - dt.timedelta(minutes=1))
    assert clients[0].get(JETONS).status_code == 200

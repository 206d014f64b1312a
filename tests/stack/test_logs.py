import io
import json
import logging

import pytest
from django.db import IntegrityError
from django.http import HttpResponse
from django.test import Client
from django.urls import re_path

from portal.celery import app
from portal.stack.logs import JsonFormatter, masked

PRM = "09111642617347"


def crash(request, prm, nom):
    raise IntegrityError(f"Key (client_nom)=({nom}) already exists")


crash.login_required = False
urlpatterns = [re_path(r"^points/(?P<prm>[0-9]+)/(?P<nom>[^/.]+)/$", crash)]


def handler500(request):
    return HttpResponse(status=500)


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "portal")
    handler = logging.StreamHandler(io.StringIO())
    handler.setFormatter(JsonFormatter())
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)


@pytest.mark.urls(__name__)
def test_a_crash_is_logged_with_its_request_id_and_route_but_nothing_personal(db, log):
    response = Client(raise_request_exception=False).get(f"/points/{PRM}/Fictif/?q=Imaginaire")

    failure, access = map(json.loads, log.getvalue().splitlines())
    assert failure["request_id"] == access["request_id"] == response["X-Request-ID"]
    assert "in crash" in failure["exception"]
    assert "IntegrityError" in failure["exception"]
    assert (access["route"], access["status"]) == ("/points/<prm>/<nom>/", 500)
    for personal in (PRM, "Fictif", "Imaginaire", "127.0.0.1"):
        assert personal not in log.getvalue()


def test_a_tasks_crash_is_logged_without_the_exceptions_text(log):
    app.task(name="tests.crash")(crash).apply([None, PRM, "Fictif"])

    (failure,) = map(json.loads, log.getvalue().splitlines())
    assert "tests.crash" in failure["message"]
    assert "IntegrityError" in failure["exception"]
    assert "Fictif" not in log.getvalue()


def test_djangos_own_line_about_a_refusal_has_the_requests_id(db, log, caplog):
    caplog.set_level(logging.WARNING, "django.request")
    Client().get("/api/v1/points/", headers={"X-Request-ID": "appel-0042"})

    lines = map(json.loads, log.getvalue().splitlines())
    assert {line["logger"]: line["request_id"] for line in lines} == {
        "portal.request": "appel-0042",
        "django.request": "appel-0042",
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"GET /points/{PRM}/", "GET /points/***/"),
        ("PRM 091 116 426 173 47.", "PRM ***."),
        ("PCE GI123456", "PCE ***"),
        ("to client@example.org", "to ***"),
        ("Bearer grd_0123abc", "Bearer ***"),
        ("amqp://user:secret@broker:5672//", "amqp://***@broker:5672//"),
        ("GET /recherche/?q=Fictif failed", "GET /recherche/?*** failed"),
        ("Job 12 crashed", "Job 12 crashed"),
    ],
)
def test_identifiers_are_masked(text, expected):
    assert masked(text) == expected

import datetime as dt
import socket

import pytest
from django.urls import reverse

from demandes.models import Demande
from portal import paris
from portal.desk import digest

MONDAY = paris.midnight(dt.date(2030, 1, 7)) + dt.timedelta(hours=7)


@pytest.fixture
def reader(gestionnaire, settings):
    settings.EMAIL_HOST, settings.PORTAL_URL = "127.0.0.1", "https://portail.example.org"
    gestionnaire.email = "gestionnaire@example.org"
    gestionnaire.save()
    owner = {"organisation": gestionnaire.organisation, "responsable": gestionnaire}
    Demande.objects.create(pce="GI123456", nom="Zephyrine", etat="rejetee", **owner)
    return gestionnaire


def sent_by_day(mailoutbox, days):
    counts = []
    for day in range(days):
        mailoutbox.clear()
        for minutes in (0, 30):
            digest.send_due(MONDAY + dt.timedelta(days=day, minutes=minutes))
        counts.append(len(mailoutbox))
    return counts


@pytest.mark.parametrize(
    ("frequence", "expected"),
    [
        ("quotidien", [1, 1, 1, 1, 1, 0, 0, 1]),
        ("hebdomadaire", [1, 0, 0, 0, 0, 0, 0, 1]),
        ("", [0] * 8),
    ],
)
def test_a_digest_comes_once_a_period(client, reader, mailoutbox, frequence, expected):
    digest.choisir(user=reader, frequence="quotidien")
    client.force_login(reader)
    client.post(reverse("desk:resume"), {"frequence": frequence})
    assert sent_by_day(mailoutbox, 8) == expected


def test_it_counts_and_links_but_names_nobody(reader, mailoutbox):
    digest.choisir(user=reader, frequence="quotidien")
    digest.send_due(MONDAY)
    (mail,) = mailoutbox
    assert "Demandes rejetées : 1" in mail.body
    assert "https://portail.example.org/demandes/?etat=rejetee" in mail.body
    assert not any(each in mail.message().as_string() for each in ("Zephyrine", "GI123456"))


def test_an_empty_queue_or_a_closed_account_gets_nothing(reader, auditeur, mailoutbox):
    auditeur.email, reader.is_active = "auditeur@example.org", False
    for user in (auditeur, reader):
        user.save()
        digest.choisir(user=user, frequence="quotidien")
    assert sent_by_day(mailoutbox, 1) == [0]


def test_a_digest_waits_out_the_mail_server(reader, mailoutbox, settings):
    digest.choisir(user=reader, frequence="quotidien")
    working = settings.EMAIL_BACKEND
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.EMAIL_PORT = deaf.getsockname()[1]
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        digest.send_due(MONDAY)
    settings.EMAIL_BACKEND = working
    assert sent_by_day(mailoutbox, 1) == [1]

"""What a receiver can ask for, and how it follows a change of secret."""

import datetime as dt

import pytest
from django.urls import reverse
from django.utils import timezone
from django.utils.http import http_date
from standardwebhooks import Webhook, WebhookVerificationError

from portal.audit.models import Evenement
from portal.webhooks import sender, services, tasks
from portal.webhooks.events import Event, emit
from portal.webhooks.models import Abonnement, Livraison
from tests.support.scripted import scripted_server

NOW = dt.datetime(2026, 3, 2, 8, tzinfo=dt.UTC)


@pytest.fixture
def receiver(settings):
    settings.WEBHOOKS_ALLOW_PRIVATE = True
    with scripted_server() as server:
        yield server


@pytest.fixture
def abonnement(receiver, partenaire):
    return Abonnement.objects.create(organisation=partenaire.organisation, url=receiver.url)


def announce(abonnement, times=1):
    for _ in range(times):
        emit(Event.POINT_MODIFIE, organisation_ids=[abonnement.organisation_id], data={})
    tasks.deliver()


@pytest.fixture
def accepted_with(receiver, abonnement):
    def accepts(secret, got):
        try:
            return bool(Webhook(secret).verify(got.body, dict(got.headers)))
        except WebhookVerificationError:
            return False

    def accepted_with(*secrets):
        announce(abonnement)
        return [accepts(secret, receiver.received[-1]) for secret in secrets]

    return accepted_with


@pytest.fixture
def renew(client, administrateur, abonnement):
    def renew(action):
        client.force_login(administrateur)
        url = reverse("admin:webhooks_abonnement_changelist")
        page = client.post(url, {"action": action, "_selected_action": abonnement.pk})
        secret = Abonnement.objects.get().secret.reveal()
        assert secret in page.text
        return secret

    return renew


def test_both_secrets_sign_for_a_day(abonnement, renew, accepted_with):
    old, new = abonnement.secret.reveal(), renew("renouveler_secret")
    assert accepted_with(old, new) == [True, True]

    end = Abonnement.objects.get().ancien_secret_expire_le
    Abonnement.objects.update(ancien_secret_expire_le=end - dt.timedelta(hours=24))
    assert accepted_with(old, new) == [False, True]
    tasks.trim_log()
    assert Abonnement.objects.get().ancien_secret is None


def test_a_leaked_secret_stops_signing_at_once(abonnement, renew, accepted_with):
    secrets = abonnement.secret.reveal(), renew("renouveler_secret"), renew("remplacer_secret")
    assert accepted_with(*secrets) == [False, False, True]


def test_gone_switches_the_subscription_off(receiver, abonnement):
    receiver.answer(410)
    announce(abonnement, times=2)
    announce(abonnement)

    assert len(receiver.received) == 1
    assert sorted(Livraison.objects.values_list("etat", flat=True)) == ["echouee", "en_attente"]
    assert not Abonnement.objects.get().actif
    assert Evenement.objects.filter(action="webhook.desactive").count() == 1


def test_retry_after_holds_back_the_whole_subscription(receiver, abonnement):
    receiver.answer(429, **{"Retry-After": 3600})
    announce(abonnement, times=2)

    in_an_hour = pytest.approx(timezone.now().timestamp() + 3600, abs=60)
    assert len(receiver.received) == 1
    assert Livraison.objects.get(echecs=1).prochain_essai.timestamp() == in_an_hour
    assert Abonnement.objects.get().en_pause_jusqu_a.timestamp() == in_an_hour
    assert not services.deliver_next()


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        (" 120 ", 120),
        (http_date(NOW.timestamp() + 90), 90),
        ("Mon Mar  2 08:01:00 2026", 60),
        (http_date(NOW.timestamp() - 90), 0),
        ("9" * 5000, 86400),
        ("Fri, 31 Dec 9999 23:59:59 GMT", 86400),
        *((nonsense, 0) for nonsense in ("", "-5", "bientôt", "²", "1e9")),
    ],
    ids=lambda value: str(value)[:30],
)
def test_retry_after_is_read_in_both_forms_and_bounded(header, seconds):
    assert sender.retry_delay(header, NOW).total_seconds() == seconds

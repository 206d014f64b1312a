import re

import pytest
import standardwebhooks
from django.urls import reverse

from portal.accounts import tokens
from portal.accounts.models import Jeton, Organisation
from portal.webhooks import tasks
from tests.support.scripted import scripted_server

NEW = {"nom": "Courtier  Neuf", "sur_validation": "validation", "username": "neuf", "duree": 90}


@pytest.fixture
def admin(client, administrateur):
    client.force_login(administrateur)
    return client


def test_one_page_makes_a_partner_whose_secrets_work(admin, settings):
    settings.WEBHOOKS_ALLOW_PRIVATE = True
    with scripted_server() as receiver:
        asked = NEW | {"url": receiver.url, "evenements": ["point.modifie"]}
        page = admin.post(reverse("desk:partenaire"), asked)
        tasks.deliver()
    token, secret = re.findall(r'data-copy="([^"]+)"', page.text)
    assert "no-store" in page["Cache-Control"]
    user = tokens.authenticate(token).user
    assert (user.organisation.nom, user.organisation.sur_validation) == ("Courtier Neuf", True)
    assert [group.name for group in user.groups.all()] == ["partenaire"]
    (got,) = receiver.received
    assert (
        standardwebhooks.Webhook(secret).verify(got.body, dict(got.headers))["type"]
        == "webhook.essai"
    )

    fiche = admin.get(
        reverse("admin:accounts_organisation_change", args=[user.organisation_id])
    ).text
    assert all(each in fiche for each in ("neuf", token[:12], receiver.url))
    assert token not in fiche
    assert secret not in fiche


@pytest.mark.parametrize(
    ("field", "typed"),
    [
        ("nom", "courtier a"),
        ("username", "PARTENAIRE"),
        ("url", "ftp://example.org/"),
        ("droits", ["lire_journal"]),
    ],
)
def test_a_mistake_is_put_on_its_field_and_makes_nothing(admin, partenaire, field, typed):
    before = Organisation.objects.count()
    page = admin.post(reverse("desk:partenaire"), NEW | {field: typed})
    assert list(page.context["form"].errors) == [field]
    assert (Organisation.objects.count(), Jeton.objects.count()) == (before, 0)


def test_a_token_is_offered_only_its_users_rights(admin, partenaire):
    url = reverse("admin:accounts_jeton_add")
    assert "lire_points" not in admin.get(url).text
    offered = admin.get(url, {"user": partenaire.pk}).text
    assert ('value="lire_points"' in offered, 'value="lire_journal"' in offered) == (True, False)
    admin.post(url, {"user": partenaire.pk, "nom": "CRM", "droits": ["lire_journal"]})
    assert not Jeton.objects.exists()

import re

import pytest
from django.urls import reverse

from portal.accounts import tokens
from portal.webhooks.events import Event, emit
from portal.webhooks.models import Abonnement, Livraison


@pytest.fixture
def admin(client, administrateur):
    client.force_login(administrateur)
    return client


def secret_on(response):
    return re.search(r'id="secret"[^>]* value="([^"]+)"', response.text)[1]


def act(admin, model, action, row):
    url = reverse(f"admin:{model}_changelist")
    return admin.post(url, {"action": action, "_selected_action": row.pk})


def test_an_admin_issues_a_token_sees_it_once_and_revokes_it(admin, partenaire):
    form = {"user": partenaire.pk, "nom": "CRM", "droits": ["lire_points"]}
    secret = secret_on(admin.post(reverse("admin:accounts_jeton_add"), form))
    jeton = tokens.authenticate(secret)
    assert (jeton.user, jeton.droits) == (partenaire, ["lire_points"])
    page = admin.get(reverse("admin:accounts_jeton_change", args=[jeton.pk]))
    assert jeton.prefixe in page.text
    assert secret not in page.text
    act(admin, "accounts_jeton", "revoquer", jeton)
    assert tokens.authenticate(secret) is None


def test_an_admin_sets_up_a_webhook_renews_its_secret_and_replays(admin, partenaire):
    add = reverse("admin:webhooks_abonnement_add")
    form = {"organisation": partenaire.organisation_id, "actif": "on"}
    assert "pas une adresse publique" in admin.post(add, form | {"url": "https://127.0.0.1/"}).text
    first = secret_on(admin.post(add, form | {"url": "https://partenaire.invalid/"}))
    abonnement = Abonnement.objects.get()
    assert abonnement.secret.reveal() == first != abonnement.secret.token
    second = secret_on(act(admin, "webhooks_abonnement", "renouveler_secret", abonnement))
    assert Abonnement.objects.get().secret.reveal() == second != first

    emit(Event.POINT_MODIFIE, organisation_ids=[partenaire.organisation_id], data={})
    Livraison.objects.update(etat="echouee")
    act(admin, "webhooks_livraison", "rejouer", Livraison.objects.get())
    assert Livraison.objects.get().etat == "en_attente"
    admin.post(reverse("admin:webhooks_abonnement_delete", args=[abonnement.pk]), {"post": "yes"})
    assert not Livraison.objects.exists()

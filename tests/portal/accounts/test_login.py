import re
import time

import pytest
from django.core.cache import cache
from django.test import Client
from django.urls import NoReverseMatch, reverse

from portal.accounts.models import CacheEntry
from portal.audit.models import Evenement
from tests.support.accounts import PASSWORD, is_in, log_in, with_password
from tests.support.journal import recorded

NEW = "une autre phrase bien longue"


@pytest.fixture
def user(conseiller):
    return with_password(conseiller, email="Camille@Example.org")


@pytest.mark.parametrize("typed", ["conseiller", " Conseiller ", "camille@example.ORG"])
def test_a_name_or_an_address_logs_in(client, user, typed):
    assert log_in(client, typed).url == "/"
    client.post(reverse("account_logout"))
    assert not is_in(client)
    for action in ("connexion.reussie", "connexion.fermee"):
        (entry,) = recorded(action)
        assert (entry.user, entry.organisation, entry.canal) == (user, user.organisation, "web")


def test_there_is_no_sign_up(client, db):
    with pytest.raises(NoReverseMatch):
        reverse("account_signup")
    assert client.get("/compte/signup/").status_code == 404


def test_a_failure_is_journalled_without_what_was_typed(client, user):
    pages = [log_in(client, typed, "faux-secret").text for typed in ("conseiller", "mon-secret")]
    assert all("Identifiant ou mot de passe incorrect" in page for page in pages)
    known, unknown = recorded("connexion.echouee")
    assert (known.user, known.objet) == (None, f"accounts.user:{user.pk}")
    assert (unknown.objet, unknown.details) == ("", {"motif": "compte_inconnu"})
    assert "secret" not in str(list(Evenement.objects.values()))


def test_five_failures_lock_an_account_under_any_name_or_host(user, administrateur):
    tries = ["conseiller", "CONSEILLER", "camille@example.org", "conseiller", "conseiller"]
    for number, typed in enumerate(tries):
        host = ["localhost", "127.0.0.1"][number % 2]
        log_in(Client(), typed, "faux", HTTP_HOST=host, REMOTE_ADDR=f"192.0.2.{number}")
    client = Client()
    assert "Trop d’essais" in log_in(client, "conseiller").text
    assert recorded("connexion.echouee")[-1].details == {"motif": "trop_d_essais"}
    assert CacheEntry.objects.exists(), "other processes must see the count"
    assert log_in(Client(), with_password(administrateur).username).status_code == 302

    admin = Client()
    admin.force_login(administrateur)
    action = {"action": "unlock", "_selected_action": user.pk}
    admin.post(reverse("admin:accounts_user_changelist"), action)
    assert log_in(client, "conseiller").status_code == 302


def test_admin_has_no_login_of_its_own(client, administrateur):
    with_password(administrateur)
    form = {"username": "administrateur", "password": PASSWORD}
    assert client.post("/admin/login/", form).url.startswith(reverse("account_login"))
    assert not is_in(client)
    assert client.get("/admin/", follow=True).resolver_match.view_name == "account_login"


def test_a_deactivated_account_is_told_so(client, user):
    with_password(user, is_active=False)
    assert "a été désactivé" in log_in(client, "conseiller", follow=True).text
    assert not is_in(client)


@pytest.fixture
def later(monkeypatch):
    real, skipped = time.time, []
    monkeypatch.setattr(time, "time", lambda: real() + 60 * sum(skipped))
    return skipped.append


@pytest.mark.parametrize(
    ("headers", "stays"),
    [
        ({}, True),
        ({"HX-Request": "true", "X-User-Activity": "1"}, True),
        ({"HX-Request": "true"}, False),
    ],
    ids=["page", "click", "poll"],
)
def test_only_a_person_keeps_a_session_alive(client, user, later, headers, stays):
    log_in(client, "conseiller")
    later(20)
    assert client.get(reverse("accounts:compte"), headers=headers).status_code == 200
    later(20)
    assert is_in(client) is stays


def test_an_idle_session_ends_with_a_word(client, user, later):
    log_in(client, "conseiller")
    later(31)
    assert "faute d’activité" in client.get(reverse("accounts:compte"), follow=True).text
    assert recorded("connexion.fermee")[0].details == {"motif": "inactivite"}


def ask_for_link(client, address, mailoutbox):
    mailoutbox.clear()
    response = client.post(reverse("account_reset_password"), {"email": address})
    assert response.url == reverse("account_reset_password_done")
    return [re.search(r"http\S+", mail.body)[0] for mail in mailoutbox]


def test_a_password_is_reset_once_by_e_mail(client, user, mailoutbox, settings):
    settings.EMAIL_HOST, settings.PORTAL_URL = "localhost", "https://portail.example.org"
    elsewhere = Client()
    log_in(elsewhere, "conseiller")
    for _ in range(5):
        log_in(client, "conseiller", "faux")
    assert ask_for_link(client, "personne@example.org", mailoutbox) == []
    (link,) = ask_for_link(client, "camille@example.org", mailoutbox)
    assert link.startswith("https://portail.example.org/compte/")

    form = client.get(link).url
    assert "trop court" in client.post(form, {"password1": "abc", "password2": "abc"}).text
    assert "est prêt" in client.post(form, {"password1": NEW, "password2": NEW}, follow=True).text
    assert "a déjà servi" in Client().get(link, follow=True).text
    assert not is_in(elsewhere)
    assert log_in(client, "conseiller", NEW).status_code == 302
    assert len(recorded("mot_de_passe.reinitialise")) == 1


def test_a_former_address_resets_nothing(client, user, mailoutbox, settings):
    settings.EMAIL_HOST = "localhost"
    (link,) = ask_for_link(client, "camille@example.org", mailoutbox)
    user.email = "autre@example.org"
    user.save()
    cache.clear()
    assert ask_for_link(client, "camille@example.org", mailoutbox) == []
    assert "a expiré" in client.get(link, follow=True).text


def test_without_a_mail_server_the_page_says_whom_to_ask(client, db):
    assert "votre administrateur" in client.get(reverse("account_reset_password")).text


def test_changing_a_password(client, user):
    log_in(client, "conseiller")
    form = {"oldpassword": PASSWORD, "password1": NEW, "password2": NEW}
    assert client.post(reverse("account_change_password"), form).url == reverse("accounts:compte")
    assert is_in(client)
    assert recorded("mot_de_passe.change")[0].user == user

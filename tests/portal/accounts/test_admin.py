import pytest
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group, Permission
from django.test import Client
from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import admin_base
from portal.audit.models import Evenement
from portal.jobs.models import Etat, Queue
from portal.jobs.services import enqueue
from tests.support.accounts import PASSWORD, is_in
from tests.support.journal import recorded
from tests.support.people import api_client, reloaded


@pytest.fixture
def admin(administrateur):
    client = Client()
    client.force_login(administrateur)
    return client


def roles(*names):
    return list(Group.objects.filter(name__in=names).values_list("pk", flat=True))


def edit(admin, user, **changes):
    form = {
        "username": user.username,
        "is_active": "on",
        "organisation": user.organisation_id,
        "groups": [group.pk for group in user.groups.all()],
    }
    return admin.post(reverse("admin:accounts_user_change", args=[user.pk]), form | changes)


def test_creating_a_user(admin, administrateur):
    form = {
        "username": "dominique",
        "usable_password": "true",
        "password1": PASSWORD,
        "password2": PASSWORD,
        "organisation": administrateur.organisation_id,
        "groups": roles("auditeur"),
    }
    assert admin.post(reverse("admin:accounts_user_add"), form).status_code == 302
    created = User.objects.get(username="dominique")
    assert created.can(Droit.LIRE_JOURNAL)
    assert not created.is_staff
    assert recorded("admin.ajout")[0].objet == f"accounts.user:{created.pk}"
    assert (
        "existe déjà"
        in admin.post(reverse("admin:accounts_user_add"), form | {"username": "Dominique"}).text
    )


def test_edits_and_role_changes_are_journalled_without_values(admin, administrateur, conseiller):
    edit(admin, conseiller, last_name="Fictif", groups=roles("admin"))
    (entry,) = recorded("admin.modification")
    assert (entry.user, entry.canal) == (administrateur, "admin")
    assert entry.details == {"champs": ["groups", "last_name"]}
    assert recorded("role.attribue")[-1].details == {"role": "admin"}
    assert recorded("role.retire")[-1].details == {"role": "conseiller"}
    assert reloaded(conseiller).is_staff
    assert not LogEntry.objects.exists()
    history = admin.get(reverse("admin:accounts_user_history", args=[conseiller.pk]), follow=True)
    assert entry in history.context["cl"].result_list

    edit(admin, conseiller, groups=roles("conseiller"))
    assert not reloaded(conseiller).is_staff


def test_dangerous_combinations_are_refused(admin, administrateur, conseiller, partenaire):
    assert "tous les dossiers" in edit(admin, conseiller, groups=roles("partenaire")).text
    assert "Seul le fournisseur" in edit(admin, partenaire, groups=roles("admin")).text
    assert "votre propre compte" in edit(admin, administrateur, is_active="").text
    assert "Un autre admin" in edit(admin, administrateur, groups=roles("auditeur")).text
    edit(admin, conseiller, email="a@example.org", is_superuser="on")
    assert not reloaded(conseiller).is_superuser
    assert "déjà cette adresse" in edit(admin, partenaire, email="A@example.org").text


@pytest.mark.parametrize("through", ["form", "action"])
def test_deactivation_is_immediate_and_for_good(
    admin, client, conseiller, through, django_capture_on_commit_callbacks
):
    client.force_login(conseiller)
    unused = Client()
    unused.force_login(conseiller)
    api = api_client(conseiller)
    job = enqueue("essai", user=conseiller, libelle="Essai", queue=Queue.BULK)
    with django_capture_on_commit_callbacks(execute=True):
        if through == "form":
            edit(admin, conseiller, is_active="")
        else:
            action = {"action": "deactivate", "_selected_action": conseiller.pk}
            admin.post(reverse("admin:accounts_user_changelist"), action)
    job.refresh_from_db()
    assert job.etat == Etat.ANNULEE
    assert not is_in(client)
    assert api.get("/api/v1/points/").status_code == 401

    edit(admin, conseiller)
    assert reloaded(conseiller).is_active
    assert not is_in(unused)
    assert api.get("/api/v1/points/").status_code == 401


def test_standard_roles_are_fixed_and_others_add_rights(admin, conseiller):
    url = reverse("admin:auth_group_change", args=roles("conseiller"))
    assert Droit.COLLECTER_MESURES.label in admin.get(url).text
    assert admin.post(url, {"name": "autre"}).status_code == 403
    importer = Permission.objects.get(codename=Droit.IMPORTER).pk
    admin.post(reverse("admin:auth_group_add"), {"name": "Imports", "permissions": importer})
    edit(admin, conseiller, groups=roles("conseiller", "Imports"))
    assert reloaded(conseiller).can(Droit.IMPORTER)
    assert recorded("role.modifie")[0].details == {"droits": ["importer"]}


def test_the_journal_is_searched_and_never_counted_in_full(admin, conseiller, monkeypatch):
    monkeypatch.setattr(admin_base, "EXACT_COUNT_LIMIT", 5)
    Evenement.objects.bulk_create(
        Evenement(action="point.lu", user=conseiller, point=f"{n:014}") for n in range(30)
    )
    url = reverse("admin:audit_evenement_changelist")

    def found(**query):
        return admin.get(url, query).context["cl"]

    assert found().result_count > 5
    assert [each.point for each in found(q="0000 0000 0000 07").result_list] == [f"{7:014}"]
    assert {each.user for each in found(q="Conseiller").result_list} == {conseiller}
    assert {each.user for each in found(user__id__exact=conseiller.pk).result_list} == {conseiller}
    assert admin.get(url, {"objet": "\0"}).status_code == 400

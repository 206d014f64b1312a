import datetime as dt

import pytest
from django.urls import reverse
from django.utils import timezone

from points import access, tasks
from points.models import Conflit, Portee
from points.services import autorisations, conflits
from portal.errors import Conflict, Forbidden
from tests.support.journal import recorded
from tests.support.partenaires import ago, declare, renew
from tests.support.people import api_client

PRM, OTHER = "09111642617347", "30001642617347"


@pytest.fixture
def ours(conseiller):
    return declare(conseiller, PRM, OTHER, expires=-10)


@pytest.fixture
def theirs(ours, partenaire):
    return declare(partenaire, PRM, moved_in=20, signed=10, client_nom="Billie Fictive")


def states():
    return list(Conflit.objects.order_by("pk").values_list("etat", flat=True))


def used(user, prm=PRM):
    return access.find(user, prm, Portee.COURBE)


def test_a_contradiction_opens_one_conflict_whichever_came_first(ours, theirs, conseiller):
    conflit = Conflit.objects.get()
    assert (conflit.identifiant, conflit.declaration, conflit.contredite) == (PRM, theirs, ours)
    autorisations.revoquer(autorisation=ours, user=conseiller)
    assert states() == ["caduc"]
    later = declare(conseiller, PRM)
    assert (states(), Conflit.objects.get().contredite) == (["ouvert"], later)
    assert [entry.organisation for entry in recorded("conflit.ouvert")] == [None]


def test_agreement_and_rivalry_between_partners_open_none(ours, partenaire, autre_partenaire):
    declare(partenaire, PRM, moved_in=100, signed=10)
    declare(partenaire, "GI123456")
    declare(autre_partenaire, "GI123456", moved_in=5, signed=1)
    assert states() == []


def test_a_confirmed_move_in_is_the_supplier_s_word(
    ours, theirs, gestionnaire, partenaire, autre_partenaire
):
    declare(autre_partenaire, PRM)
    api = api_client(gestionnaire)
    (found,) = api.get("/api/v1/conflits/?etat=ouvert&point=0911 1642 6173 47").json()["results"]
    assert (found["autorisation"], found["titulaire_depuis"]) == (theirs.pk, str(ago(20)))
    assert api.post(f"/api/v1/conflits/{found['id']}/confirmer/").json()["etat"] == "confirme"
    assert (used(gestionnaire), used(gestionnaire, OTHER)) == (theirs, ours)
    assert used(autre_partenaire) is None

    autorisations.revoquer(autorisation=theirs, user=partenaire, saisie_erronee=True)
    assert used(gestionnaire) is None, "the partner cannot take back the supplier's word"
    assert api.post(f"/api/v1/conflits/{found['id']}/ecarter/").json()["etat"] == "ecarte"
    assert used(gestionnaire) == ours
    assert [len(recorded(f"conflit.{each}")) for each in ("confirme", "ecarte")] == [1, 1]


def test_a_dismissed_move_in_is_not_raised_again_by_its_renewal(
    ours, theirs, gestionnaire, partenaire
):
    conflits.ecarter(conflit=Conflit.objects.get(), user=gestionnaire)
    assert (used(gestionnaire), used(partenaire)) == (ours, theirs)
    renewal = renew(partenaire, theirs, moved_in=20)
    assert states() == ["ecarte"]
    renew(partenaire, renewal, moved_in=3)
    assert states() == ["ecarte", "ouvert"]


def test_a_corrected_mistake_leaves_nothing_to_confirm(theirs, gestionnaire, partenaire):
    renew(partenaire, theirs, moved_in=900)
    assert states() == ["caduc"]
    with pytest.raises(Conflict, match="sans objet"):
        conflits.confirmer(conflit=Conflit.objects.get(), user=gestionnaire)


def test_the_night_opens_what_was_missed_and_closes_what_expired(theirs, monkeypatch):
    Conflit.objects.all().delete()
    tasks.suivre_les_echeances()
    assert states() == ["ouvert"]
    later = timezone.now() + dt.timedelta(days=11)
    monkeypatch.setattr(timezone, "now", lambda: later)
    tasks.suivre_les_echeances()
    assert states() == ["caduc"]


def test_only_a_gestionnaire_decides(theirs, conseiller, partenaire):
    for user in (conseiller, partenaire):
        with pytest.raises(Forbidden):
            conflits.confirmer(conflit=Conflit.objects.get(), user=user)


def test_the_list_settles_several_at_once(ours, partenaire, gestionnaire, client):
    declare(partenaire, PRM, OTHER, moved_in=20, signed=10, client_nom="Billie Fictive")
    client.force_login(gestionnaire)
    url = reverse("points:conflits") + "?etat=ouvert"
    assert client.get(url).text.count("Billie Fictive") == 2
    assert "2 conflits" in client.post(
        url, {"action": "ecarter", "tout": 1}, follow=True
    ).text.replace("\xa0", " ")
    assert states() == ["ecarte", "ecarte"]

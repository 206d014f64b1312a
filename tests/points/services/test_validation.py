import io

import pytest
from django.db import IntegrityError, transaction
from django.urls import reverse
from PIL import Image

from points import access
from points.models import Autorisation, Conflit, Portee
from points.services import autorisations, preuves, validation
from portal.audit import journal
from portal.demo.proof import fictitious_proof
from portal.errors import AutorisationRequired, Conflict
from portal.webhooks.models import Abonnement, Livraison
from tests.support.journal import recorded
from tests.support.partenaires import declare, proof, renew, sur_validation
from tests.support.people import api_client

PRM = "09111642617347"


@pytest.fixture
def partner(db):
    user = sur_validation()
    Abonnement.objects.create(organisation=user.organisation, url="https://example.org/")
    return user


def decide(user, autorisation, verb="valider", **body):
    return api_client(user).post(f"/api/v1/autorisations/{autorisation.pk}/{verb}/", body)


def heard():
    return list(Livraison.objects.order_by("pk").values_list("type", "data"))


def used(user):
    return access.find(user, PRM, Portee.COURBE)


def test_nothing_opens_before_a_proof_and_an_acceptance(partner, gestionnaire):
    pending = declare(partner, PRM)
    listed = api_client(partner).get("/api/v1/autorisations/?statut=en_attente").json()["results"]
    assert [each["statut"] for each in listed] == ["en_attente"]
    with pytest.raises(AutorisationRequired, match="attend d’être validée"):
        access.require(partner, PRM, Portee.COURBE)
    call = {"point": PRM, "portee": "courbe", "autorisation_id": pending.pk}
    with pytest.raises(IntegrityError, match="appel_sous_autorisation"), transaction.atomic():
        journal.record(journal.SOAP_CALL, user=partner, **call)
    refusal = decide(gestionnaire, pending)
    assert (refusal.status_code, refusal.json()["code"]) == (409, "preuve_manquante")

    preuves.joindre(autorisation=pending, user=partner, fichier=proof())
    assert decide(partner, pending).status_code == 403
    assert (used(partner), used(gestionnaire)) == (None, None)
    for _ in range(2):
        assert decide(gestionnaire, pending).json()["statut"] == "valide"
    assert used(partner) == pending
    assert heard() == [("autorisation.validee", {"autorisation": pending.pk, "statut": "valide"})]
    assert [entry.user for entry in recorded("autorisation.validee")] == [gestionnaire]


def test_a_refusal_is_final_and_gives_its_reason(partner, gestionnaire):
    pending = declare(partner, PRM, fichier=proof())
    assert decide(gestionnaire, pending, "refuser", motif=" ").status_code == 400
    assert decide(gestionnaire, pending, "refuser", motif="Non signé").status_code == 200
    seen = api_client(partner).get(f"/api/v1/autorisations/{pending.pk}/").json()
    assert (seen["statut"], seen["motif_revocation"]) == ("refusee", "Non signé")
    assert heard() == [("autorisation.refusee", {"autorisation": pending.pk, "statut": "refusee"})]
    assert decide(gestionnaire, pending).status_code == 409
    with pytest.raises(IntegrityError, match="never edited"), transaction.atomic():
        Autorisation.objects.update(validation="acceptee")


def test_a_move_in_counts_only_once_accepted(partner, gestionnaire):
    ours = declare(gestionnaire, PRM)
    pending = declare(partner, PRM, moved_in=5, signed=1, fichier=proof())
    assert not Conflit.objects.exists()
    validation.valider(autorisation=pending, user=gestionnaire)
    assert (Conflit.objects.get().etat, used(gestionnaire)) == ("ouvert", ours)


def test_the_old_authorisation_goes_on_until_its_renewal_is_accepted(partner, gestionnaire):
    old = validation.valider(autorisation=declare(partner, PRM, fichier=proof()), user=gestionnaire)
    first, second = (renew(partner, old, fichier=proof()) for _ in range(2))
    assert used(partner) == old
    with pytest.raises(Conflict, match="attend sa validation"):
        renew(partner, first)
    assert decide(gestionnaire, first).json()["remplace"] == old.pk
    old.refresh_from_db()
    assert (used(partner), old.statut) == (first, "remplacee")
    assert decide(gestionnaire, second).json()["code"] == "autorisation_close"


def test_accepting_a_renewal_does_not_revive_a_withdrawn_consent(partner, gestionnaire):
    old = validation.valider(autorisation=declare(partner, PRM, fichier=proof()), user=gestionnaire)
    renewal = renew(partner, old, fichier=proof())
    autorisations.revoquer(autorisation=old, user=partner)
    assert decide(gestionnaire, renewal).status_code == 409
    assert used(partner) is None


def test_the_proof_is_drawn_as_a_picture_or_said_to_be_unreadable(partner, gestionnaire, client):
    client.force_login(gestionnaire)
    tiff = io.BytesIO()
    Image.linear_gradient("L").save(tiff, "TIFF")
    for fichier in (fictitious_proof("Alix Fictif"), proof(tiff.getvalue())):
        shown = client.get(
            reverse("points:apercu", args=[declare(partner, PRM, fichier=fichier).pk])
        )
        darkest, lightest = Image.open(io.BytesIO(shown.content)).convert("L").getextrema()
        assert (shown["Content-Type"], darkest < 99 < lightest) == ("image/jpeg", True)
    assert len(recorded("preuve.lue")) == 2
    damaged = declare(partner, PRM, fichier=proof())
    assert client.get(reverse("points:apercu", args=[damaged.pk])).status_code == 409

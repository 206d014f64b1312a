"""Whatever a person recorded can be corrected, and a number belongs to one request."""

import pytest
from django.db import IntegrityError, transaction

from demandes.etats import Etat
from demandes.models import Demande
from demandes.services import constats, preparation
from portal.audit.models import Evenement
from portal.sandbox.omega import catalogue
from tests.support.demandes import brouillon, envoyee, jour, mardi, traitee
from tests.support.people import api_client


def post(user, demande, action, **body):
    url = f"/api/v1/demandes/{demande.pk}/{action}/"
    return api_client(user).post(url, body, format="json").json()


def last_entry():
    return Evenement.objects.filter(action="demande.transition").latest("pk").details


@pytest.mark.parametrize("then", [None, preparation.verifier, preparation.abandonner])
def test_never_created_is_mended_once_grdf_turns_out_to_hold_it(sandbox, gestionnaire, then):
    demande = envoyee(gestionnaire, catalogue.REPONSE_PERDUE)
    draft = post(gestionnaire, demande, "regler", situation="non_creee", confirmer=True)
    assert (draft["etat"], draft["corrections"]) == ("brouillon", ["regler"])
    if then:
        traitee(then(demande=demande, user=gestionnaire))
    (held,) = sandbox.omega.creations()

    mended = post(gestionnaire, demande, "regler", situation="date_demandee", numero=held.numero)

    assert (mended["etat"], mended["numero"]) == ("date_demandee", held.numero)
    assert (last_entry()["correction"], mended["erreurs_omega"]) == (True, [])
    assert len(sandbox.received("CreerDemandeCHF")) == 1


def test_a_draft_that_never_left_has_nothing_to_mend(gestionnaire):
    refusal = post(gestionnaire, brouillon(gestionnaire), "regler", situation="date_demandee")
    assert refusal["code"] == "transition_interdite"


def test_a_copied_number_can_be_corrected_but_not_omegas_own(sandbox, gestionnaire):
    copied, given = envoyee(gestionnaire, catalogue.REPONSE_PERDUE), envoyee(gestionnaire)
    post(gestionnaire, copied, "regler", situation="date_demandee", numero="123")
    fix = {"situation": "rdv_programme", "numero": "124", "date": str(jour(40))}

    mended = post(gestionnaire, copied, "regler", **fix)

    assert (mended["numero"], mended["date_applicable"]) == ("124", str(jour(40)))
    assert last_entry()["changements"]["numero"] == ["123", "124"]
    assert post(gestionnaire, given, "regler", **fix)["erreurs"][0]["code"] == "numero_different"
    undo = {"situation": "non_creee"}
    assert post(gestionnaire, copied, "regler", **undo)["code"] == "confirmation_requise"
    assert post(gestionnaire, copied, "regler", **undo, confirmer=True)["numero"] == ""


def test_an_early_effect_is_confirmed_then_corrected_then_undone(sandbox, gestionnaire):
    demande, today = envoyee(gestionnaire), {"date": str(jour(0))}
    assert post(gestionnaire, demande, "constater_effet", **today)["code"] == "confirmation_requise"
    done = post(gestionnaire, demande, "constater_effet", **today, confirmer=True, index_depart=12)
    assert (done["index_depart"], done["nature_index"]) == (12, "telereleve")

    mended = post(gestionnaire, demande, "constater_effet", index_depart="1 200 m³")
    assert (mended["index_depart"], mended["date_effet"]) == (1200, str(jour(0)))
    assert (last_entry()["correction"], last_entry()["champs"]) == (True, ["index_depart"])
    assert post(gestionnaire, demande, "constater_effet")["version"] == mended["version"]

    undone = post(gestionnaire, demande, "regler", situation="date_demandee")
    assert (undone["date_effet"], undone["index_depart"]) == (None, None)
    assert (undone["etat"], undone["date_applicable"]) == ("date_demandee", str(mardi()))


def test_another_organisations_number_is_refused_without_a_word_of_it(
    sandbox, partenaire, autre_partenaire
):
    theirs, ours = envoyee(autre_partenaire), envoyee(partenaire, catalogue.REPONSE_PERDUE)

    refusal = post(partenaire, ours, "regler", situation="date_demandee", numero=theirs.numero)

    assert (refusal["status"], traitee(ours).etat) == (400, Etat.ISSUE_INCONNUE)
    assert not any(map(str.isdigit, refusal["detail"]))
    with pytest.raises(IntegrityError), transaction.atomic():
        Demande.objects.filter(pk=ours.pk).update(numero=theirs.numero)


def test_omegas_own_number_outranks_one_that_was_copied_wrongly(sandbox, partenaire, gestionnaire):
    wrong = envoyee(partenaire, catalogue.REPONSE_PERDUE)
    right = sandbox.omega.creations()[0].numero
    following = str(int(right) + 1)
    constats.regler(demande=wrong, user=partenaire, situation="date_demandee", numero=following)

    sent = envoyee(gestionnaire)

    assert (sent.etat, sent.numero) == (Etat.DATE_DEMANDEE, following)
    assert list(Demande.objects.a_traiter()) == [wrong]
    constats.regler(demande=wrong, user=partenaire, situation="date_demandee", numero=right)
    assert not Demande.objects.a_traiter()

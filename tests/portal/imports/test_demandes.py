from threading import Barrier

import pytest
from django.utils import timezone

from demandes.models import Demande
from demandes.services import preparation as demandes
from points.models import Autorisation
from portal.errors import Conflict, Forbidden
from portal.imports import rows, services
from tests.support.imports import GAS_HEADERS, as_csv, deposer, importer, pce, sorts, switch
from tests.support.jobs import run_jobs
from tests.support.threads import at_once

TWO = as_csv(GAS_HEADERS, switch(pce(1)), switch(pce(2)))


def etats():
    return list(Demande.objects.order_by("pk").values_list("etat", flat=True))


def then(service, lot, user, vu_le=None, **options):
    lot = service(lot=lot, user=user, vu_le=vu_le or timezone.now(), **options)
    run_jobs()
    lot.refresh_from_db()
    return lot


def test_the_preview_applies_the_rules_of_the_form(gestionnaire):
    content = as_csv(GAS_HEADERS, switch(pce(1)), switch(pce(2), frequence="JJ"))
    lot = deposer(gestionnaire, content, "demandes")
    assert sorts(lot) == ["prete", "rejetee"]
    assert lot.lignes.get(numero=3).erreurs[0].startswith("Fréquence de relève : ")
    assert not Demande.objects.exists()


def test_drafts_are_made_once_and_nothing_is_sent(gestionnaire, sandbox):
    previewed_before = deposer(gestionnaire, TWO, "demandes")
    importer(gestionnaire, TWO, "demandes")
    services.lancer(lot=previewed_before, user=gestionnaire)
    run_jobs()
    assert (
        sorts(previewed_before) == sorts(deposer(gestionnaire, TWO, "demandes")) == ["deja_la"] * 2
    )
    assert (etats(), sandbox.calls) == (["brouillon"] * 2, [])
    assert Autorisation.objects.get().portees == ["changement_fournisseur"]
    assert set(Demande.objects.values_list("car_kwh", "nom")) == {(12000, "Fictive")}


@pytest.mark.django_db(transaction=True)
def test_two_imports_at_once_share_the_work_and_reject_nothing(gestionnaire):
    content = as_csv(GAS_HEADERS, *(switch(pce(n)) for n in range(1, 6)))
    lots, together = [deposer(gestionnaire, content, "demandes") for _ in range(2)], Barrier(2)

    def work(lot):
        for ligne in lot.lignes.order_by("numero"):
            together.wait(30)
            rows.import_row(ligne, gestionnaire)

    at_once(lambda: work(lots[0]), lambda: work(lots[1]))
    assert sorted(sorts(lots[0]) + sorts(lots[1])) == ["deja_la"] * 5 + ["importee"] * 5
    assert (Demande.objects.count(), Autorisation.objects.count()) == (5, 1)


def test_a_row_that_contradicts_an_open_request_is_rejected(gestionnaire):
    importer(gestionnaire, TWO, "demandes")
    lot = deposer(gestionnaire, as_csv(GAS_HEADERS, switch(pce(1), car="13 000")), "demandes")
    assert "avec d’autres valeurs (CAR (kWh/an))" in lot.lignes.get().erreurs[0]


def test_drafts_are_checked_then_sent_once(gestionnaire, sandbox):
    lot = then(services.verifier, importer(gestionnaire, TWO, "demandes"), gestionnaire)
    assert etats() == ["recevable"] * 2
    lot = then(services.envoyer, lot, gestionnaire)
    assert (lot.job.etat, etats()) == ("terminee", ["date_demandee"] * 2)
    with pytest.raises(Conflict):
        then(services.envoyer, lot, gestionnaire)
    assert len(sandbox.calls) == 4


def test_a_warning_holds_a_request_back_until_it_is_confirmed(gestionnaire, sandbox):
    content = as_csv(GAS_HEADERS, switch(pce(1)), switch(pce(2), tarif_actuel=""))
    lot = then(services.verifier, importer(gestionnaire, content, "demandes"), gestionnaire)
    lot = then(services.envoyer, lot, gestionnaire)
    assert (lot.job.etat, etats()) == ("partielle", ["date_demandee", "recevable"])
    assert "À confirmer" in lot.lignes.get(numero=3).erreurs[0]
    then(services.envoyer, lot, gestionnaire, confirmer=True)
    assert etats() == ["date_demandee"] * 2


def test_a_request_changed_since_the_page_was_drawn_is_not_sent(gestionnaire, sandbox):
    content = as_csv(GAS_HEADERS, *(switch(pce(n)) for n in (1, 2, 3)))
    lot = then(services.verifier, importer(gestionnaire, content, "demandes"), gestionnaire)
    vu_le, (_, before_click, after_click) = timezone.now(), Demande.objects.order_by("pk")
    demandes.modifier(demande=before_click, user=gestionnaire, donnees={"nom": "Autre"})
    services.envoyer(lot=lot, user=gestionnaire, vu_le=vu_le)
    demandes.modifier(demande=after_click, user=gestionnaire, donnees={"nom": "Autre"})
    run_jobs()
    assert etats() == ["date_demandee", "recevable", "recevable"]


def test_without_a_mandate_nothing_leaves(gestionnaire, conseiller, sandbox):
    content = as_csv(GAS_HEADERS[:-4], switch(pce(1))[:-4])
    assert "Sans mandat" in deposer(gestionnaire, content, "demandes").lignes.get().avis[0]
    lot = then(services.verifier, importer(gestionnaire, content, "demandes"), gestionnaire)
    assert "Aucune autorisation valide" in lot.lignes.get().erreurs[0]
    assert sandbox.calls == []
    with pytest.raises(Forbidden):
        then(services.envoyer, lot, conseiller)

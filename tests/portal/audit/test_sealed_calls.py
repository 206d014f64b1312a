"""A call's outcome and messages are in the hash chain."""

import pytest
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from points.services import consultation
from portal.audit import chain, journal
from portal.audit.models import Echange, Sceau
from portal.sandbox.sge.catalogue import C2
from tests.support.journal import tamper

EDITS = {
    "operateur": "'GRDF'",
    "operation": "'autre'",
    "issue": "'erreur'",
    "statut_http": "500",
    "code": "'SGT401'",
    "duree_ms": "duree_ms + 1",
    "requete": "requete || ' '",
    "reponse": "reponse || ' '",
    "reponse_octets": "1",
    "reponse_sha256": "'0'",
    "requete_sha256": "'0'",
    "reponse_gardee_sha256": "'0'",
}


@pytest.fixture
def call(sandbox, conseiller):
    consultation.consulter(prm=C2, user=conseiller)
    return Echange.objects.get()


def assert_named(call):
    with pytest.raises(chain.Broken, match=f"appel n°.{call.pk} "):
        chain.verify()
    assert not chain.seals_of([call.pk])[call.pk].intact


def test_a_change_to_any_column_is_named(call):
    assert {field.column for field in Echange._meta.fields} == {"evenement_id", *EDITS}
    for column, value in EDITS.items():
        with transaction.atomic():
            tamper(f"UPDATE audit_echange SET {column} = {value}")
            assert_named(call)
            transaction.set_rollback(True)
    assert chain.verify()
    assert chain.seals_of([call.pk])[call.pk].intact


def test_recording_another_outcome_does_not_replace_the_first(call):
    chain.seal()
    Echange.objects.update(reponse_gardee_sha256="")
    Echange.objects.update(issue=Echange.Issue.ERREUR)
    assert_named(call)


def test_a_deleted_exchange_is_named(call):
    Echange.objects.all().delete()
    assert_named(call)


def test_an_outcome_slipped_into_a_lost_call_is_named(conseiller):
    entry = journal.record(journal.SOAP_CALL, user=conseiller)
    lost = Echange.objects.create(evenement=entry, requete="<demande/>")
    assert chain.verify()
    tamper("UPDATE audit_echange SET issue = 'succes'")
    assert_named(lost)


def test_erased_bodies_verify_but_cannot_be_replaced(call):
    head = chain.verify()
    Echange.objects.update(requete="", reponse="")
    assert chain.verify(head) == head
    Echange.objects.update(reponse="<autre/>")
    assert_named(call)


def test_the_upgrade_seals_earlier_calls_and_keeps_earlier_heads_true(conseiller):
    entry = journal.record(journal.SOAP_CALL, user=conseiller)
    head = chain.verify()
    connection.check_constraints()
    loader = MigrationExecutor(connection).loader
    upgrade = loader.get_migration("audit", "0005_seal_exchanges")
    before = loader.project_state(("audit", "0004_journal_plural"))
    with connection.schema_editor() as editor:
        upgrade.unapply(before.clone(), editor)
    before.apps.get_model("audit", "Echange").objects.create(
        evenement_id=entry.pk, issue="succes", requete="<demande/>", reponse="<réponse/>"
    )
    connection.check_constraints()
    with connection.schema_editor() as editor:
        upgrade.apply(before, editor)

    assert chain.verify(head).rang == head.rang + 2
    assert Sceau.objects.filter(evenement_id=entry.pk).count() == 3
    Echange.objects.update(issue=Echange.Issue.ERREUR)
    assert_named(entry)

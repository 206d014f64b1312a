import hashlib
import io
import threading

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, IntegrityError, connection, transaction

from portal.audit import chain, journal
from portal.audit.models import Echange, Empreinte, Evenement, Sceau
from portal.celery import app
from tests.support.journal import tamper
from tests.support.people import autoriser
from tests.support.threads import at_once

PRM = "09111642617347"


def write(count=1):
    return [journal.record("point.lu", user=None, point=PRM).pk for _ in range(count)]


def audit(*arguments):
    out = io.StringIO()
    call_command("audit", *arguments, stdout=out)
    return out.getvalue()


@pytest.fixture
def ids(db, monkeypatch):
    monkeypatch.setattr(chain, "BATCH", 3)
    written = write(8)
    assert chain.seal() == 8
    return written


@pytest.mark.parametrize("table", ["audit_evenement", "audit_sceau"])
@pytest.mark.parametrize(
    "sql", ["UPDATE {0} SET {1} = 0", "DELETE FROM {0}", "TRUNCATE {0} CASCADE"]
)
def test_the_database_refuses_to_change_history(ids, table, sql):
    column = "rang" if table == "audit_sceau" else "autorisation_id"
    connection.check_constraints()
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        connection.cursor().execute(sql.format(table, column))
    assert chain.verify().rang == 8


@pytest.mark.parametrize(
    ("operation", "body"),
    [
        ("consulter", "<autorisationClient>true</autorisationClient>"),
        ("consulter", "<a:accordClient> 1 </a:accordClient>"),
        ("consulter", "<cadreAcces>ACCORD_CLIENT</cadreAcces>"),
        ("CreerDemandeCHF", "<demande/>"),
    ],
)
def test_the_database_refuses_a_claim_of_consent_with_nothing_behind(conseiller, operation, body):
    def log(**consent):
        with transaction.atomic():
            entry = journal.record(journal.SOAP_CALL, user=conseiller, point=PRM, **consent)
            return Echange.objects.create(evenement=entry, operation=operation, requete=body)

    for consent in ({}, {"portee": "courbe"}, {"portee": "courbe", "autorisation_id": 0}):
        with pytest.raises(IntegrityError, match="appel_sous_autorisation"):
            log(**consent)
    assert not Evenement.objects.filter(action=journal.SOAP_CALL).exists()
    assert log(portee="courbe", autorisation_id=autoriser(conseiller, PRM).pk)


def test_a_link_is_what_the_manual_says(db):
    entry = journal.record("a.b", user=None, details={"é": 1})
    entry.refresh_from_db()
    text = (
        f'[{entry.pk}, "{entry.horodatage:%Y-%m-%d %H:%M:%S.%f}", "a.b", null, null, "commande", '
        f'"{entry.request_id}", "", null, "", "", {{"é": 1}}]'
    )
    link = hashlib.sha256(bytes(32) + hashlib.sha256(text.encode()).digest())
    assert audit("head").strip() == f"1:{link.hexdigest()}"


EDITS = {
    "horodatage": "horodatage + interval '1 microsecond'",
    "action": "'point.ajoute'",
    "user_id": "1",
    "organisation_id": "1",
    "canal": "'api'",
    "request_id": "'x'",
    "point": "''",
    "autorisation_id": "1",
    "portee": "'courbe'",
    "objet": "'x'",
    "details": "'{\"a\": 1}'",
}


def test_a_change_to_any_column_is_named(ids):
    assert {field.column for field in Evenement._meta.fields} == {"id", *EDITS}
    for column, value in EDITS.items():
        with transaction.atomic():
            tamper(f"UPDATE audit_evenement SET {column} = {value} WHERE id >= {ids[4]}")
            with pytest.raises(CommandError, match=f"n° {ids[4]} .* modifiée"):
                audit("verify")
            transaction.set_rollback(True)
    assert "intact" in audit("verify")


@pytest.mark.parametrize("position", [0, 3, 7])
def test_a_missing_entry_is_named(ids, position):
    tamper(f"DELETE FROM audit_evenement WHERE id = {ids[position]}")
    with pytest.raises(chain.Broken, match=f"n° {ids[position]} .* manque"):
        chain.verify()


def test_an_entry_removed_with_its_seal_leaves_a_hole(ids):
    tamper(
        f"DELETE FROM audit_evenement WHERE id = {ids[3]}", "DELETE FROM audit_sceau WHERE rang = 4"
    )
    with pytest.raises(chain.Broken, match="rang 4 manque"):
        chain.verify()


def test_an_entry_is_protected_before_it_is_sealed(ids):
    (fresh,) = write()
    tamper(f"UPDATE audit_evenement SET point = '' WHERE id = {fresh}")
    with pytest.raises(chain.Broken, match=f"n° {fresh} .* modifiée"):
        chain.verify()


def test_an_entry_slipped_in_is_named(ids):
    (forged,) = write()
    Empreinte.objects.all().delete()
    with pytest.raises(chain.Broken, match=f"n° {forged} n’a pas de sceau"):
        chain.verify()


def test_an_exported_head_holds_as_the_journal_grows(ids, tmp_path):
    saved = tmp_path / "tête.txt"
    saved.write_text(audit("head"), encoding="utf-16")
    write(5)
    assert "conforme à la tête exportée. Entrées vérifiées : 13" in audit("verify", "--head", saved)


def test_only_an_exported_head_shows_a_cut_tail(ids):
    exported = audit("head").strip()
    tamper(
        f"DELETE FROM audit_evenement WHERE id > {ids[5]}", "DELETE FROM audit_sceau WHERE rang > 6"
    )
    assert chain.verify().rang == 6
    with pytest.raises(CommandError, match="rang 7 et les suivantes ont disparu"):
        audit("verify", "--head", exported)
    write(4)
    with pytest.raises(CommandError, match="recalculée"):
        audit("verify", "--head", exported)


@pytest.mark.parametrize("given", ["", "12:abc", "/nulle/part"])
def test_a_garbled_head_is_not_a_pass(db, given):
    with pytest.raises(CommandError, match="n’est pas une tête"):
        audit("verify", "--head", given)


def test_the_scheduler_seals_every_few_seconds(db):
    write(2)
    app.loader.import_default_modules()
    app.finalize()
    entry = app.conf.beat_schedule["portal.compliance.tasks.seal_journal"]
    assert entry["schedule"] <= 5
    app.tasks[entry["task"]].run()
    assert chain.head().rang == 2


def test_writers_never_wait_and_may_commit_in_any_order(transactional_db):
    written, release, slow = threading.Event(), threading.Event(), []

    @transaction.atomic
    def slow_writer():
        slow.extend(write())
        written.set()
        return release.wait(30)

    def quick_writer():
        assert written.wait(30)
        with transaction.atomic():
            write()
            transaction.set_rollback(True)
        quick = write()
        sealed = chain.verify().rang
        release.set()
        return quick, sealed

    waited_for_release, (quick, sealed_meanwhile) = at_once(slow_writer, quick_writer)
    assert waited_for_release
    assert sealed_meanwhile == 1
    assert chain.verify().rang == 2
    assert slow[0] + 2 == quick[0]
    assert [sceau.evenement_id for sceau in Sceau.objects.order_by("rang")] == quick + slow


def test_concurrent_sealers_make_one_chain(transactional_db):
    def work():
        for _ in range(10):
            write(2)
            chain.seal()

    at_once(work, work, work)
    assert not Empreinte.objects.exists()
    assert chain.verify().rang == 60

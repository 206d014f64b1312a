import datetime as dt
import io
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import ProgrammingError, connection

from demandes.services import preparation as demandes
from mesures.periode import Periode
from mesures.series import COURBE
from mesures.services import collectes as mesures
from points.models import Portee
from points.services import autorisations
from points.services.consultation import consulter
from portal import paris
from portal.audit.models import Evenement
from portal.operations.backup.archive import columns_by_table
from portal.operations.backup.save import TRANSIENT
from portal.sandbox.sge import catalogue
from tests.support.demandes import traitee, verifiee
from tests.support.jobs import run_jobs
from tests.support.people import expirer

pytestmark = pytest.mark.django_db(transaction=True)
PROOF = b"%PDF-1.4\n" + bytes(range(256)) * 400 + b"\n%%EOF\n"
# A restore adds its own line to the journal.
JOURNAL = {"audit_evenement", "audit_sceau", "audit_empreinte"}


@pytest.fixture
def backup(gestionnaire, sandbox, tmp_path):
    """Of a portal whose calls were made under an authorisation that has since expired."""
    today = paris.today()
    autorisation = autorisations.declarer(
        user=gestionnaire,
        points=[catalogue.C2],
        client_nom="Société \\N « Fictive »",
        portees=Portee.values,
        signee_le=today - dt.timedelta(days=9),
        expire_le=today + dt.timedelta(days=9),
        titulaire_depuis=dt.date(2015, 1, 1),
        preuve_reference="MANDAT-1",
        fichier=SimpleUploadedFile("mandat.pdf", PROOF),
    )
    point = consulter(prm=catalogue.C2, user=gestionnaire)
    week = Periode(today - dt.timedelta(days=7), today)
    mesures.collecter(user=gestionnaire, point=point, key=COURBE, periode=week)
    run_jobs()
    expirer(autorisation)
    run("backup", tmp_path)
    (file,) = tmp_path.iterdir()
    return file


def run(*arguments):
    out = io.StringIO()
    call_command(*arguments, stdout=out, stderr=out)
    return out.getvalue()


def here(query):
    with connection.cursor() as cursor:
        cursor.execute(query)
        return cursor.fetchall()


def forget_everything():
    call_command("flush", interactive=False, verbosity=0, inhibit_post_migrate=True)


def rewritten(file, name, edit):
    copy = file.with_name("copie.zip")
    with zipfile.ZipFile(file) as source, zipfile.ZipFile(copy, "w") as target:
        for each in source.namelist():
            target.writestr(each, edit(source.read(each)) if each == name else source.read(each))
    return copy


def test_round_trip_into_a_new_installation(backup, stacks, settings):
    target = stacks(fresh=True, PORTAL_SECRET_KEY=settings.SECRET_KEY)
    target.hold_database()

    result = target.run("restore", backup)

    assert "Journal vérifié" in result.stdout
    assert result.stderr == ""
    assert backup.stat().st_mode & 0o077 == 0
    assert target.sql("SELECT contenu FROM points_preuve") == [(PROOF,)]
    assert len(target.sql("TABLE mesures_troncon")) >= 7
    for table in columns_by_table(connection.cursor()).keys() - TRANSIENT - JOURNAL:
        rows = f"SELECT to_jsonb(each)::text FROM {table} each"
        assert sorted(target.sql(rows)) == sorted(here(rows)), table
    links = "SELECT rang, maillon FROM audit_sceau ORDER BY rang"
    assert target.sql(links)[:-1] == here(links)
    with pytest.raises(Exception, match="append-only"):
        target.sql("DELETE FROM audit_evenement")


def test_a_switch_that_left_after_the_backup_is_not_sent_again(gestionnaire, sandbox, tmp_path):
    demande = demandes.envoyer(demande=verifiee(gestionnaire), user=gestionnaire, confirmer=True)
    run("backup", tmp_path / "avant.zip")
    run_jobs()
    forget_everything()

    run("restore", tmp_path / "avant.zip")

    assert traitee(demande).etat == "issue_inconnue"
    assert len(sandbox.received("CreerDemandeCHF")) == 1


def test_a_table_that_someone_added_does_not_stop_a_restore(gestionnaire, tmp_path):
    with connection.cursor() as cursor:
        cursor.execute("CREATE TABLE copie (id serial); INSERT INTO copie DEFAULT VALUES")
        try:
            run("backup", tmp_path / "avec.zip")
        finally:
            cursor.execute("DROP TABLE copie")
    forget_everything()

    assert "non restaurées : copie." in run("restore", tmp_path / "avec.zip")
    assert here("SELECT username FROM accounts_user") == [(gestionnaire.username,)]


def test_a_missing_folder_is_not_taken_for_a_files_name(tmp_path):
    with pytest.raises(CommandError, match="introuvable"):
        run("backup", f"{tmp_path}/absent/")


def test_a_restore_never_replaces_data(backup):
    with pytest.raises(CommandError, match="contient déjà des données"):
        run("restore", backup)
    with pytest.raises(CommandError, match="existe déjà"):
        run("backup", backup)


def test_an_altered_journal_and_a_missing_key_are_reported(backup, settings):
    def edit(rows):
        return rows.replace(b"point.ajoute", b"point.marque")

    altered = rewritten(backup, "tables/audit_evenement.tsv", edit)
    forget_everything()
    settings.SECRET_KEY, out = "another key", io.StringIO()

    with pytest.raises(CommandError, match="a été modifiée"):
        call_command("restore", altered, stdout=out, stderr=out)

    assert "la clé de chiffrement de cette sauvegarde manque" in out.getvalue()


def test_an_unusable_file_is_refused_and_loads_nothing(backup):
    forget_everything()
    cut = backup.with_name("coupe.zip")
    cut.write_bytes(backup.read_bytes()[:-500])
    edits = [
        ("tables/points_preuve.tsv", lambda rows: b"", "abîmé"),
        ("tables/accounts_user.tsv", lambda rows: b"x" + rows, "abîmé"),
        ("manifest.json", lambda text: text.replace(b"audit.0001", b"audit.9999"), "plus récente"),
        ("manifest.json", lambda text: text.replace(b'mo": false', b'mo": true'), "démonstration"),
    ]

    with pytest.raises(CommandError, match="abîmé"):
        run("restore", cut)
    locked = bytearray(backup.read_bytes())
    locked[locked.rindex(b"PK\x01\x02") + 8] |= 1  # the flag of an encrypted member
    cut.write_bytes(locked)
    with pytest.raises(CommandError, match="abîmé"):
        run("restore", cut)
    for name, edit, cause in edits:
        with pytest.raises(CommandError, match=cause):
            run("restore", rewritten(backup, name, edit))

    assert not Evenement.objects.exists()
    with pytest.raises(ProgrammingError, match="append-only"):
        here("DELETE FROM audit_evenement")

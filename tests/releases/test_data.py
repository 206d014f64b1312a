"""What a release stored, or left to do, opens in this version."""

import io
import subprocess
import tarfile
from contextlib import ExitStack
from zipfile import ZipFile

import pytest

from portal.operations.backup.archive import Manifest
from portal.sandbox.omega import catalogue as gas
from portal.sandbox.server import Sandbox
from portal.sandbox.sge import catalogue
from portal.stack import folder
from tests.support.demandes import chf
from tests.support.needs import ROOT
from tests.support.stack import Stack, wait_for

RELEASE = "10b6d52"
RENAMED_TABLES = {"points_releve": "points_caracteristiquesreleve"}
# Sealing empties it into the chain.
QUEUES = {"audit_empreinte"}

QUEUE_JOBS = """
import datetime as dt, io
from demandes import services as demandes
from mesures import lots, periode, series, services as mesures
from points import autorisations, jobs, services as points
from portal import paris
from portal.accounts.services import ensure_user
from portal.accounts.roles import Role
from portal.imports import services as imports
from portal.jobs import runner

user, today = ensure_user(username="gestionnaire", role=Role.GESTIONNAIRE), paris.today()
mandat = dict(signee_le=today, expire_le=today + dt.timedelta(days=9), preuve_reference="M-1")
mandat["titulaire_depuis"] = dt.date(2015, 1, 1)
autorisations.declarer(
    user=user, points=[PRM, CHF["pce"]], client_nom="Camille Fictive", **mandat,
    portees=["donnees_contractuelles", "mesures", "courbe", "changement_fournisseur"],
)
point = points.consulter(prm=PRM, user=user)
demande = demandes.verifier(demande=demandes.creer(user=user, donnees=CHF), user=user)
runner.run_one(demande.tache_id)
demandes.envoyer(demande=demande, user=user, confirmer=True)
week = periode.Periode(today - dt.timedelta(days=9), today - dt.timedelta(days=2))
mesures.collecter(user=user, point=point, key=series.COURBE, periode=week)
jobs.actualiser_lot(prms=[PRM], user=user)
lots.AT_ONCE = 0
lots.start(user=user, action="suivre", prms=[PRM])
communes = {name: str(value) for name, value in mandat.items()}
communes |= {"client_nom": "Autre Fictive", "portees": "toutes"}
file = io.BytesIO(OTHER.encode())
lot = imports.deposer(user=user, nature="points", fichier=file, nom="a", communes=communes)
imports.lancer(lot=lot, user=user)
"""


@pytest.fixture(scope="module")
def restored(shared, open_stack):
    """By released backup: the installation that restored it, with what it `said`."""
    with ExitStack() as cleanup:
        stacks = {}
        for backup in sorted((shared / "released").glob("*.zip")):
            stacks[backup] = stack = cleanup.enter_context(open_stack(fresh=True))
            folder.create(stack.data_dir).joinpath(folder.DEMO_MARK).write_text("demo")
            stack.hold_database()
            stack.said = stack.run("restore", backup).stdout
        yield stacks


def test_each_released_backup_restores_whole(restored):
    assert restored
    for backup, stack in restored.items():
        assert "Journal vérifié" in stack.said
        with ZipFile(backup) as archive:
            saved = Manifest.read(archive).rows
        for table in saved.keys() - QUEUES:
            [(count,)] = stack.sql(f"SELECT count(*) FROM {RENAMED_TABLES.get(table, table)}")
            assert count >= saved[table], table
        assert stack.sql("SELECT FROM points_autorisation WHERE client_id IS NULL") == []


def test_each_record_of_the_first_release_gets_its_customer(restored, shared):
    stack = restored[shared / f"released/{RELEASE}-demo.zip"]
    assert "87851 lignes restaurées" in stack.said
    assert stack.sql("SELECT count(*) FROM points_client") == [(10,)]
    signed = """
        SELECT count(DISTINCT c.id) FROM points_autorisation a
        JOIN points_client c ON (c.id, c.nom, c.siret) = (a.client_id, a.client_nom, a.client_siret)
    """
    assert stack.sql(signed) == [(10,)]
    switching = """
        SELECT count(*) FROM demandes_demande d JOIN points_client c ON c.id = d.fiche_client_id
        WHERE c.nom = d.prenom || ' ' || d.nom AND c.email = d.email
    """
    assert stack.sql(switching) == [(7,)]


@pytest.fixture
def released_code(tmp_path):
    try:
        tar = subprocess.check_output(
            ["git", "-C", ROOT, "archive", RELEASE], stderr=subprocess.DEVNULL
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs commit {RELEASE} in this repository's history")
    with tarfile.open(fileobj=io.BytesIO(tar)) as archive:
        archive.extractall(tmp_path / "release", filter="data")
    # Its settings ask where this package is, for a script that no job needs.
    stub = tmp_path / "release/django_unfold-0.dist-info"
    stub.mkdir()
    (stub / "METADATA").write_text("Name: django-unfold\nVersion: 0\n")
    return tmp_path / "release"


def test_jobs_that_the_release_queued_finish_after_the_upgrade(released_code, stacks):
    with Sandbox() as sandbox:
        operators = {
            "SGE_URL": sandbox.url,
            "SGE_LOGIN": "essais@example.org",
            "SGE_RATE": 0,
            "OMEGA_URL": sandbox.omega_url,
            "OMEGA_DN": "CN=Fournisseur Fictif",
            "OMEGA_CAD": "CAD0001",
            "OMEGA_CAR_UNIT": "kWh",
            "OMEGA_LOGIN": "essais",
        }
        now = stacks(fresh=True, **operators)
        now.hold_database()
        before = Stack(
            released_code, **operators, PORTAL_DATA_DIR=now.data_dir, PYTHONPATH=released_code
        )
        before.run("migrate")
        given = f"PRM, OTHER, CHF = {catalogue.C5_BASE!r}, {catalogue.C2!r}, {chf(gas.GAZPAR)!r}"
        before.run("shell", "-c", given + QUEUE_JOBS)
        queued = dict(now.sql("SELECT id, kind FROM jobs_job WHERE etat = 'en_attente'"))
        assert sorted(queued.values()) == [
            *("demandes.omega", "imports.importer", "mesures.collecte", "mesures.lot"),
            "points.actualiser",
        ]

        now.serve()
        states = "SELECT DISTINCT etat FROM jobs_job WHERE id = ANY (%s)"
        wait_for(lambda: not {("en_attente",), ("en_cours",)} & {*now.sql(states, [list(queued)])})
        assert now.sql(states, [list(queued)]) == [("terminee",)]
        assert now.sql("SELECT etat FROM demandes_demande") == [("date_demandee",)]
        assert len(sandbox.omega.creations()) == 1
        now.run("audit", "verify")

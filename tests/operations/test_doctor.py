"""A healthy installation is examined in tests/stack/test_serve.py."""

import io
import shutil

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from demandes.omega.calls import RECONSTRUCTED_WSDL
from portal.operations.models import Processus
from portal.stack import ports
from tests.support.stack import Stack


def doctor():
    out = io.StringIO()
    with pytest.raises(CommandError, match="Erreurs"):
        call_command("doctor", stdout=out)
    return out.getvalue()


def test_with_everything_wrong_it_still_reports_each_fault_and_no_password(tmp_path):
    closed = f"moi:motdepasse@127.0.0.1:{ports.free_port()}"
    stack = Stack(
        tmp_path,
        DATABASE_URL=f"postgres://{closed}/portail",
        CELERY_BROKER_URL=f"redis://{closed}/0",
        PORTAL_SECRET_KEY="courte",
        SGE_URL="http://sge.example.org",
        SGE_CERTFILE="sge.crt",
    )

    result = stack.run("doctor", check=False)

    assert result.returncode == 1
    for fault in ("PostgreSQL ne répond", "broker ne répond", "clé secrète", "SGE_URL doit être"):
        assert fault in result.stdout
    assert "PORTAL_URL" in result.stdout
    assert "SGE_CERTFILE est inconnue" in result.stdout
    assert "(SGE_CERT_FILE ?)" in result.stdout
    assert "motdepasse" not in result.stdout + result.stderr


def test_a_missing_worker_and_one_that_hears_nothing(db):
    for role in ("scheduler", "interactive"):
        Processus.objects.create(nom="a", role=role, vu_le=timezone.now(), recoit=False)

    said = doctor()

    assert "portal worker --queue bulk" in said
    assert "file interactive ne reçoivent plus" in said


def test_it_lists_the_differences_with_grdfs_wsdl(db, settings, tmp_path):
    settings.OMEGA_WSDL = shutil.copy(RECONSTRUCTED_WSDL, tmp_path)
    schema = RECONSTRUCTED_WSDL.with_suffix(".xsd").read_text()
    (tmp_path / "chf.xsd").write_text(schema.replace('name="CAR"', 'name="ConsoAnnuelle"'))

    assert "CAR" in doctor()

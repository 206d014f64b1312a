"""Keeps the demo away from real data and real operators. Runs before the settings are read."""

import hashlib
import os
import secrets
import sys
from pathlib import Path

from portal import environment
from portal.stack import folder, ports, postgres

OWNED = ("SGE_", "OMEGA_", "PORTAL_", "CELERY_", "DATABASE_URL", "EMAIL_", "PG")
HARMLESS = ("SGE_MESURES_VERSION", "SGE_RATE", "PORTAL_LOG_LEVEL", "PORTAL_LOG_FORMAT")


def demo_dir() -> Path:
    data_dir = folder.data_dir()
    return data_dir if folder.is_demo(data_dir) else folder.create(data_dir) / "demo"


def password(data_dir: Path) -> str:
    """Drawn for each demo folder, so that no published password opens any portal."""
    return folder.stored_secret(data_dir / folder.DEMO_MARK, lambda: f"demo-{secrets.token_hex(4)}")


def enter() -> None:
    data_dir = demo_dir()
    password(data_dir)
    for name in list(os.environ):
        if name.startswith(OWNED) and name not in HARMLESS:
            del os.environ[name]
    sandbox = f"http://{ports.LOOPBACK}:{ports.free_port()}"
    os.environ.update(
        PORTAL_DATA_DIR=str(data_dir),
        PORTAL_ENVIRONMENT="demo",
        SGE_URL=sandbox,
        SGE_LOGIN="demo@example.org",
        SGE_CONTRAT_ID="1111111",
        SGE_FILES_DIR=str(folder.create(data_dir / "enedis")),
        SGE_FILES_KEYS=hashlib.sha256(password(data_dir).encode()).hexdigest(),
        OMEGA_URL=f"{sandbox}/omega",
        OMEGA_DN="CN=Fournisseur Fictif",
        OMEGA_CAD="CAD0001,CAD0002",
        OMEGA_CAR_UNIT="kWh",
        OMEGA_LOGIN="demo",
        OMEGA_RETRY_SECONDS="20",
    )
    os.environ.setdefault("SGE_RATE", "40")
    os.environ.setdefault("PORTAL_LOG_LEVEL", "warning")
    os.environ.setdefault("PORTAL_LOG_FORMAT", "text")


def join_if_running() -> None:
    """Someone whose only portal is a running demo wants their token for that demo."""
    data_dir = folder.data_dir()
    real = postgres.Embedded(data_dir)
    if environment.text("DATABASE_URL") or real.users_lock.exists():
        return
    if postgres.Embedded(data_dir / "demo").is_kept():
        print("Ce jeton vaut pour la démonstration en cours.", file=sys.stderr)
        enter()

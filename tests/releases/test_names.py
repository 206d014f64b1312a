"""What a release offered still works."""

import importlib
import subprocess
import sys
from unittest import mock

import pytest

from portal import moved
from portal.celery import app
from tests.support.needs import ROOT


def test_no_released_name_is_broken(shared):
    command = [sys.executable, "-W", "ignore", shared / "tools/check_release.py"]
    check = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert check.returncode == 0, check.stdout + check.stderr


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_old_path_gives_the_very_same_object():
    for old, new in moved.MODULES.items():
        before, now = importlib.import_module(old), importlib.import_module(new)
        own = [n for n, v in vars(now).items() if getattr(v, "__module__", "") == new]
        for name in (each for each in own if f"{old}:{each}" not in moved.NAMES):
            assert getattr(before, name) is getattr(now, name), (old, name)
    for old, new in moved.NAMES.items():
        found = [
            getattr(importlib.import_module(module), name)
            for module, name in (old.split(":"), new.split(":"))
        ]
        assert found[0] is found[1], old


def test_an_old_path_warns_and_can_still_be_patched(monkeypatch):
    monkeypatch.delitem(sys.modules, "mesures.lots", raising=False)
    with pytest.deprecated_call(match="mesures.services.lots"):
        old = importlib.import_module("mesures.lots")
    new = importlib.import_module("mesures.services.lots")
    with monkeypatch.context() as patch:
        patch.setattr(old, "LIMIT", 3)
        with mock.patch("mesures.lots.LIMIT", 4):
            assert new.LIMIT == 4
        assert new.LIMIT == 3
    assert new.LIMIT == 1000
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("mesures.inconnu")


def test_scheduled_tasks_keep_their_names():
    """The database remembers each one's last run under its name."""
    app.loader.import_default_modules()
    assert set(app.tasks) >= {
        "jobs.work",
        "points.tasks.suivre_les_echeances",
        "mesures.tasks.refresh_followed_points",
        "portal.imports.tasks.purger",
        "portal.webhooks.tasks.deliver",
        "portal.webhooks.tasks.trim_log",
        "portal.api.tasks.forget_idempotency_keys",
        "portal.compliance.tasks.seal_journal",
        "portal.compliance.tasks.log_head",
        "portal.compliance.tasks.clear_expired_sessions",
        "portal.compliance.tasks.purge",
        "portal.compliance.tasks.report_dry_run",
    }

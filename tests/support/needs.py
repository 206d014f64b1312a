"""What a fresh machine may lack. Its tests skip and say why; in CI a skip is a failure."""

import functools
import importlib.util
import os
import sys
import threading
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "captures").is_dir():
        pytest.skip("needs Enedis's captured replies in ../shared")
    return folder


@pytest.fixture(scope="session")
def replay_module(shared):
    spec = importlib.util.spec_from_file_location("replay_sge", shared / "tools/replay_sge.py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.official_schemas = functools.cache(module.official_schemas)
    return module


@pytest.fixture
def replay_sge(replay_module, settings):
    """The server that replays real captures and checks requests against Enedis's XSDs."""
    server = replay_module.ReplaySge()
    # Its own `start` polls so slowly that each shutdown takes half a second.
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    settings.SGE_URL = server.url
    yield server
    server.shutdown()
    server.server_close()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("PORTAL_TESTS_NO_SKIP"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report

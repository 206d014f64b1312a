"""Measures every speed target, prints a table, and exits with 1 if one is missed."""

import argparse
import importlib
import os
import shutil
import signal
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.benchmarks import figures

SECTIONS = [
    "turpe",
    "decode",
    "calls",
    "limit",
    "quote",
    "disk",
    "pages",
    "consommation",
    "memory",
    "files",
    "load",
]
GIGABYTE = 10**9
NEEDED_GIGABYTES = 6


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"among {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the data here, and reuse it")
    parser.add_argument("--verbose", action="store_true", help="also give each page's timings")
    parser.add_argument("--tiny", action="store_true", help="only check that it all still runs")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    return options


def start_django(folder):
    """Production settings and an embedded PostgreSQL, whatever the caller's environment says."""
    for name in list(os.environ):
        if name.startswith(("PORTAL_", "SGE_", "OMEGA_", "CELERY_", "DATABASE_URL", "DJANGO_")):
            del os.environ[name]
    os.environ.update(
        DJANGO_SETTINGS_MODULE="portal.settings",
        PORTAL_DATA_DIR=str(folder / "data"),
        PORTAL_LOG_LEVEL="warning",
        SGE_LOGIN="essais@example.org",
        SGE_RATE="0",
    )
    importlib.import_module("django").setup()
    return importlib.import_module("tests.benchmarks.rig")


def main():
    options = parse_arguments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    with ExitStack() as cleanup:
        if options.keep:
            options.keep.mkdir(parents=True, exist_ok=True)
            folder = options.keep.resolve()
        else:
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="bench-")))
        if not options.tiny and shutil.disk_usage(folder).free < NEEDED_GIGABYTES * GIGABYTE:
            sys.exit(f"{NEEDED_GIGABYTES} GB must be free in {folder.parent}: set TMPDIR.")
        rig = start_django(folder).Rig(folder, tiny=options.tiny, verbose=options.verbose)
        cleanup.callback(rig.close)
        rig.open()
        print(rig.describe(), flush=True)
        found = []
        for section in options.sections or SECTIONS:
            started = time.monotonic()
            found += importlib.import_module(f"tests.benchmarks.{section}").measure(rig)
            print(f"{section}: {time.monotonic() - started:.0f} s", file=sys.stderr, flush=True)
        print(f"\n{figures.table(found)}", flush=True)
    return int(any(figure.missed for figure in found))


if __name__ == "__main__":
    sys.exit(main())

"""The process that creates the embedded cluster, keeps its server up, and stops it when unused."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from portal.stack import locks
from portal.stack.launcher import Launcher, launcher
from portal.stack.postgres import DATABASE, MAJOR_VERSION, PORT, STOP_SECONDS, USER, Embedded

MAX_FALSE_STARTS = 10
FALSE_START_SECONDS = 2
INITDB = [
    f"--username={USER}",
    # The socket is in a folder that only its owner can enter, and there is no TCP port.
    "--auth=trust",
    "--encoding=UTF8",
    "--locale=C",
    "--locale-provider=builtin",
    "--builtin-locale=C.UTF-8",
    "--set=max_connections=200",
    "--set=shared_buffers=256MB",
    "--set=random_page_cost=1.1",
    "--set=jit=off",
    "--set=max_parallel_workers_per_gather=0",
    "--set=io_method=sync",
    # Statements and details would put personal data in the log.
    "--set=log_min_error_statement=panic",
    "--set=log_error_verbosity=terse",
    "--set=log_checkpoints=off",
]
SERVER = ["-c", "listen_addresses=", "-c", "unix_socket_directories=.", "-p", str(PORT)]


def keep(server: Embedded) -> None:
    told_to_stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: told_to_stop.set())
    with launcher(server) as programs:
        if not server.cluster.exists():
            _create(server.cluster, programs)
        _require_same_version(server.cluster)
        false_starts = 0
        while false_starts < MAX_FALSE_STARTS:
            _clear_previous_run(server.cluster)
            started = time.monotonic()
            postmaster = programs.start("postgres", *SERVER, cluster=server.cluster)
            while postmaster.poll() is None:
                # Once taken, the lock is kept: a newcomer waits for the stop, then starts afresh.
                if told_to_stop.is_set() or _is_unused(server):
                    postmaster.send_signal(signal.SIGINT)
                    postmaster.wait()
                    return
                time.sleep(0.1)
            lasted = time.monotonic() - started > FALSE_START_SECONDS
            false_starts = 0 if lasted else false_starts + 1
            time.sleep(0.3)
    sys.exit(1)


def _is_unused(server: Embedded) -> bool:
    return not server.users_lock.exists() or locks.take(server.users_lock) is not None


def _create(cluster: Path, programs: Launcher) -> None:
    """Builds it under another name, so that an interrupted first start leaves no half cluster."""
    draft = cluster.with_suffix(".new")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(mode=0o700)
    programs.adopt(draft)
    if programs.start("initdb", *INITDB, cluster=draft).wait():
        sys.exit(1)
    single = programs.start(
        "postgres", "--single", "-c", "exit_on_error=on", "postgres",
        cluster=draft, stdin=subprocess.PIPE,
    )  # fmt: skip
    single.communicate(f"CREATE DATABASE {DATABASE}\n".encode())
    if single.returncode:
        sys.exit(1)
    draft.rename(cluster)


def _require_same_version(cluster: Path) -> None:
    if not os.access(cluster, os.R_OK | os.X_OK):
        sys.exit(f"{cluster} a été créé sous un autre compte : relancez le portail sous celui-ci.")
    found = (cluster / "PG_VERSION").read_text().strip()
    if found != MAJOR_VERSION:
        sys.exit(
            f"{cluster} date de PostgreSQL {found}, et ce portail embarque PostgreSQL "
            f"{MAJOR_VERSION} : passez par `portal backup` puis `portal restore`."
        )


def _clear_previous_run(cluster: Path) -> None:
    """After a crash or a reboot, the recorded process id may be anyone's: check whose it is."""
    pid_file = cluster / "postmaster.pid"
    with suppress(OSError, ValueError, IndexError, psutil.Error):
        orphan = psutil.Process(int(pid_file.read_text().split()[0]))
        if orphan.name() == "postgres" and cluster.samefile(orphan.cwd()):
            orphan.send_signal(signal.SIGINT)
            deadline = time.monotonic() + STOP_SECONDS
            while orphan.status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > deadline:
                    sys.exit(f"Un ancien serveur PostgreSQL (n° {orphan.pid}) refuse de s’arrêter.")
                time.sleep(0.05)
    pid_file.unlink(missing_ok=True)
    (cluster / f".s.PGSQL.{PORT}.lock").unlink(missing_ok=True)


if __name__ == "__main__":
    keep(Embedded(Path(sys.argv[1])))

"""The portal as real processes, started with the `portal` command.

- `worker`: a Celery worker on the test's own database.
- `stacks`: makes `Stack`s, whole portals with a data folder and an embedded PostgreSQL each.
"""

import fcntl
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, urlencode

import psutil
import psycopg
import pytest
import requests
from django.conf import settings
from django.db import connection

from portal.jobs import tasks
from portal.jobs.models import Queue
from portal.stack import postgres
from tests.support.needs import ROOT

PORTAL = [sys.executable, "-m", "portal"]
PORTAL_VARIABLES = ("PORTAL_", "SGE_", "OMEGA_", "CELERY_", "DATABASE_URL", "DJANGO_")
PATIENCE = 180


def wait_for(condition, what="the condition", timeout=PATIENCE):
    """Polls until `condition()` gives something true, and returns it."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def database_url(name=None):
    """The test database, or another on the same server."""
    database = connection.settings_dict
    keys = ("HOST", "PORT", "USER", "PASSWORD")
    query = urlencode(
        {key.lower(): database[key] for key in keys if database[key]}, quote_via=quote
    )
    return f"postgres:///{name or database['NAME']}?{query}"


class Process:
    """One `portal` command in the background, with its output in a file."""

    logs = []

    def __init__(self, command, environment, folder):
        descriptor, name = tempfile.mkstemp(".log", dir=folder)
        self.log = Path(name)
        self.logs.append(self.log)
        self.popen = subprocess.Popen(
            command,
            env=environment,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=descriptor,
            stderr=descriptor,
            start_new_session=True,
        )
        os.close(descriptor)

    @property
    def output(self):
        return self.log.read_text()

    def wait_for_output(self, pattern):
        def found():
            assert self.popen.poll() is None, f"it exited:\n{self.output}"
            return re.search(pattern, self.output)

        return wait_for(found, pattern)

    def descendants(self):
        return psutil.Process(self.popen.pid).children(recursive=True)

    def child(self, *words):
        """The live child whose command line has these words, or None."""
        for child in psutil.Process(self.popen.pid).children():
            with suppress(psutil.NoSuchProcess):
                if set(words) <= set(child.cmdline()):
                    return child
        return None

    def stop(self, signum=signal.SIGTERM):
        self.popen.send_signal(signum)
        try:
            return self.popen.wait(60)
        finally:
            self.popen.kill()

    def kill(self):
        """kill -9"""
        self.stop(signal.SIGKILL)


class Api(requests.Session):
    """`api.get("points/")`, with a token."""

    def __init__(self, stack, token):
        super().__init__()
        self.stack, self.trust_env = stack, False
        self.headers.update({"Authorization": f"Bearer {token}", "Connection": "close"})

    def request(self, method, url, **options):
        address = requests.compat.urljoin(f"{self.stack.url}/api/v1/", url)
        return super().request(method, address, **{"timeout": 60} | options)


class Stack:
    """One installation. Keywords are its environment variables; it inherits none of ours."""

    def __init__(self, folder, *, portal=PORTAL, **variables):
        self.folder, self.portal = Path(folder), portal
        self.data_dir = Path(variables.get("PORTAL_DATA_DIR", self.folder / "data"))
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(PORTAL_VARIABLES)}
        own = {"PORTAL_DATA_DIR": self.data_dir, "PORTAL_WEB_PROCESSES": 1} | variables
        self.environment = inherited | {name: str(value) for name, value in own.items()}
        self.processes = []
        self.url = None
        self.database = postgres.Embedded(self.data_dir)

    def run(self, *arguments, check=True):
        result = subprocess.run(
            [*self.portal, *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert not (check and result.returncode), result.stdout + result.stderr
        return result

    def start(self, *arguments):
        command = [*self.portal, *map(str, arguments)]
        self.processes.append(Process(command, self.environment, self.folder))
        return self.processes[-1]

    def serve(self, command="serve", port=0):
        """Starts `portal serve`, or `demo`, and sets `url` once it answers."""
        process = self.start(command, "--port", port)
        self.url = process.wait_for_output(r"est prêt : (http://\S+)/")[1]
        return process

    def token(self, user="gestionnaire", role="gestionnaire", organisation=""):
        result = self.run("token", "--user", user, "--role", role, "--organisation", organisation)
        return result.stdout.splitlines()[-1]

    def api(self, token=None):
        return Api(self, token or self.token())

    def log_in(self, login, password):
        """A session with the cookies that a browser would have."""
        browser = requests.Session()
        browser.headers["Connection"] = "close"
        form = browser.get(self.url)
        fields = {"login": login, "password": password}
        browser.post(form.url, fields | {"csrfmiddlewaretoken": browser.cookies["csrftoken"]})
        return browser

    def hold_database(self):
        """Keeps its embedded PostgreSQL up between commands."""
        self.database.start()

    def sql(self, query, parameters=None):
        """Rows from its database, which must be running."""
        host = str(self.database.host)
        embedded = psycopg.conninfo.make_conninfo(host=host, user="portal", dbname="portal")
        with psycopg.connect(self.environment.get("DATABASE_URL", embedded)) as database:
            cursor = database.execute(query, parameters)
            return [] if cursor.description is None else cursor.fetchall()

    def close(self):
        for process in self.processes:
            process.kill()
        self.database.release()
        for folder in (self.data_dir, self.data_dir / "demo"):
            server = postgres.Embedded(folder)
            wait_for(lambda server=server: not server.is_kept(), "PostgreSQL to stop")


@pytest.fixture(scope="session")
def _migrated_data(tmp_path_factory):
    """Made once a run: xdist's workers share the parent of their temporary folders."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "migrated"
    folder.mkdir(exist_ok=True)
    stack = Stack(folder)
    with (folder / "ready").open("a") as ready:
        fcntl.flock(ready, fcntl.LOCK_EX)
        if not (folder / "ready").stat().st_size:
            stack.run("upgrade")
            stack.environment["PORTAL_COLLECTED_STATIC"] = "1"
            stack.run("shell", "-c", "from portal.stack import static; static.collect()")
            ready.write("ready")
    return stack.data_dir


@pytest.fixture(scope="session")
def open_stack(request, tmp_path_factory):
    """`with open_stack(SGE_URL=...) as stack`, for fixtures that outlive one test.

    Unless `fresh`, its data folder starts as a copy of a migrated one, which saves seconds.
    """

    @contextmanager
    def open_(*, fresh=False, **variables):
        stack = Stack(tmp_path_factory.mktemp("stack"), **variables)
        if not fresh:
            source = request.getfixturevalue("_migrated_data")
            subprocess.run(["cp", "-a", source, stack.data_dir], check=True)
        try:
            yield stack
        finally:
            stack.close()
            shutil.rmtree(stack.folder)

    return open_


@pytest.fixture
def stacks(open_stack):
    with ExitStack() as cleanup:
        yield lambda **options: cleanup.enter_context(open_stack(**options))


class Worker:
    """Takes SGE_* and OMEGA_* from the test's settings as they are when it starts."""

    def __init__(self, folder):
        self.folder = folder
        self.broker = f"folder://localhost{quote(str(folder / 'broker'))}"
        self.processes = []

    def start(self, **variables):
        """Returns the process, which has `kill()` (-9), `stop()` and `output`."""
        operators = {
            name: ",".join(value) if isinstance(value, list) else value
            for name in dir(settings)
            if name.startswith(("SGE_", "OMEGA_", "SOAP_"))
            and (value := getattr(settings, name)) is not None
        }
        shared = {
            "DATABASE_URL": database_url(),
            "CELERY_BROKER_URL": self.broker,
            "PORTAL_DATA_DIR": settings.DATA_DIR,
            "PORTAL_SECRET_KEY": settings.SECRET_KEY,
            "PORTAL_INTERACTIVE_THREADS": 2,
            "PORTAL_BULK_THREADS": 2,
        }
        self.processes.append(Stack(self.folder, **operators | shared | variables).start("worker"))
        return self.processes[-1]

    def tick(self, stopped):
        """Stands in for the scheduler, ten times as often."""
        with tasks.app.connection_for_write(self.broker) as broker:
            while not stopped.wait(0.2):
                for queue in Queue.values:
                    if not broker.default_channel._size(tasks.app.amqp.queues[queue].name):
                        tasks.work.apply_async([queue], queue=queue, connection=broker)


@pytest.fixture
def worker(transactional_db, tmp_path):
    """Call `worker.start()`, as often as needed. All its processes are killed afterwards."""
    worker, stopped = Worker(tmp_path), threading.Event()
    ticker = threading.Thread(target=worker.tick, args=[stopped])
    ticker.start()
    yield worker
    stopped.set()
    ticker.join()
    for process in worker.processes:
        process.kill()
        process.log.unlink()


def pip(*arguments):
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    command = [sys.executable, "-m", "pip", *map(str, arguments), *options]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A folder outside the checkout, where a wheel built from it is installed."""
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", ROOT, "--wheel-dir", folder)
    pip("install", *folder.glob("*.whl"), "--target", folder / "site", "--no-compile")
    return folder / "site"


@pytest.fixture(scope="session")
def demo(open_stack, installed):
    """One `portal demo` from the wheel, shared: `demo.url`, `.password`, `.partner_token`.

    Its surroundings name a database, a broker and operators that do not exist.
    """
    nowhere = installed / "nowhere"
    with open_stack(
        fresh=True,
        portal=[installed / "bin" / "portal"],
        PYTHONPATH=installed,
        DATABASE_URL=f"postgres:///absent?host={nowhere}",
        CELERY_BROKER_URL="unknown://",
        SGE_URL="not an address",
        OMEGA_URL="not an address",
    ) as stack:
        stack.process = stack.serve("demo")
        stack.password = stack.process.wait_for_output(r"conseiller +(\S+)")[1]
        stack.partner_token = stack.process.wait_for_output(r"grd_\w+")[0]
        for name in ("DATABASE_URL", "CELERY_BROKER_URL", "SGE_URL", "OMEGA_URL"):
            del stack.environment[name]
        yield stack


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Shows with a failure what the test's processes wrote."""
    report = yield
    if report.failed:
        for log in Process.logs:
            if log.exists():
                report.sections.append((f"Captured {log.name}", log.read_text()[-6000:]))
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Under xdist a file stays on one worker, and so do all the users of the demo."""
    for item in items:
        group = "demo" if "installed" in item.fixturenames else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))

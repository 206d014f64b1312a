"""What the sections share: one embedded PostgreSQL, its databases, and real processes on them."""

import os
import platform
import socket
import tempfile
from contextlib import contextmanager
from urllib.parse import quote

import psutil
import requests
from django.conf import settings
from django.db import connection
from django.test import Client

from portal.accounts import tokens
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user
from portal.jobs import tasks
from portal.stack import ports, postgres, schema
from tests.support.stack import PATIENCE, PORTAL, Process, Stack, database_url, wait_for


def sql(statement, parameters=None):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else []


def gestionnaire():
    return ensure_user(username="gestionnaire", role=Role.GESTIONNAIRE)


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((ports.LOOPBACK, port)) == 0


class Visitor(requests.Session):
    """One user of a web process, with a session for pages and a token for the API."""

    def __init__(self, url, user):
        super().__init__()
        self.url, self.trust_env = url, False
        client = Client()
        client.force_login(user)
        self.cookies.update({name: each.value for name, each in client.cookies.items()})
        self.headers["Authorization"] = (
            f"Bearer {tokens.issue(owner=user, nom='bench', by=None)[1]}"
        )
        # The server closes idle connections, at a moment that would add noise.
        self.headers["Connection"] = "close"

    def fetch(self, path):
        response = self.get(self.url + path, timeout=PATIENCE, allow_redirects=False)
        assert response.status_code == 200, f"{path} answered {response.status_code}"
        return response

    def submit(self, path, **options):
        headers = {"X-CSRFToken": self.cookies[settings.CSRF_COOKIE_NAME]}
        response = self.post(
            self.url + path, headers=headers, timeout=PATIENCE, allow_redirects=False, **options
        )
        assert response.status_code == 302, f"{path} answered {response.status_code}"
        return response


class Rig:
    def __init__(self, folder, *, tiny, verbose):
        self.folder, self.tiny, self.verbose = folder, tiny, verbose
        self.server = postgres.embedded(settings.DATA_DIR)

    def open(self):
        schema.migrate()
        for setting in ("fsync", "synchronous_commit", "full_page_writes"):
            assert sql(f"SHOW {setting}") == [("on",)], f"{setting} is off"

    def close(self):
        connection.close()
        self.server.release()

    def describe(self):
        return (
            f"{os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GB, "
            f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, "
            f"PostgreSQL {sql('SHOW server_version')[0][0]}, load {os.getloadavg()[0]:.1f}"
        )

    def pick(self, full, *, tiny):
        return tiny if self.tiny else full

    def use(self, name):
        connection.close()
        connection.settings_dict["NAME"] = name

    def exists(self, name):
        return bool(sql("SELECT 1 FROM pg_database WHERE datname = %s", [name]))

    def create(self, name, template=postgres.DATABASE):
        """Makes a new copy of `template`, the migrated database by default, and uses it."""
        self.use("postgres")
        sql(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        sql(f"CREATE DATABASE {name} TEMPLATE {template}")
        self.use(name)

    def keep(self, name, fill, template=postgres.DATABASE):
        """Uses the database that `fill()` loads. One that an earlier run finished is reused."""
        if not self.exists(name):
            self.create("draft", template)
            fill()
            self.use("postgres")
            sql(f"ALTER DATABASE draft RENAME TO {name}")
        self.use(name)
        schema.migrate(only_if_pending=True)

    @contextmanager
    def _process(self, arguments, variables):
        shared = {
            "DATABASE_URL": database_url(),
            "PORTAL_DATA_DIR": settings.DATA_DIR,
            "SGE_URL": settings.SGE_URL,
            "SGE_LOGIN": settings.SGE_LOGIN,
            "SGE_RATE": 0,
        }
        environment = Stack(self.folder, **shared | variables).environment
        process = Process([*PORTAL, *arguments], environment, self.folder)
        try:
            yield process
        except Exception:
            print(*process.output.splitlines()[-10:], sep="\n")
            raise
        finally:
            process.stop()
            process.log.unlink()

    @contextmanager
    def web(self, **variables):
        """`portal web` on the database in use. The process has a `url`."""
        port = ports.free_port()
        with self._process(["web", f"--port={port}"], variables) as process:
            process.url = f"http://{ports.LOOPBACK}:{port}"
            wait_for(lambda: process.popen.poll() is not None or _listens(port), "the web server")
            yield process

    @contextmanager
    def worker(self, queue, **variables):
        """`portal worker`, with a broker of its own: `nudge()` wakes one of its threads."""
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            broker = variables["CELERY_BROKER_URL"] = f"folder://localhost{quote(folder)}"

            def nudge():
                with tasks.app.connection_for_write(broker) as line:
                    tasks.work.apply_async([queue], queue=queue, connection=line)

            with self._process(["worker", "--queue", queue], variables) as process:
                process.nudge, process.broker = nudge, broker
                yield process

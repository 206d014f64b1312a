"""The embedded PostgreSQL, used from processes that load nothing else."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import psycopg
import pytest

from portal.stack import postgres
from portal.stack.postgres import Embedded
from tests.support.stack import is_alive, wait_for

USER = """
import sys; from pathlib import Path; from portal.stack.postgres import Embedded
server = Embedded(Path(sys.argv[1]))
for _ in sys.stdin:
    server.start()
    print("up", flush=True)
"""


class User(subprocess.Popen):
    def ask(self):
        print(file=self.stdin, flush=True)
        return self

    def is_served(self):
        return self.stdout.readline() == "up\n"

    def leave(self):
        return self.communicate(timeout=60)[1]


@pytest.fixture
def users():
    started = []

    def start(server, **variables):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        command = [sys.executable, "-c", USER, server.data_dir]
        started.append(User(command, text=True, env=os.environ | variables, **pipes))
        return started[-1].ask()

    yield start
    for user in started:
        user.kill()


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    folder.chmod(0o700)
    yield folder
    wait_for(lambda: not any(Embedded(each).is_kept() for each in folder.iterdir()))
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def server(private):
    return Embedded(private / ("données, très loin " * 7))


def query(server, sql):
    with psycopg.connect(host=str(server.host), user="portal", dbname="portal") as database:
        cursor = database.execute(sql)
        return cursor.fetchone() if cursor.description else None


def postmaster(server):
    return psutil.Process(int((server.cluster / "postmaster.pid").read_text().split()[0]))


def test_first_users_share_one_private_server_and_the_last_stops_it(server, users):
    first, second = users(server), users(server)
    assert first.is_served()
    assert second.is_served()
    process = postmaster(server)

    assert process.uids().effective != 0
    assert query(server, "SHOW listen_addresses") == ("",)
    assert query(server, "SELECT upper('é')") == ("É",)
    assert server.data_dir.stat().st_mode & 0o077 == 0

    first.leave()
    assert query(server, "SELECT 1") == (1,)
    second.leave()
    assert not is_alive(process)


def test_it_stops_by_itself_when_its_only_user_is_killed(server, users):
    user = users(server)
    assert user.is_served()
    process = postmaster(server)

    user.kill()

    wait_for(lambda: not is_alive(process) and not server.is_kept())
    assert not (server.cluster / "postmaster.pid").exists()


@pytest.mark.parametrize("victim", ["postmaster", "keeper"])
def test_it_comes_back_with_its_data_after_a_kill(server, users, victim):
    user = users(server)
    assert user.is_served()
    query(server, f"CREATE TABLE {victim} AS SELECT 42")
    process = postmaster(server)

    (process if victim == "postmaster" else process.parent()).kill()
    wait_for(lambda: not is_alive(process))

    assert user.ask().is_served()
    assert query(server, f"TABLE {victim}") == (42,)
    user.leave()


def test_a_stale_pid_file_that_names_a_live_stranger_harms_nobody(server, users):
    users(server).leave()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as stranger:
        (server.cluster / "postmaster.pid").write_text(f"{stranger.pid}\n")

        assert users(server).is_served()
        assert stranger.poll() is None


def test_binaries_under_a_private_folder_are_run_without_opening_it(private, server, users):
    wait_for(lambda: not server.is_kept())
    package, site = postgres.installation().parent, private / "site"
    ignored = shutil.ignore_patterns("pginstall", "include", "*.a")
    for folder in (package, package.with_suffix(".libs")):
        shutil.copytree(folder, site / folder.name, ignore=ignored)
    folders = [site, private, *private.parents]
    before = [(each.stat().st_mode, each.stat().st_uid) for each in folders]

    user = users(server, PYTHONPATH=str(site))
    assert user.is_served()
    program = Path(postmaster(server).exe())
    assert query(server, "DO $$ BEGIN END $$") is None
    user.leave()

    assert [(each.stat().st_mode, each.stat().st_uid) for each in folders] == before
    assert program.is_relative_to(site) or not program.exists()


@pytest.fixture
def old(private, request):
    server = Embedded(private / request.node.name)
    server.cluster.mkdir(parents=True)
    (server.cluster / "PG_VERSION").write_text("16\n")
    shutil.chown(server.cluster, os.geteuid() or "nobody")
    return server


def test_a_cluster_of_another_major_version_is_refused_and_left_alone(old, users):
    assert "date de PostgreSQL 16" in users(old).leave()
    assert [file.name for file in old.cluster.iterdir()] == ["PG_VERSION"]


def test_each_user_hears_of_a_refusal_after_a_single_try(old, users):
    together = [users(old) for _ in range(3)]

    assert ["date de PostgreSQL 16" in user.leave() for user in together] == [True] * 3
    assert old.log.read_text().count("date de PostgreSQL 16") == 3

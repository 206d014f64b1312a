"""Other people's servers, each started on a loopback port of its own and stopped afterwards."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import psycopg
import pytest

from portal.stack import ports
from portal.stack.launcher import launcher
from portal.stack.postgres import Embedded
from tests.support.needs import ROOT
from tests.support.stack import Process, wait_for


def program(name, package):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    return found or pytest.skip(f"needs {name}, from Debian's {package} package")


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command, folder, port):
    process = Process([str(word) for word in command], dict(os.environ), folder)

    def is_up():
        assert process.popen.poll() is None, process.output
        return listens(port)

    try:
        wait_for(is_up, command[0])
        process.port = port
        yield process
    finally:
        process.stop()


def tinyproxy(folder, *, upstream, login, password):
    """Demands a password. The `upstream` relay stands in for the internet and its names."""
    port, conf = ports.free_port(), folder / "tinyproxy.conf"
    conf.write_text(
        f"Listen 127.0.0.1\nPort {port}\nTimeout 60\nBasicAuth {login} {password}\n"
        f"Upstream http 127.0.0.1:{upstream.port}\n"
    )
    return running([program("tinyproxy", "tinyproxy-bin"), "-d", "-c", conf], folder, port)


def pgbouncer(folder, server, **options):
    """Its databases `session`, `transaction` and `statement` are pooled in that mode."""
    port, conf = ports.free_port(), folder / "pgbouncer.ini"
    target = f"host=127.0.0.1 port={server.port} dbname=portal user=portal"
    own = {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": ""}
    lines = [
        "[databases]",
        *(
            f"{mode} = {target} pool_mode={mode}"
            for mode in ("session", "transaction", "statement")
        ),
        f"portal = {target} pool_mode=session",
        "[pgbouncer]",
        *(f"{name} = {value}" for name, value in (own | {"auth_type": "any"} | options).items()),
    ]
    conf.write_text("\n".join(lines))
    account = ["-u", "nobody"] if os.geteuid() == 0 else []
    return running([program("pgbouncer", "pgbouncer"), *account, conf], folder, port)


def redis(folder, port, *lines, sentinel=False):
    conf = folder / f"redis-{port}.conf"
    conf.write_text("\n".join(["bind 127.0.0.1", f"dir {folder}", *lines, ""]))
    mode = ["--sentinel"] if sentinel else ["--save", ""]
    return running([program("redis-server", "redis-server"), conf, *mode], folder, port)


def nginx(folder, *, name, port, web_port, certificate):
    """Runs deploy/nginx.conf, with only the host name, ports and paths changed."""
    certificate.private_key_and_cert_chain_pem.write_to_path(folder / "tls.pem")
    site = (ROOT / "deploy/nginx.conf").read_text()
    for shipped, ours in {
        "portail.example.org": name,
        "listen 80;": f"listen 127.0.0.1:{ports.free_port()};",
        "listen 443 ": f"listen 127.0.0.1:{port} ",
        "127.0.0.1:8000": f"127.0.0.1:{web_port}",
        "/etc/nginx/tls/portail.crt": "tls.pem",
        "/etc/nginx/tls/portail.key": "tls.pem",
        "/var/log/nginx/": f"{folder}/",
    }.items():
        assert shipped in site
        site = site.replace(shipped, ours)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    account = "user root;" if os.geteuid() == 0 else ""
    conf = folder / "nginx.conf"
    conf.write_text(
        f"{account} daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {temporary}\n{site}}}"
    )
    command = [program("nginx", "nginx-light"), "-e", "stderr", "-p", folder, "-c", conf]
    return running(command, folder, port)


class Postgres:
    """A PostgreSQL server on TCP, from a copy of a stopped and migrated data folder."""

    def __init__(self, source, folder):
        subprocess.run(["cp", "-a", source, folder], check=True)
        self.data_dir, self.cluster, self.port = folder, folder / "postgres", ports.free_port()
        self.url = f"postgres://portal@127.0.0.1:{self.port}/portal"
        self.cleanup = ExitStack()

    def start(self, *, follows=None):
        options = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off"]
        if follows:
            (self.cluster / "standby.signal").touch(0o644)
            with (self.cluster / "postgresql.auto.conf").open("a") as conf:
                conf.write(f"primary_conninfo = '{follows.url}'\n")
        programs = self.cleanup.enter_context(launcher(Embedded(self.data_dir)))
        flags = [f"--{option}" for option in options]
        self.process = programs.start("postgres", f"-p{self.port}", *flags, cluster=self.cluster)
        self.cleanup.callback(self.crash)
        ping = psycopg.pq.PGconn.ping
        wait_for(lambda: ping(self.url.encode()) == psycopg.pq.Ping.OK, "PostgreSQL")
        return self

    def sql(self, query, parameters=None):
        with psycopg.connect(self.url, autocommit=True) as session:
            cursor = session.execute(query, parameters)
            return [] if cursor.description is None else cursor.fetchall()

    def stop_following(self):
        self.sql("ALTER SYSTEM RESET primary_conninfo")
        self.sql("SELECT pg_reload_conf()")
        wait_for(lambda: not self.sql("SELECT FROM pg_stat_wal_receiver"), "replication to stop")

    def crash(self):
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cleanup.close()
        shutil.rmtree(self.data_dir)

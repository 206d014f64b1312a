import subprocess
import sys
from types import SimpleNamespace

import pytest
import requests
import trustme

from portal.sandbox.sge import catalogue
from tests.sandbox.sge_client import point_request, post
from tests.support.needs import ROOT

MODULE = [sys.executable, "-m", "portal.sandbox"]
REQUEST = point_request(catalogue.C5_BASE)


@pytest.fixture
def start():
    started = []

    def run(*command):
        process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
        started.append(process)
        return process, SimpleNamespace(url=process.stdout.readline().strip().split("SGE_URL=")[1])

    yield run
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()


def test_portal_sandbox_prints_its_points_serves_and_stops_on_sigterm(start):
    process, server = start(sys.executable, "-m", "portal", "sandbox", "--port", "0")
    assert post(server, REQUEST).status_code == 200
    process.terminate()
    assert process.wait(20) == 0
    printed = process.stdout.read()
    assert f"OMEGA_URL={server.url}/omega" in printed
    assert all(prm in printed for prm in catalogue.POINTS)


def test_it_can_demand_a_client_certificate(start, tmp_path):
    authority = trustme.CA()
    ca, both = str(tmp_path / "ca.pem"), str(tmp_path / "both.pem")
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(both)
    _, server = start(*MODULE, "--port", "0", "--cert", both, "--key", both, "--client-ca", ca)
    assert post(server, REQUEST, verify=ca, cert=both).status_code == 200
    with pytest.raises(requests.RequestException, match="CERTIFICATE_REQUIRED"):
        post(server, REQUEST, verify=ca)


def test_it_says_why_it_cannot_start(sandbox, tmp_path):
    damaged = tmp_path / "omega.json"
    damaged.write_text("{")
    for options, message in [
        (["--port", str(sandbox.port)], f"Le port {sandbox.port} est déjà utilisé"),
        (["--port", "70000"], "n’est pas un port"),
        (["--port", "0", "--client-ca", "ca.pem"], "qu’avec --cert"),
        (["--port", "0", "--cert", str(damaged)], "Certificat ou clé inutilisable"),
        (["--port", "0", "--state", str(damaged)], "Fichier d’état inutilisable"),
    ]:
        done = subprocess.run(
            [*MODULE, *options], cwd=ROOT, capture_output=True, text=True, timeout=60
        )
        assert done.returncode != 0
        assert message in done.stderr
        assert "Traceback" not in done.stderr
    assert damaged.read_text() == "{"


def test_it_imports_no_django():
    script = "import sys, portal.sandbox.cli; sys.exit('django' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, timeout=60).returncode == 0

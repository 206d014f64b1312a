import json
import re
import socket

import requests

from tests.support.stack import Stack, is_alive, wait_for


def test_serve_from_an_empty_folder_to_sigterm(stacks):
    stack = stacks(fresh=True, PORTAL_WEB_PROCESSES=2, PORTAL_METRICS_TOKEN="secret")
    early_token = stack.start("token", "--user", "courtier", "--role", "partenaire")
    serve = stack.serve()
    assert early_token.popen.wait(60) == 0

    assert stack.api(early_token.output.split()[-1]).get("points/").json()["results"] == []
    assert stack.sql("SELECT username, left(password, 1) FROM accounts_user") == [("courtier", "!")]
    assert requests.get(f"{stack.url}/readyz").json() == {"status": "ok"}

    login = requests.get(stack.url)
    sheet = re.search(r'href="(/static/[^"]+\.[0-9a-f]{12}\.css)"', login.text)[1]
    headers = requests.get(stack.url + sheet).headers
    assert "immutable" in headers["Cache-Control"]
    assert headers["Content-Encoding"] == "gzip"

    for _ in range(20):
        requests.get(f"{stack.url}/absente")
    metrics = requests.get(f"{stack.url}/metrics", headers={"Authorization": "Bearer secret"})
    assert 'portal_request_seconds_count{route="(no route)",status="4xx"} 20.0' in metrics.text

    wait_for(lambda: len(stack.sql("TABLE operations_processus")) == 3, "every heartbeat")
    assert "Erreurs : 0." in stack.run("doctor").stdout

    everything = serve.descendants()
    assert serve.stop() == 0
    assert not any(map(is_alive, everything))
    assert not (stack.data_dir / "postgres" / "postmaster.pid").exists()
    lines = [json.loads(line) for line in serve.output.splitlines() if "est prêt" not in line]
    assert {line["level"] for line in lines} == {"INFO"}


def test_a_busy_port_is_reported_before_anything_starts(tmp_path):
    stack = Stack(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        result = stack.run("serve", "--port", port, check=False)

    assert result.returncode == 1
    assert f"Le port {port} est déjà utilisé" in result.stderr
    assert not (stack.data_dir / "postgres").exists()

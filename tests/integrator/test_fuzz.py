"""Schemathesis against the live demo. PORTAL_FUZZ_EXAMPLES asks for a deeper run."""

import datetime as dt
import os
import subprocess
import sys

from portal import paris
from portal.sandbox.omega.catalogue import ordinary_pce
from portal.sandbox.sge.catalogue import ordinary_prm
from tests.support.stack import wait_for

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_no_server_error_and_no_answer_outside_the_schema(demo, tmp_path):
    token = demo.token("fuzz", "partenaire", "Courtier Aléatoire")
    api, today = demo.api(token), paris.today()
    prm, pce = ordinary_prm(8009), ordinary_pce(8009)

    def create(route, **body):
        response = api.post(route, json=body)
        assert response.ok, response.text
        return response.json()

    def autoriser(*points):
        return create(
            "autorisations/",
            points=points,
            client_nom="Société Fictive",
            portees=["donnees_contractuelles", "mesures", "courbe", "changement_fournisseur"],
            signee_le=str(today),
            expire_le=str(today + dt.timedelta(days=9)),
            titulaire_depuis=str(today - dt.timedelta(days=9)),
            preuve_reference="MANDAT",
        )

    autoriser(prm, pce)
    create("points/", prm=prm)
    week = {"debut": str(today - dt.timedelta(days=7)), "fin": str(today)}
    collecte = create(f"points/{prm}/collectes/", type="COURBE", grandeur="PA", **week)
    wait_for(lambda: api.get(f"collectes/{collecte['id']}/").json()["etat"] == "terminee")
    # Real records, so that requests get past the 404; spare ones for what can be revoked.
    real = {
        "points": ("prm", prm),
        "collectes": ("id", collecte["id"]),
        "demandes": ("id", create("demandes/", pce=pce)["id"]),
        "autorisations": ("id", autoriser(ordinary_prm(8010))["id"]),
        "jetons": ("id", create("jetons/", nom="À révoquer")["id"]),
    }
    (tmp_path / "schemathesis.toml").write_text(
        "".join(
            f'[[operations]]\ninclude-path-regex = "^/api/v1/{route}/[{{]"\n'
            f'parameters = {{ "path.{name}" = "{value}" }}\n'
            for route, (name, value) in real.items()
        )
    )
    deep = os.environ.get("PORTAL_FUZZ_EXAMPLES")
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{demo.url}/api/v1/schema/"]
    command += ["--header", f"Authorization: Bearer {token}", "--checks", ",".join(CHECKS)]
    command += ["--seed", "1", "--generation-database", "none", "--no-shrink", "--no-color"]
    command += ["--suppress-health-check", "all", "--max-examples", deep or "6"]
    command += ["--phases", "examples,coverage,fuzzing" if deep else "examples,fuzzing"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    print(result.stdout, result.stderr)
    assert result.returncode == 0
    assert api.get(f"points/{prm}/").json()["segment"], "the run revoked its own access"

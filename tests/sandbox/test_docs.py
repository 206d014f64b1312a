"""docs/sandbox.md names every point, and says what each really answers."""

import re

import requests

from portal.sandbox.omega import catalogue as gas
from portal.sandbox.sge import catalogue as electricity
from tests.sandbox.omega_client import outcome
from tests.sandbox.sge_client import code
from tests.support.needs import ROOT

PAGE = (ROOT / "docs/sandbox.md").read_text(encoding="utf-8")


def listed(heading, catalogue):
    section = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (\w+) \| `(\w+)` \| .* \| (.*) \|$", section, re.MULTILINE)
    assert [getattr(catalogue, name) for _, name, _ in rows] == [number for number, *_ in rows]
    return {number: answer for number, _, answer in rows}


def test_the_table_of_electricity_points(sge):
    def curve(prm):
        producer = prm in (electricity.P2, electricity.P4)
        reply = sge.measures(prm, "COURBE", "2026-05-01", "2026-05-08", injection=producer)
        return code(reply) or reply.findtext(".//p")

    real = {prm: curve(prm) for prm in (*electricity.POINTS, electricity.UNKNOWN)}
    assert listed("Electricity points", electricity) == real


def test_the_examples_of_reserved_points(sge):
    rows = re.findall(r"^\| (SGT\w+) \| (\d+) \| (\d+) \|$", PAGE, re.MULTILINE)
    assert len(rows) == 3
    for expected, always, measures_only in rows:
        assert code(sge.point(always)) == code(sge.measures(measures_only)) == expected


def test_the_table_of_gas_points(omega, sandbox):
    def creation(number):
        pce = gas.find(number) or gas.find(gas.GAZPAR)
        cja = {"CJAA": 90_000} if pce.frequence == "JJ" else None
        try:
            reply = omega.create(number, Tarif=pce.tarif, FrequenceReleve=pce.frequence, CJA=cja)
        except requests.ConnectionError:
            return "none"
        return " ".join(outcome(reply))

    sandbox.omega.slow_seconds = 0
    real = {number: creation(number) for number in (*gas.PCES, gas.UNKNOWN)}
    assert listed("Gas points", gas) == real

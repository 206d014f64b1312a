import datetime as dt
import re
import signal
import subprocess

import requests

from portal import paris
from portal.accounts.roles import Role
from portal.demo.customers import CUSTOMERS
from tests.support.needs import ROOT
from tests.support.stack import Stack, is_alive, pip, wait_for

PACKAGES = ("portal/", "points/", "mesures/", "demandes/", "templates/")


def git(*arguments):
    return subprocess.check_output(["git", "-C", ROOT, *arguments], text=True).splitlines()


def missing_from(site, files):
    shipped = [file for file in files if file.startswith(PACKAGES)]
    assert any(file.endswith(".wsdl") for file in shipped)
    moved = (f"portal/{file}" if file.startswith("templates/") else file for file in shipped)
    return [file for file in moved if not (site / file).is_file()]


def test_the_wheel_holds_every_template_static_file_and_wsdl(installed):
    assert missing_from(installed, set(git("ls-files")) - set(git("ls-files", "--deleted"))) == []


def test_an_install_from_a_git_url_is_as_complete(tmp_path):
    pip("install", f"git+{ROOT.as_uri()}", "--target", tmp_path / "site", "--no-compile")

    assert missing_from(tmp_path / "site", git("ls-tree", "-r", "--name-only", "HEAD")) == []
    stack = Stack(tmp_path, portal=[tmp_path / "site/bin/portal"], PYTHONPATH=tmp_path / "site")
    sandbox = stack.start("sandbox", "--port", 0)
    assert requests.get(sandbox.wait_for_output(r"SGE_URL=(\S+)")[1]).ok
    assert sandbox.stop() == 0


def test_each_printed_login_opens_the_portal(demo):
    for role in Role.values:
        assert re.search(rf"{role} +{demo.password}", demo.process.output)
        home = demo.log_in(role, demo.password).get(demo.url, allow_redirects=False)
        assert home.status_code == 200


def test_the_sample_data_shows_the_product(demo):
    api = demo.api(demo.token("visiteur", "gestionnaire"))

    def states(route):
        return {row["etat"] for row in api.get(route).json()["results"]}

    wait_for(lambda: not states("demandes/") & {"attente_envoi", "envoi"})
    assert len(states("demandes/")) >= 7
    assert "issue_inconnue" in states("demandes/")
    week = {"type": "COURBE", "debut": paris.today() - dt.timedelta(days=7)}
    first = CUSTOMERS[0].prms[0]
    wait_for(lambda: api.get(f"points/{first}/mesures/", params=week).json()["results"])
    assert demo.api(demo.partner_token).get(f"points/{first}/").status_code == 404
    wait_for(lambda: api.get("commandes/").json()["results"][0]["historiques"]["recu"])
    assert "incomplètes" not in demo.process.output


def test_serve_refuses_the_demos_folder(demo):
    result = Stack(demo.folder, PORTAL_DATA_DIR=demo.data_dir / "demo").run("serve", check=False)

    assert result.returncode == 1
    assert "contient la démonstration" in result.stderr


def test_ctrl_c_stops_everything_and_the_next_run_finds_its_data(demo):
    def points():
        return demo.api(demo.partner_token).get("points/").json()["results"]

    before, everything = points(), demo.process.descendants()

    assert demo.process.stop(signal.SIGINT) == 0
    assert not any(map(is_alive, everything))
    demo.process = demo.serve("demo", port=demo.url.rpartition(":")[2])

    assert points() == before != []
    assert demo.password in demo.process.output

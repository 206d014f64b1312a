"""The fixed routes as an outside program drives them: `portal token`, JSON and real captures."""

import datetime as dt
import io

import pytest
from django.core.management import call_command
from django.test import Client

from portal import paris
from tests.support.jobs import run_jobs

C5, C4 = "09111642617347", "30001642617347"


class Program:
    def __init__(self, role, organisation=""):
        printed = io.StringIO()
        name = organisation or role
        call_command("token", user=name, role=role, organisation=organisation, stdout=printed)
        self.client = Client(headers={"Authorization": f"Bearer {printed.getvalue().split()[-1]}"})

    def get(self, route, status=200, **query):
        return self._checked(self.client.get(f"/api/v1/{route}", query), status)

    def post(self, route, status=200, **body):
        answer = self.client.post(f"/api/v1/{route}", body or "", "application/json")
        return self._checked(answer, status)

    def declare(self, titulaire_depuis="2015-01-01", status=201):
        today = paris.today()
        return self.post(
            "autorisations/",
            status,
            points=[C5, C4],
            client_nom="Client Fictif",
            portees=["donnees_contractuelles", "mesures", "courbe"],
            signee_le=today - dt.timedelta(days=400),
            expire_le=today,
            titulaire_depuis=titulaire_depuis,
            preuve_reference="MANDAT-1",
        )

    def _checked(self, answer, status):
        assert answer.status_code == status, answer.content
        if status >= 400:
            assert answer["Content-Type"] == "application/problem+json"
        return answer.json()


@pytest.fixture
def week(db, replay_sge, monkeypatch):
    """The point of a captured curve, and the fields that ask for it."""
    # `portal token` would look for migrations, then close the test's connection.
    monkeypatch.setattr("portal.stack.schema.migrate", lambda **_: None)
    reply = next(
        each.reply
        for each in replay_sge.captures
        if "v3" in each.path and each.reply.find(".//p") is not None
    )
    debut, fin = (reply.findtext(f".//periode/{name}") for name in ("dateDebut", "dateFin"))
    asked = {"type": "COURBE", "grandeur": "PA", "debut": debut, "fin": fin}
    return reply.findtext(".//pointId"), asked


def test_two_partners_share_a_point_and_nothing_else(week):
    prm, asked = week
    first, second = Program("partenaire", "Nord"), Program("partenaire", "Sud")
    revocation = f"autorisations/{first.declare()['id']}/revoquer/"
    assert first.post("points/", 201, prm=prm)["segment"].keys() == {"code", "libelle"}
    collecte = first.post(f"points/{prm}/collectes/", 202, **asked)
    run_jobs()
    assert first.get(f"points/{prm}/mesures/", **asked)["results"]

    second.get(f"points/{prm}/", 404)
    assert second.post("points/", 201, prm=prm)["segment"] is None
    second.get(f"points/{prm}/mesures/", 403, **asked)
    second.post(f"points/{prm}/collectes/", 403, **asked)
    second.get(f"collectes/{collecte['id']}/", 404)
    second.post(revocation, 404)
    second.get("journal/", 403)
    for route in ("autorisations/", "collectes/", f"points/{prm}/collectes/"):
        assert second.get(route) == {"results": [], "next": None}

    second.post(f"autorisations/{second.declare(paris.today())['id']}/revoquer/")
    assert first.post("points/", prm=prm)["segment"]
    assert first.post(revocation) == first.post(revocation)
    assert first.get(f"points/{prm}/")["segment"] is None

    auditeur = Program("auditeur")
    auditeur.declare(status=403)
    auditeur.post(f"points/{prm}/actualiser/", 403)
    calls = auditeur.get("journal/", action="soap.appel", point=prm)["results"]
    assert {(call["utilisateur"], bool(call["autorisation"])) for call in calls} == {
        ("Nord", True),
        ("Sud", False),
    }


def test_each_new_authorisation_opens_its_own_period_and_no_more(week):
    prm, asked = week
    debut = dt.date.fromisoformat(asked["debut"])
    Program("admin").post("points/", 201, prm=prm)
    programs = Program("conseiller"), Program("gestionnaire")
    for turn, days in enumerate([3, -900, 5, 1]):
        program, moved_in = programs[turn % 2], debut + dt.timedelta(days=days)
        autorisation = program.declare(moved_in)
        assert program.post(f"points/{prm}/actualiser/")["segment"]
        program.post(f"points/{prm}/collectes/", 202, **asked)
        run_jobs()
        oldest = program.get(f"points/{prm}/mesures/", **asked)["results"][0]
        assert dt.datetime.fromisoformat(oldest["debut"]) == paris.midnight(max(moved_in, debut))
        program.post(f"autorisations/{autorisation['id']}/revoquer/")
        program.get(f"points/{prm}/mesures/", 403, **asked)

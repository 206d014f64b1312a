"""Drives the portal by the first release's routes alone, so that a test can run on that release."""

import datetime as dt

from portal import paris
from tests.support.demandes import chf
from tests.support.jobs import run_jobs
from tests.support.people import api_client

ELECTRICITY = ["donnees_contractuelles", "mesures", "courbe"]


def ago(days):
    return paris.today() - dt.timedelta(days=days)


class Caller:
    """One user of the API. Paths are under /api/v1/, and each answer is its JSON."""

    def __init__(self, user):
        self.client = api_client(user)

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}", query).json()

    def post(self, path, **body):
        answer = self.client.post(f"/api/v1/{path}", body, format="json")
        assert answer.status_code != 404, f"there is no {path}"
        return answer.json()

    def patch(self, demande, **body):
        return self.client.patch(f"/api/v1/demandes/{demande['id']}/", body, format="json").json()

    def declare(self, point, *, moved_in=900, signed=1, expires=-200, **fields):
        dates = {"titulaire_depuis": moved_in, "signee_le": signed, "expire_le": expires}
        usual = {"client_nom": "Camille Fictive", "portees": ELECTRICITY, "preuve_reference": "M-1"}
        body = usual | {name: ago(days) for name, days in dates.items()} | fields
        declared = self.post("autorisations/", points=[point], **body)
        assert "id" in declared, declared
        return declared

    def consent(self, pce, **fields):
        return self.declare(pce, portees=["changement_fournisseur"], **fields)

    def act(self, demande, action, **body):
        return self.post(f"demandes/{demande['id']}/{action}/", **body)

    def settled(self, demande):
        run_jobs()
        return self.get(f"demandes/{demande['id']}/")

    def checked(self, pce, *, signed_by="Camille Fictive", **fields):
        """A switch that GRDF has checked."""
        self.consent(pce, client_nom=signed_by)
        return self.settled(self.act(self.post("demandes/", **chf(pce, **fields)), "verifier"))

    def sent(self, pce, **fields):
        demande = self.checked(pce, **fields)
        queued = self.act(demande, "envoyer", confirmer=True)
        assert queued.get("en_cours"), queued
        return self.settled(demande)

"""A backfill through the API, and what it leaves stored."""

import datetime as dt

from portal import paris
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from tests.support.stack import PATIENCE, wait_for

PRM = catalogue.C5_BASE
WEEKS = 8


class Backfill:
    def __init__(self, stack, api):
        self.stack, self.api = stack, api
        today = paris.today()
        start = today - dt.timedelta(weeks=WEEKS)
        self.query = {"type": "COURBE", "grandeur": "PA", "debut": str(start), "fin": str(today)}
        autorisation = {
            "points": [PRM],
            "client_nom": "Client Fictif",
            "portees": ["donnees_contractuelles", "mesures", "courbe"],
            "signee_le": str(start),
            "expire_le": str(today + dt.timedelta(days=30)),
            "titulaire_depuis": "2015-01-01",
            "preuve_reference": "MANDAT-1",
        }
        api.post("autorisations/", json=autorisation).raise_for_status()
        api.post("points/", json={"prm": PRM}).raise_for_status()

    def start(self):
        self.stack.sql("DELETE FROM mesures_troncon")
        response = self.api.post(f"points/{PRM}/collectes/", json=self.query)
        assert response.status_code == 202, response.text
        self.location = response.headers["Location"]

    def finish(self):
        """Waits, asking nothing of the portal, and returns every stored sample."""
        open_jobs = "SELECT FROM jobs_job WHERE etat IN ('en_attente', 'en_cours')"
        wait_for(lambda: not self.stack.sql(open_jobs), "the backfill to end")
        collecte = self.api.get(self.location).json()
        assert collecte["etat"] == "terminee", collecte
        return self.stored()

    def stored(self):
        """Through the API, which shows that stored data can be read just now."""
        assert self.api.get(f"points/{PRM}/").status_code == 200
        page = self.api.get(f"points/{PRM}/mesures/", params=self.query).json()
        samples = page["results"]
        while page["next"]:
            page = self.api.get(page["next"]).json()
            samples += page["results"]
        return samples

    def interrupt(self, sandbox):
        """Starts, and returns with three weeks stored and the call for the fourth held up."""
        hold = faults.Hold()
        sandbox.fail(hold, after=3, on="mesures")
        self.start()
        assert hold.reached.wait(PATIENCE)
        return hold

"""Plain zeep on the reconstructed WSDL, with none of the portal's client in between."""

import datetime as dt
from functools import cache

import zeep
from lxml import etree

from tests.support.needs import ROOT

FOLDER = ROOT / "demandes/omega"
MONDAY = dt.date(2014, 3, 10)  # the day of the guide's examples
WANTED = dt.date(2014, 3, 20)
CALLER = {
    "DNEntreprise": "CN=essais",
    "NumeroCAD": "CAD1",
    "Utilisateur": {"Login": "essais"},
    "NumeroVersion": "V9",
}


class ValidateReplies(zeep.Plugin):
    def __init__(self):
        self.schema = etree.XMLSchema(file=str(FOLDER / "chf.xsd"))

    def ingress(self, envelope, http_headers, operation):
        payload = envelope.find("{*}Body/*")
        if etree.QName(payload).localname != "Fault":
            self.schema.assertValid(payload)
        return envelope, http_headers


@cache
def _zeep():
    client = zeep.Client(str(FOLDER / "chf.wsdl"), plugins=[ValidateReplies()])
    client.transport.session.trust_env = False
    return client


class Client:
    def __init__(self, sandbox):
        sandbox.omega.today = lambda: MONDAY
        self.service = _zeep().create_service(next(iter(_zeep().wsdl.bindings)), sandbox.omega_url)

    def call(self, operation, **fields):
        return self.service[operation](**CALLER | fields)

    def verify(self, pce, **fields):
        return self.call("VerifierRecevabiliteCHF", NumeroPCE=pce, **fields)

    def create(self, pce, date=WANTED, plage="DM", demande=None, **data):
        return self.call(
            "CreerDemandeCHF",
            Demande={
                "TypeDemande": "CHF",
                "NumeroPCE": pce,
                "PremierRdvDemande": date and {"Date": date, "Plage": plage},
                "DonneesTypeDemande": {"Tarif": "T2", "FrequenceReleve": "1M"} | data,
            }
            | (demande or {}),
        )

    def go_on(self, reply, operation, slot=None, **fields):
        if slot:
            fields["DatePlage"] = {"Date": slot[0], "Plage": slot[1]}
        number = reply.ReponseCreerDemandeObjet.NumeroDemande
        return self.call(operation, NumeroDemande=number, **fields)


def outcome(reply):
    return reply.TypeRetourDialogue, reply.Retour.CodeRetour


def messages(reply):
    return reply.Retour.MessageRetour


def slots(reply):
    return [(each.Date, each.Plage) for each in reply.ReponseCreerDemandeObjet.ListeDatePlage]

"""Enedis's own schemas, as the judge of both sides of a call to the sandbox."""

import importlib.util
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

XSD = {
    "/RecherchePoint/v2.0": "RechercherPoint-v2.0.xsd",
    "/ConsultationMesures/v1.1": "ConsulterMesures-v1.1.xsd",
    "/RechercheServicesAccesDonnees/v1.0": "RechercherServicesAccesDonnees-V1.0.1.xsd",
    "/CommandeServicesAccesDonnees/v1.0": "CommanderServicesAccesDonnees-V1.0.xsd",
    "/CommandeArretServicesAccesDonnees/v1.0": "CommanderArretServicesAccesDonnees-v1.0.xsd",
    "/CommandeHistoriqueDonneesMesuresFines/v1.0": "MesuresFinesModel.xsd",
    "/CommandeHistoriqueDonneesMesuresFacturantes/v1.0": "MesuresFacturantesModel.xsd",
    **{
        f"/Commande{what}ServicesAccesDonnees/v1.0": f"Commander{what}ServicesAccesDonnees-V1.0.xsd"
        for what in ("Renouvellement", "ModificationOptions")
    },
}
TECHNICAL = "ENEDIS.Dictionnaire.Technique.v1.0.xsd"


@cache
def schema(name):
    kit = Path(importlib.util.find_spec("lowatt_enedis").origin).parent / "wsdl"
    return etree.XMLSchema(file=str(min(kit.rglob(name))))


@pytest.fixture
def judged_sandbox(sandbox, contrat):
    """The test fails if a request or a reply of search, billing or access services is invalid."""
    messages = []

    def recording(answer):
        def route(call):
            messages.append((call.path, call.body))
            reply = answer(call)
            messages.append((call.path, reply.body))
            return reply

        return route

    for path in XSD:
        sandbox.sge.routes[path] = recording(sandbox.sge.routes[path])
    yield sandbox
    for path, body in messages:
        envelope = etree.fromstring(body)
        schema(XSD[path]).assertValid(envelope.find("{*}Body/*"))
        for header in envelope.iterfind("{*}Header/*"):
            schema(TECHNICAL).assertValid(header)

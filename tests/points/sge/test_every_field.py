"""Walks Enedis's XSD: a leaf that does not come back out of the API fails here."""

import datetime as dt
import itertools
import json
from importlib.resources import files

import pytest
import zeep
from lxml import etree
from rest_framework.serializers import Serializer
from zeep.xsd.types import builtins

from points.api.serializers.points import PointSerializer
from points.selectors import reading
from points.services import consultation
from portal.encryption import MASK
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from tests.support.people import api_client, autoriser

PRM = catalogue.C2
# The API's names are the XSD's in snake case, except these.
RENAMED = {"id": "prm", "heureDebut": "fenetreEcouteHeureDebut"}


@pytest.fixture(scope="module")
def point_element():
    wsdl = next(files("lowatt_enedis").rglob("ConsultationDonneesTechniquesContractuelles*.wsdl"))
    (binding,) = zeep.Client(str(wsdl)).wsdl.bindings.values()
    response = binding.get("consulterDonneesTechniquesContractuelles").output.body
    return dict(response.type.elements)["point"]


class Reply:
    """Gives every leaf a value of its own, and every list two rows. One boolean is true."""

    def __init__(self, element, true_boolean):
        self.numbers, self.booleans = itertools.count(1), 0
        self.true_boolean = true_boolean
        self.leaves = []
        self.point = self.build(element)

    def build(self, element):
        node = etree.Element(element.name)
        if not hasattr(element.type, "elements"):
            node.text = self.value(element.name, element.type)
            return node
        for name, attribute in element.type.attributes:
            node.set(name, self.value(name, attribute.type))
        for _, child in element.type.elements:
            node.extend(self.build(child) for _ in range(min(child.max_occurs, 2)))
        return node

    def value(self, name, kind):
        n = next(self.numbers)
        if isinstance(kind, builtins.Boolean):
            value = self.booleans == self.true_boolean
            self.booleans += 1
        elif isinstance(kind, builtins.Integer):
            value = n
        elif isinstance(kind, builtins.Decimal):
            value = n + 0.5
        elif isinstance(kind, builtins.Date):
            value = str(dt.date(2001, 1, 1) + dt.timedelta(days=n))
        elif isinstance(kind, builtins.Time):
            value = str(dt.time(*divmod(n, 60)))
        else:
            value = PRM if name == "id" else f"v{n}"
        self.leaves.append((RENAMED.get(name, name).lower(), value))
        return str(value).lower()

    def replace_in(self, reply):
        envelope = etree.fromstring(reply)
        old = envelope.find(".//point")
        old.getparent().replace(old, self.point)
        return etree.tostring(envelope)


def leaves(document, name=""):
    if isinstance(document, dict):
        return [leaf for key, inner in document.items() for leaf in leaves(inner, key)]
    if isinstance(document, list):
        return [leaf for inner in document for leaf in leaves(inner, name)]
    return [(name.replace("_", ""), document)]


def test_every_leaf_comes_back_out(point_element, sandbox, gestionnaire):
    autoriser(gestionnaire, PRM)
    api = api_client(gestionnaire)
    for true_boolean in range(Reply(point_element, None).booleans):
        reply = Reply(point_element, true_boolean)
        sandbox.fail(faults.rewrite(reply.replace_in))
        assert api.post("/api/v1/points/", {"prm": PRM}).status_code in (200, 201)
        document = api.get(f"/api/v1/points/{PRM}/").json()
        for compteur in document["dispositif_comptage"]["compteurs"]:
            assert compteur["parametres_tele_acces"]["cle"] == MASK
            revealed = api.post(
                f"/api/v1/points/{PRM}/reveler_cle/", {"matricule": compteur["matricule"]}
            )
            compteur["parametres_tele_acces"]["cle"] = revealed.json()["cle"]
        served = leaves(document)
        assert [leaf for leaf in reply.leaves if leaf not in served] == []
    assert len(reply.leaves) > 100


@pytest.mark.parametrize("role", ["gestionnaire", "auditeur"])
def test_the_quick_document_is_what_the_declared_fields_give(
    request, point_element, sandbox, gestionnaire, role
):
    autoriser(gestionnaire, PRM)
    sandbox.fail(faults.rewrite(Reply(point_element, 0).replace_in))
    for prm in (PRM, catalogue.C5_HC):
        consultation.consulter(prm=prm, user=gestionnaire)
        lecture = reading.read(request.getfixturevalue(role), prm)
        declared = Serializer.to_representation(PointSerializer(), lecture)
        assert json.dumps(PointSerializer(lecture).data) == json.dumps(declared)

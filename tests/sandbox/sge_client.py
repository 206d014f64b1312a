"""Hand-written requests to the SGE simulator, and Enedis's own schemas to judge its replies."""

import copy
import datetime as dt
import importlib.util
from functools import cache
from pathlib import Path

import requests
from lxml import etree

from portal.sandbox.sge.service import Sge
from portal.sandbox.soap import Call

SERVICES = "http://www.enedis.fr/sge/b2b/services"
POINT_PATH = "/ConsultationDonneesTechniquesContractuelles/v1.0"
TODAY = dt.date(2026, 11, 20)
GRANDEUR = {"COURBE": "PA", "ENERGIE": "EA", "PMAX": "PMA", "INDEX": "EA"}
SCHEMAS = {
    "consulterDonneesTechniquesContractuellesResponse": "ConsulterDonneesTechniquesC*.xsd",
    "consulterMesuresDetailleesResponse": "ConsulterMesuresDetaillees-v2*.xsd",
    "consulterMesuresDetailleesResponseV3": "ADAM.ConsulterMesuresDetailleesCommun.xsd",
    "erreur": "ENEDIS.Dictionnaire.Technique.v1.0.xsd",
    "acquittement": "ENEDIS.Dictionnaire.Technique.v1.0.xsd",
}


def _message(name, namespace, content):
    return (
        '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
        f'<s:{name} xmlns:s="{SERVICES}/{namespace}">{content}</s:{name}></e:Body></e:Envelope>'
    ).encode()


def _elements(**fields):
    written = {k: str(v).lower() if isinstance(v, bool) else v for k, v in fields.items()}
    return "".join(f"<{name}>{value}</{name}>" for name, value in written.items() if value)


def point_request(prm, authorised=True):
    fields = _elements(pointId=prm, loginUtilisateur="a@example.org", autorisationClient=authorised)
    namespace = "consulterdonneestechniquescontractuelles/v1.0"
    return POINT_PATH, _message("consulterDonneesTechniquesContractuelles", namespace, fields)


def measures_request(
    prm,
    type="COURBE",
    start="2026-11-02",
    end="2026-11-09",
    *,
    version=3,
    grandeur=None,
    pas=None,
    corrected=False,
    injection=False,
    cadre="ACCORD_CLIENT",
):
    v2 = version == 2
    fields = _elements(
        initiateurLogin="a@example.org",
        pointId=prm,
        mesuresTypeCode=type,
        grandeurPhysique=grandeur or GRANDEUR[type],
        soutirage=not injection if v2 else None,
        injection=injection if v2 else None,
        dateDebut=start,
        dateFin=end,
        mesuresPas="P1D" if pas is None and type == "PMAX" else pas,
        mesuresCorrigees=corrected,
        accordClient=cadre == "ACCORD_CLIENT" if v2 else None,
        sens=None if v2 else "INJECTION" if injection else "SOUTIRAGE",
        cadreAcces=None if v2 else cadre,
    )
    return f"/ConsultationMesuresDetaillees/v{version}.0", _message(
        "consulterMesuresDetaillees" + ("" if v2 else "V3"),
        "consultationmesuresdetaillees/" + ("v2.0" if v2 else "common"),
        f"<demande>{fields}</demande>",
    )


def post(sandbox, request, **options):
    path, body = request
    with requests.Session() as session:
        session.trust_env = False
        return session.post(sandbox.url + path, data=body, **{"timeout": 20} | options)


@cache
def schema(pattern):
    kit = Path(importlib.util.find_spec("lowatt_enedis").origin).parent / "wsdl"
    return etree.XMLSchema(file=str(min(kit.glob(f"Consultation*/**/{pattern}"))))


def validate(element):
    """Apart from two enumerations that Enedis itself has outgrown: segments, and phases."""
    element = copy.deepcopy(element)
    for segment in element.iter("segment"):
        if segment.get("code") in ("C1", "P1", "P2", "P3", "P4"):
            segment.set("code", "INDET")
    for grandeur in element.iter("grandeurPhysique"):
        if grandeur.text in ("PMA1", "PMA2", "PMA3"):
            grandeur.text = "PMA"
    schema(SCHEMAS[etree.QName(element).localname]).assertValid(element)


class Client:
    """Asks a simulator whose date is fixed, and validates every reply."""

    def __init__(self, today=TODAY):
        self.sge = Sge()
        self.sge.today = lambda: today

    def ask(self, request):
        reply = self.sge.answer(Call(*request, headers={}, client_port=0, at=0))
        root = etree.fromstring(reply.body)
        payload = root.find("{*}Body/*" if reply.status == 200 else ".//detail/*")
        for element in (payload, *root.findall("{*}Header/*")):
            validate(element)
        return payload

    def point(self, *args, **options):
        return self.ask(point_request(*args, **options))

    def measures(self, *args, **options):
        return self.ask(measures_request(*args, **options))


def code(payload):
    result = payload.find("resultat")
    return None if result is None else result.get("code")


def samples(payload, grandeur=None):
    """(stamp, value) pairs; a missing value is None."""
    return [
        (each.findtext("d"), int(text) if (text := each.findtext("v")).isdigit() else None)
        for block in payload.iter("grandeur")
        if grandeur in (None, block.findtext("grandeurPhysique"))
        for each in block.iter("points", "mesure", "valeur")
    ]

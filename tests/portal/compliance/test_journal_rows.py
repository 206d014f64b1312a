from pathlib import Path

from django.urls import reverse
from lxml import etree

from points import retention
from points.services import consultation
from portal.audit import operations
from portal.sandbox.sge import catalogue
from tests.support.needs import ROOT
from tests.support.people import autoriser


def test_a_call_shows_its_operator_operation_outcome_and_authorisation(
    transactional_db, client, sandbox, conseiller, auditeur
):
    accord = autoriser(conseiller, catalogue.C2)
    consultation.consulter(prm=catalogue.C2, user=conseiller)
    client.force_login(auditeur)

    def row():
        page = client.get(reverse("compliance:journal"), {"action": "soap.appel"})
        return page.text.partition("<tbody")[2]

    for shown in ("Enedis\u00a0: consultation du point", "Succès", accord.get_absolute_url()):
        assert shown in row()
    retention.delete_autorisations([accord.pk])
    assert "(effacée)" in row()
    assert accord.get_absolute_url() not in row()


def test_every_operation_of_our_wsdls_has_a_french_name():
    wsdls = [
        file
        for app in ("points", "mesures", "demandes")
        for file in Path(ROOT, app).rglob("*.wsdl")
    ]
    named = {
        each.get("name")
        for file in wsdls
        for each in etree.parse(file).iterfind("{*}portType/{*}operation")
    }
    assert named == operations.OPERATIONS.keys()

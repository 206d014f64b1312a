"""The simulator's replies against Enedis's XSDs, an independent client and real captures."""

import argparse
import datetime as dt
import re

import lowatt_enedis
import pytest
import suds.client
from lowatt_enedis import services
from lxml import etree

from portal.sandbox.sge import catalogue
from tests.sandbox.sge_client import POINT_PATH, TODAY, Client, code, samples


@pytest.mark.parametrize("prm", catalogue.POINTS)
def test_every_reply_about_a_documented_point_is_valid(prm):
    client, point = Client(), catalogue.POINTS[prm]
    for authorised in (True, False):
        assert client.point(prm, authorised).find("point").get("id") == prm
    replies = [
        client.measures(prm, type, version=version, injection=point.producer, **options)
        for version, type, options in [
            (2, "COURBE", {"grandeur": "TOUT"}),
            (2, "ENERGIE", {}),
            (2, "PMAX", {}),
            (2, "PMAX", {"pas": "P1M"}),
            (3, "COURBE", {"grandeur": "TOUT", "corrected": not point.small}),
            (3, "ENERGIE", {}),
            (3, "PMAX", {"grandeur": "TOUT"}),
            (3, "PMAX", {"pas": "P1M"}),
            (3, "INDEX", {"start": "2026-01-30", "end": "2026-02-03", "grandeur": "TOUT"}),
        ]
    ]
    assert any(map(samples, replies)) == (point.etat == "SERVC" and point.niveau == 2)
    assert "SGT562" not in map(code, replies)


def shape(element):
    """The paths under an element, in the order in which they first appear."""
    paths = (element.getroottree().getelementpath(each) for each in element.iterdescendants())
    return list(dict.fromkeys(re.sub(r"\[\d+\]", "", path) for path in paths))


def masked_stamps(element):
    return {re.sub(r"\d", "0", stamp.text) for stamp in element.iter("d")}


@pytest.mark.parametrize(
    "capture",
    [
        *(f"v2/{name}" for name in ("C5-PA", "C5-PMAX", "C5-ENERGIE", "C4-PA", "C4-PRI")),
        *(f"v3/{name}" for name in ("C5-PA", "C5-PMAX", "C5-ENERGIE", "C5-INDEX")),
    ],
)
def test_a_captured_request_gets_a_reply_shaped_like_the_captured_one(shared, capture):
    folder = shared / "captures" / capture
    prm = catalogue.HOMOLOGATION_C5 if "C5" in capture else catalogue.HOMOLOGATION_C4
    request = re.sub(r"\d{14}", prm, (folder / "request.xml").read_text()).encode()
    path = f"/ConsultationMesuresDetaillees/{capture[:2]}.0"
    ours = Client(dt.date(2023, 6, 1)).ask((path, request))
    real = etree.parse(folder / "response.xml").find("{*}Body/*")

    assert shape(ours) == shape(real)
    assert masked_stamps(ours) == masked_stamps(real)
    for name in ("mesuresCorrigees", "unite", "p", "n", "modeCalcul", "pas", "typeReleve"):
        assert ours.findtext(f".//{name}") == real.findtext(f".//{name}")
    if "PMAX" not in capture:  # whose stamps are the moments of the peaks
        assert {stamp for stamp, _ in samples(ours)} == {stamp for stamp, _ in samples(real)}


def test_the_points_hold_every_field_of_the_captured_ones(shared, sge):
    ours = {path for prm in catalogue.POINTS for path in shape(sge.point(prm))}
    for file in ("09111642617347.xml", "30001642617347.xml"):
        assert set(shape(etree.parse(shared / "captures/points" / file).find("{*}Body/*"))) <= ours


def test_protected_fields_need_an_authorisation_and_a_contract(sge):
    def names(*request):
        return {each.tag for each in sge.point(*request).iter()}

    protected = {"segment", "parametresTeleAcces", "mediaReleve", "structureTarifaire"}
    protected.add("dateDerniereAugmentationPuissanceSouscrite")
    assert protected <= names(catalogue.C2, True)
    assert not protected & (names(catalogue.C2, False) | names(catalogue.C5_RESILIE, True))


def test_a_change_of_power_leaves_past_consumption_alone(sge):
    before = samples(sge.measures(catalogue.C5_BASE))
    sge.sge.change(catalogue.C5_BASE, puissance=9)
    assert sge.point(catalogue.C5_BASE).findtext(".//puissanceSouscriteMax/valeur") == "9"
    assert samples(sge.measures(catalogue.C5_BASE)) == before
    assert Client().point(catalogue.C5_BASE).findtext(".//puissanceSouscriteMax/valeur") == "6"


def test_ordinary_points_are_valid_and_each_on_its_own_street(sge):
    replies = [sge.point(catalogue.ordinary_prm(number)) for number in range(1000)]
    assert len({each.findtext(".//numeroEtNomVoie").split(" DES ")[1] for each in replies}) == 1000
    assert code(sge.point(catalogue.ordinary_prm(999_999))) is None
    assert code(sge.point(catalogue.ordinary_prm(1_000_000))) == "SGT401"


def test_the_lowatt_enedis_client_reads_points_measures_and_faults(sandbox):
    sandbox.sge.today = lambda: TODAY

    def run(command, path, **options):
        service, _, handler = lowatt_enedis.COMMAND_SERVICE[command]
        client = suds.client.Client(lowatt_enedis.wsdl(service), cache=None)
        client.set_options(location=sandbox.url + path)
        return handler(client, argparse.Namespace(login="a@example.org", **options))

    point = run("technical", POINT_PATH, prm=catalogue.C2, autorisation=True)
    assert point.situationContractuelle.structureTarifaire.puissanceSouscriteMax.valeur == "820"
    with pytest.raises(lowatt_enedis.WSException, match="SGT401"):
        run("technical", POINT_PATH, prm=catalogue.UNKNOWN, autorisation=True)

    query = {"from": "2026-11-02", "to": "2026-11-09", "prm": catalogue.C5_BASE, "injection": False}
    query |= {"courbe_type": "PA", "corrigee": False, "no_autorisation": False}
    expected = [value for _, value in samples(Client().measures(catalogue.C5_BASE))]
    with pytest.deprecated_call():
        v2 = run("details", "/ConsultationMesuresDetaillees/v2.0", type="COURBE", **query)
    assert [value for _, value in services.detailed_measures_resp2py(v2)] == expected
    v3_path, query = "/ConsultationMesuresDetaillees/v3.0", query | {"cadre": "ACCORD_CLIENT"}
    v3 = run("detailsV3", v3_path, type="COURBE", **query)
    assert [int(each.v) for each in v3.grandeur[0].points] == expected
    indexes = run("detailsV3", v3_path, type="INDEX", **query)
    assert len(indexes.contexte[0].grandeur[0].cadranTotalisateur.valeur) == 7

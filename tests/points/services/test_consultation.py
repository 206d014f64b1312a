import datetime as dt
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django.db import connection
from django.utils import timezone
from lxml import etree

from points import access, retention
from points.fiche import storage
from points.models import Autorisation, Changement, Compteur, Point, Portee, Portefeuille, TeleAcces
from points.selectors import reading
from points.selectors.profil import profil, profil_visible
from points.services import autorisations, consultation
from points.sge import calls
from portal.audit.models import Evenement
from portal.errors import Forbidden
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from portal.soap.errors import Refusal, TryLater, UnreadableReply
from tests.support.people import api_client, autoriser

CAPTURED_C5, CAPTURED_C4 = "09111642617347", "30001642617347"
C5 = catalogue.C5_BASE


def substitute(pattern, replacement):
    return faults.rewrite(lambda reply: re.sub(pattern, replacement, reply, flags=re.DOTALL))


def history(user):
    return [(each.libelle, each.avant, each.apres) for each in access.changements(user)]


def test_requests_satisfy_enedis_and_claim_consent_only_when_there_is_some(replay_sge, conseiller):
    consultation.consulter(prm="09 111 642\xa0617 347", user=conseiller)
    autorisation = autoriser(conseiller, CAPTURED_C5)
    consultation.consulter(prm=CAPTURED_C5, user=conseiller)
    requests = [request for _, request in replay_sge.requests]
    assert [request.findtext("autorisationClient") for request in requests] == ["false", "true"]
    entete = (
        requests[0].getroottree().find(".//{http://www.enedis.fr/sge/b2b/technique/v1.0}entete")
    )
    assert entete.findtext("version") == "1.0"
    assert entete.findtext("infoDemandeur/loginDemandeur") == "essais@example.org"
    calls = Evenement.objects.filter(action="soap.appel").order_by("pk")
    assert [call.autorisation_id for call in calls] == [None, autorisation.pk]


def test_blanks_offsets_and_numeric_booleans(replay_sge, conseiller):
    autoriser(conseiller, CAPTURED_C5)
    point = api_client(conseiller).post("/api/v1/points/", {"prm": CAPTURED_C5}).json()
    assert point["segment"] == {"code": "C5", "libelle": "C5"}
    assert point["adresse_installation"]["escalier_et_etage_et_appartement"] == "A2 RC 04"
    assert point["date_derniere_modification_formule_tarifaire_acheminement"] == "2021-08-01"
    (compteur,) = point["dispositif_comptage"]["compteurs"]
    assert (compteur["matricule"], compteur["tic_activable"], compteur["tic_standard"]) == (
        "047",
        True,
        False,
    )


def test_profil(replay_sge, conseiller):
    autoriser(conseiller, CAPTURED_C4)
    point = consultation.consulter(prm=CAPTURED_C4, user=conseiller)
    found = profil(point)
    assert (found.segment, found.triphase, found.puissance_souscrite) == ("C4", True, Decimal(84))
    assert [(each.code, each.valeur) for each in found.puissances][1:3] == [
        ("HCH", 66),
        ("HPE", 84),
    ]
    assert [poste.code for poste in found.postes_horaires] == ["P", "HC"]
    assert found.heures_creuses == "22H00-06H00"
    assert profil_visible(point, Autorisation.objects.get()) == found
    hidden = profil_visible(point, None)
    assert (hidden.segment, hidden.puissances, hidden.domaine_tension) == ("", (), "BTSUP")


def test_a_refresh_records_what_changed_and_nothing_else(sandbox, conseiller):
    consultation.consulter(prm=C5, user=conseiller)
    autoriser(conseiller, C5)
    consultation.consulter(prm=C5, user=conseiller)
    before = consultation.consulter(prm=C5, user=conseiller)
    assert history(conseiller) == []
    sandbox.sge.change(C5, puissance=9)
    after = consultation.consulter(prm=C5, user=conseiller)
    assert history(conseiller) == [("Puissance souscrite", "6\xa0kVA", "9\xa0kVA")]
    changement = Changement.objects.get()
    assert (changement.avant_le, changement.constate_le) == (before.consulte_le, after.consulte_le)


def test_reordered_meters_and_unknown_elements_change_nothing(site, sandbox, conseiller):
    def shuffle(reply):
        envelope = etree.fromstring(reply)
        compteurs = envelope.find(".//compteurs")
        compteurs.append(compteurs[0])
        etree.SubElement(envelope.find(".//donneesGenerales"), "nouveaute").text = "1"
        return etree.tostring(envelope)

    sandbox.fail(faults.rewrite(shuffle))
    consultation.actualiser(point=site, user=conseiller)
    assert history(conseiller) == []


def test_an_unauthorised_reply_erases_nothing_protected(site, sandbox, conseiller, partenaire):
    stored = storage.fetch(site)
    point = consultation.consulter(prm=site.prm, user=partenaire)
    assert storage.fetch(point) == stored
    assert point.protege_consulte_le == site.protege_consulte_le < point.consulte_le
    assert history(conseiller) == []


@pytest.mark.parametrize(
    "withheld",
    [
        b"segment|situationContractuelle|parametresTeleAcces|mediaReleve|dateDerniere\\w+",
        b"situationContractuelle",
    ],
)
def test_nor_does_an_authorised_reply_that_withholds_it(site, sandbox, conseiller, withheld):
    stored = storage.fetch(site)
    sandbox.fail(substitute(b"<(%s)[ >].*?</\\1>" % withheld, b""))
    point = consultation.actualiser(point=site, user=conseiller)
    assert storage.fetch(point) == stored
    assert point.protege_consulte_le == site.protege_consulte_le


def test_protected_data_sent_unasked_is_not_kept(sandbox, conseiller):
    sandbox.fail(substitute(b"</donneesGenerales>", b'<segment code="C5"/></donneesGenerales>'))
    point = consultation.consulter(prm=C5, user=conseiller)
    assert (point.segment_code, point.protege_consulte_le) == ("", None)


def test_a_new_meter_does_not_inherit_the_old_ones_key(site, sandbox, partenaire):
    sandbox.fail(substitute(b"<matricule>", b"<matricule>9"))
    consultation.consulter(prm=site.prm, user=partenaire)
    assert Compteur.objects.count() == 2
    assert not TeleAcces.objects.exists()


@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        (faults.sgt("SGT500"), TryLater, ""),
        (faults.sgt("SGT422"), Refusal, ""),
        (substitute(catalogue.C2.encode(), C5.encode()), UnreadableReply, "un autre point"),
        (substitute(b"<point .*</point>", b""), UnreadableReply, "ne décrit pas un point"),
        (substitute(rb"<valeur>[^<]*", b"<valeur>NaN"), UnreadableReply, "puissance"),
        (substitute(rb"<valeur>[^<]*", b"<valeur>" + b"9" * 30), UnreadableReply, "puissance"),
        (substitute(rb">\d{4}-\d\d-", b">2021-13-"), UnreadableReply, "changement de formule"),
    ],
)
def test_a_failed_refresh_leaves_the_data_and_says_so(
    site, sandbox, conseiller, fault, error, words
):
    stored = storage.fetch(site)
    sandbox.fail(fault)
    with pytest.raises(error) as raised:
        consultation.actualiser(point=site, user=conseiller)
    assert words in raised.value.message
    point = Point.objects.get()
    assert storage.fetch(point) == stored
    assert (point.consulte_le, point.echec_message) == (site.consulte_le, raised.value.message)
    assert consultation.actualiser(point=site, user=conseiller).echec_le is None


def test_a_refresh_that_breaks_half_way_stores_nothing(site, sandbox, conseiller, monkeypatch):
    stored = storage.fetch(site)
    sandbox.sge.change(site.prm, puissance=900, etat="ECRES")
    monkeypatch.setattr(Changement.objects, "bulk_create", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        consultation.actualiser(point=site, user=conseiller)
    assert storage.fetch(site) == stored


def test_a_late_reply_does_not_undo_a_newer_one(site, sandbox, conseiller, monkeypatch):
    ask = calls.consulter

    def overtaken(**arguments):
        stale = ask(**arguments)
        monkeypatch.undo()
        sandbox.sge.change(site.prm, puissance=900)
        consultation.actualiser(point=site, user=conseiller)
        return stale

    monkeypatch.setattr(calls, "consulter", overtaken)
    point = consultation.actualiser(point=site, user=conseiller)
    assert profil(point).puissance_souscrite == 900
    assert len(history(conseiller)) == 1


def test_concurrent_consultations_store_one_point_and_one_change(
    transactional_db, sandbox, conseiller
):
    autoriser(conseiller, catalogue.C2)
    together = threading.Barrier(4)

    def consult(_):
        try:
            together.wait()
            consultation.consulter(prm=catalogue.C2, user=conseiller)
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(consult, range(4)))
        sandbox.sge.change(catalogue.C2, puissance=900)
        list(pool.map(consult, range(4)))
    counts = [model.objects.count() for model in (Point, Portefeuille, Compteur, Changement)]
    assert counts == [1, 1, 2, 1]


def test_a_newcomer_never_sees_the_last_occupants_contract(site, sandbox, conseiller, body):
    sandbox.sge.change(site.prm, puissance=900)
    consultation.actualiser(point=site, user=conseiller)
    last_month = timezone.now() - dt.timedelta(days=30)
    Point.objects.update(consulte_le=last_month, protege_consulte_le=last_month)
    Changement.objects.update(avant_le=last_month, constate_le=last_month)
    moved_in = {"points": [site.prm], "titulaire_depuis": body["signee_le"]}
    autorisations.revoquer(autorisation=site.accord, user=conseiller)
    autorisations.declarer(user=conseiller, **body | moved_in)

    lecture = reading.read(conseiller, site.prm)
    assert (lecture.acces, lecture.fiche["structure_tarifaire"]) == ("a_actualiser", None)
    assert not Point.objects.filter(access.contract_readable(conseiller)).exists()
    sandbox.sge.change(site.prm, puissance=500)
    consultation.actualiser(point=site, user=conseiller)
    point = Point.objects.get()
    autorisation = access.find(conseiller, point.prm, Portee.DONNEES_CONTRACTUELLES)
    assert profil_visible(point, autorisation).puissance_souscrite == 500
    assert history(conseiller) == []
    sandbox.sge.change(site.prm, puissance=600)
    consultation.actualiser(point=site, user=conseiller)
    assert history(conseiller) == [("Puissance souscrite", "500\xa0kW", "600\xa0kW")]


def test_erasure_keeps_the_public_part_only(site, sandbox, conseiller):
    sandbox.sge.change(site.prm, puissance=900, etat="INACCE")
    consultation.actualiser(point=site, user=conseiller)
    retention.clear_protected(site.prm)
    found = profil(site)
    assert (found.segment, found.puissances, found.domaine_tension) == ("", (), "HTA")
    assert not TeleAcces.objects.exists()
    assert list(Changement.objects.values_list("champ", flat=True)) == ["etat_contractuel"]


def test_an_auditor_calls_nobody(sandbox, auditeur):
    with pytest.raises(Forbidden):
        consultation.consulter(prm=C5, user=auditeur)
    assert not sandbox.calls

import csv
import datetime as dt
import hashlib
import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from lxml import etree

from points.services import autorisations, consultation, preuves
from portal import paris
from portal.audit import chain
from portal.compliance import dossier
from portal.sandbox.sge.catalogue import C4, C5_BASE, C5_HC, UNKNOWN
from portal.soap.errors import OperatorError
from tests.support.archives import unzip
from tests.support.journal import recorded, tamper
from tests.support.people import autoriser

PDF = b"%PDF-1.4 mandat signe"


@pytest.fixture
def signed(sandbox, conseiller, partenaire):
    """Calls with a proof, with only its reference, with no consent, and about another point."""
    with_file = autoriser(conseiller, C5_BASE, C4, client_nom="=Élise <b>Fictive</b>")
    fichier = SimpleUploadedFile("../mandat.pdf", PDF)
    preuves.joindre(autorisation=with_file, user=conseiller, fichier=fichier)
    autoriser(partenaire, C5_HC, preuve_reference="CLASSEUR-7")
    for user, prm in [(conseiller, C5_BASE), (partenaire, C5_HC), (conseiller, C4)]:
        consultation.consulter(prm=prm, user=user)
    with pytest.raises(OperatorError):
        consultation.consulter(prm=UNKNOWN, user=conseiller)
    autorisations.revoquer(autorisation=with_file, user=conseiller)
    return with_file


@pytest.fixture
def ask(client, auditeur):
    client.force_login(auditeur)
    pasted = f"1000 0000 0000 01\n{C5_HC}, {UNKNOWN};{C5_HC}\t00000000000000"
    form = {"points": pasted, "du": paris.today(), "au": f"{paris.today():%d/%m/%Y}"}
    return lambda **changes: client.post(reverse("compliance:dossier"), form | changes)


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig")), delimiter=";"))


def test_the_file_shows_each_call_and_its_proof(signed, ask, auditeur):
    files = unzip(ask())
    first, second, refused = table(files["appels.csv"])
    assert (first["Utilisateur"], first["Autorisation"]) == ("conseiller", str(signed.pk))
    assert first["Client"] == "'=Élise <b>Fictive</b>"
    assert files[first["Fichier de la preuve"]] == PDF
    assert (second["Organisation"], second["Référence de la preuve"]) == (
        "Courtier A",
        "CLASSEUR-7",
    )
    assert (refused["Issue"], refused["Autorisation"]) == ("Erreur SGT401", "")
    assert chain.verify(chain.Head.parse(first["Sceau"]))
    assert table(files["autorisations.csv"])[0]["Révoquée le"]

    requests = etree.fromstring(files["requetes-sge.xml"])
    assert [each.get("entree") for each in requests] == [
        row["Entrée"] for row in (first, second, refused)
    ]
    assert requests[0].findtext(".//autorisationClient") == "true"

    summary = files["resume.html"].decode()
    for expected in ("3 appels", "dont 2 sous", "CLASSEUR-7", "00000000000000", "&lt;b&gt;Fictive"):
        assert expected in summary
    checksums = dict(line.split()[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert checksums == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    assert not any(C4.encode() in data for data in files.values())
    assert recorded("dossier.exporte")[0].user == auditeur


def test_an_altered_call_is_flagged(signed, ask):
    call = recorded("soap.appel")[0]
    tamper(f"UPDATE audit_evenement SET canal = 'api' WHERE id = {call.pk}")
    files = unzip(ask())
    assert [row["Conforme au sceau"] for row in table(files["appels.csv"])] == ["non", "oui", "oui"]
    assert f"n° {call.pk}." in files["resume.html"].decode()


def test_the_period_bounds_the_file(signed, ask):
    yesterday = paris.today() - dt.timedelta(days=1)
    assert table(unzip(ask(du=yesterday, au=yesterday))["appels.csv"]) == []


def test_the_preview_names_the_missing_proofs(signed, ask, django_assert_max_num_queries):
    with django_assert_max_num_queries(10):
        assert "CLASSEUR-7" in ask(apercu=1).text
    assert not recorded("dossier.exporte")


def test_refusals_name_their_cause(signed, ask, monkeypatch):
    assert "notation scientifique" in ask(points="3,00016E+13").text
    assert "en a 3" in ask(points="123").text
    assert "au moins un" in ask(points=",;").text
    assert "finit avant" in ask(au="01/01/2001").text
    monkeypatch.setattr(dossier, "MAX_CALLS", 2)
    assert "scindez" in ask().text
    monkeypatch.setattr(dossier, "MAX_POINTS", 3)
    assert "3 points au plus" in ask().text

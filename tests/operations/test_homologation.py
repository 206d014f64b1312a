import csv
import io

import openpyxl
import pytest
from django.core.management import CommandError, call_command

from points.models import Autorisation, Point
from portal.audit.models import Echange
from portal.operations.homologation import cases
from portal.paris import PARIS
from portal.sandbox import faults

pytestmark = pytest.mark.django_db(transaction=True)
SHIPPED = len(cases.DEFAULT_TABLE.read_text("utf-8").splitlines()) - 1
HEADER = "Cas;PRM;Autorisation;Attendu;Mesure;Segment;Début;Fin"
INDEXES = "R6;25162373298976;oui;succès;INDEX;C5;J-4;J-1"


def run(*arguments):
    out = io.StringIO()
    call_command("homologation", *arguments, stdout=out)
    return out.getvalue()


def rows(report):
    return list(csv.DictReader(report.read_text("utf-8-sig").splitlines(), delimiter=";"))


@pytest.mark.parametrize("version", [2, 3])
def test_the_shipped_cases_pass_over_mutual_tls(tls_sandbox, settings, tmp_path, version):
    settings.SGE_MESURES_VERSION, settings.SGE_CONTRAT_ID = version, ""

    run("--rapport", tmp_path / "rapport.csv")

    report = [row for row in rows(tmp_path / "rapport.csv") if "SGE_CONTRAT" not in row["Détail"]]
    skipped = [row["Cas"][8:] for row in report if row["Verdict"] == "sans objet"]
    assert skipped == ([] if version == 3 else ["4", "5", "8", "9", "10", "12"])
    report = [row for row in report if row["Verdict"] != "sans objet"]
    assert {row["Verdict"] for row in report} == {"conforme"}
    assert len(tls_sandbox.calls) == Echange.objects.count() == len(report)
    cadres = [call.field("cadreAcces") for call in tls_sandbox.received("mesures")]
    assert cadres.count("SERVICE_ACCES") == (3 if version == 3 else 0)
    flags = [call.field("autorisationClient") for call in tls_sandbox.received("points")]
    assert flags == ["true", "false", "true", "false", "false"]
    assert [(row["Date et heure (Paris)"], int(row["Durée (ms)"])) for row in report] == [
        (f"{sent.evenement.horodatage.astimezone(PARIS):%d/%m/%Y %H:%M:%S}", sent.duree_ms)
        for sent in Echange.objects.order_by("pk")
    ]
    assert Autorisation.objects.get().revoquee_le
    assert not Point.objects.exists()


def test_with_a_contract_every_case_conforms_and_no_service_is_left(judged_sandbox, tmp_path):
    run("--rapport", tmp_path / "rapport.csv")

    assert [row["Verdict"] for row in rows(tmp_path / "rapport.csv")] == SHIPPED * ["conforme"]
    assert len(judged_sandbox.sge.acces.services) == 6
    assert judged_sandbox.sge.acces.running() == []


def test_an_edited_table_and_a_case_that_fails(sandbox, contrat, tmp_path):
    table = run("--modele").replace("99999999999999;non;refus", "259 465 990 931 43;Non;sgt401")
    (tmp_path / "cas.csv").write_text(table, "cp1252")

    with pytest.raises(CommandError, match=f"1 sur {SHIPPED}"):
        run("--cas", tmp_path / "cas.csv", "--rapport", tmp_path / "rapport.xlsx")

    sheet = openpyxl.load_workbook(tmp_path / "rapport.xlsx").active
    (failed,) = [row for row in sheet.values if "NON CONFORME" in row]
    assert {"POINT-5", "25946599093143", "SGT401", "partiel"} <= set(failed)


def test_the_model_as_a_workbook_is_edited_and_played(sandbox, tmp_path):
    run("--modele", tmp_path / "cas.xlsx")
    book = openpyxl.load_workbook(tmp_path / "cas.xlsx")
    assert (book.active["C2"].value, book.active["C2"].number_format) == ("25946599093143", "@")
    book.active.delete_rows(3, SHIPPED)
    book.active["C2"] = 98800004847471
    book.save(tmp_path / "cas.xlsx")

    run("--cas", tmp_path / "cas.xlsx", "--rapport", tmp_path / "rapport.csv")

    (row,) = rows(tmp_path / "rapport.csv")
    assert (row["PRM"], row["Verdict"]) == ('="98800004847471"', "conforme")


def test_a_measure_is_never_played_as_a_point_case(sandbox, tmp_path):
    (tmp_path / "cas.csv").write_text(run("--modele").replace("Mesure;", "Série;"))
    warnings = io.StringIO()

    with pytest.raises(CommandError, match="Ligne 7 : Mesure : à renseigner"):
        call_command("homologation", "--cas", tmp_path / "cas.csv", stderr=warnings)

    assert "Série" in warnings.getvalue()
    assert sandbox.calls == []


def test_an_outage_is_not_the_refusal_that_a_case_expects(sandbox, contrat, tmp_path):
    sandbox.fail(faults.http(503), times=None)

    with pytest.raises(CommandError, match=f"{SHIPPED} sur {SHIPPED}"):
        run("--rapport", tmp_path / "rapport.csv")


def test_a_wrong_table_is_explained_before_any_call(sandbox, tmp_path):
    table = run("--modele").replace("oui;complet", "peut-être;complet", 1).replace("09/04/2025", "")
    (tmp_path / "cas.csv").write_text(table)

    with pytest.raises(CommandError, match=r"Ligne 2 : Autorisation.*\nLigne 17 : Début"):
        run("--cas", tmp_path / "cas.csv")

    assert sandbox.calls == []


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("Droit", "SERVICE_ACCES", "Colonne «.Droit.» inconnue"),
        ("Commentaire", "", "Colonne «.Commentaire.» inconnue"),
        ("", "SERVICE_ACCES", "Colonne n° 9 inconnue"),
        ("Cadre", "ABONNEMENT", "Cadre.: écrivez ACCORD_CLIENT"),
        ("Service", "POINT", "sans objet pour le service POINT"),
    ],
)
def test_what_is_not_understood_stops_the_run(sandbox, tmp_path, column, cell, message):
    (tmp_path / "cas.csv").write_text(f"{HEADER};{column}\n{INDEXES};{cell}\n")

    with pytest.raises(CommandError, match=message):
        run("--cas", tmp_path / "cas.csv")

    assert sandbox.calls == []


def test_a_request_that_v2_cannot_make_does_not_conform(sandbox, settings, tmp_path):
    settings.SGE_MESURES_VERSION = 2
    line = INDEXES.replace("INDEX", "ENERGIE")
    (tmp_path / "cas.csv").write_text(f"{HEADER};cadreAcces\n{line};service accès\n")

    with pytest.raises(CommandError, match="1 sur 1"):
        run("--cas", tmp_path / "cas.csv", "--rapport", tmp_path / "rapport.csv")

    assert (rows(tmp_path / "rapport.csv")[0]["Obtenu"], sandbox.calls) == ("non envoyé", [])


def test_never_in_production(sandbox, settings):
    settings.ENVIRONMENT = "production"

    with pytest.raises(CommandError, match="jamais en production"):
        run()

    assert not Autorisation.objects.exists()

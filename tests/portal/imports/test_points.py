import datetime as dt
import sys

import pytest
from django.utils import timezone

from mesures.models import Collecte
from points.models import Autorisation, Point
from points.services import autorisations
from portal.errors import Conflict, Forbidden
from portal.imports import rows, services
from portal.imports.models import KEPT_FOR, Ligne, Lot
from portal.jobs import handlers, runner
from portal.jobs import services as jobs
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from portal.soap.errors import NotConfigured
from tests.support.imports import HEADERS, SIRET, as_csv, day, deposer, importer, prm, site, sorts
from tests.support.jobs import run_jobs

THREE = as_csv(HEADERS, site(prm(1)), site(prm(2)), site(prm(3), "Garage Noël"))


def test_the_preview_names_each_error_and_stores_or_sends_nothing(gestionnaire, sandbox):
    expired = site(prm(4))
    expired[3:5] = day(-400), day(-1)
    table = [site(prm(1)), site("123"), site(prm(2), ""), site(prm(1)), site(prm(1), "B"), expired]
    lot = deposer(gestionnaire, as_csv(HEADERS, *table))
    assert [(each.sort, *each.erreurs) for each in lot.lignes.order_by("numero")] == [
        ("prete",),
        ("rejetee", "PRM : Un PRM compte 14 chiffres ; « 123 » en a 3."),
        ("rejetee", "Client : à renseigner."),
        ("deja_la",),
        ("rejetee", "Ce point figure déjà ligne 2, avec d’autres valeurs."),
        ("rejetee", "Expire le : Cette autorisation a déjà expiré."),
    ]
    assert (sandbox.calls, Point.objects.count(), Autorisation.objects.count()) == ([], 0, 0)


def test_rows_of_one_mandate_share_an_authorisation_and_are_consulted_under_it(
    gestionnaire, sandbox
):
    lot = importer(gestionnaire, THREE)
    assert (lot.job.etat, sorts(lot)) == ("terminee", ["importee"] * 3)
    assert {each.client_nom: each.identifiants() for each in Autorisation.objects.all()} == {
        "Crèche Éloïse": [prm(1), prm(2)],
        "Garage Noël": [prm(3)],
    }
    assert [call.field("autorisationClient") for call in sandbox.calls] == ["true"] * 3
    assert not lot.lignes.exclude(cellules={}).exists()


def test_importing_twice_duplicates_nothing(gestionnaire, sandbox):
    previewed_before = deposer(gestionnaire, THREE)
    importer(gestionnaire, THREE)
    services.lancer(lot=previewed_before, user=gestionnaire)
    run_jobs()
    again = deposer(gestionnaire, THREE.decode().upper().encode("utf-16"))
    assert sorts(again) == ["deja_la"] * 3
    with pytest.raises(Conflict):
        services.lancer(lot=again, user=gestionnaire)
    assert (len(sandbox.calls), Point.objects.count(), Autorisation.objects.count()) == (3, 3, 2)


def test_an_old_file_does_not_bring_back_a_revoked_consent(gestionnaire, sandbox):
    previewed_before = deposer(gestionnaire, THREE)
    importer(gestionnaire, THREE)
    garage = Autorisation.objects.get(client_nom="Garage Noël")
    autorisations.revoquer(autorisation=garage, user=gestionnaire)
    assert sorts(deposer(gestionnaire, THREE))[2] == "rejetee"
    services.lancer(lot=previewed_before, user=gestionnaire)
    run_jobs()
    assert (sorts(previewed_before)[2], Autorisation.objects.count()) == ("rejetee", 2)


def test_common_values_fill_empty_cells_but_lend_no_siret_to_another_customer(
    gestionnaire, sandbox
):
    keys = ("client_nom", "portees", "signee_le", "expire_le", "titulaire_depuis")
    communes = dict(zip((*keys, "preuve_reference"), site("")[1:], strict=True))
    content = as_csv(
        ["PDL", "Nom"], [prm(1)], [prm(2), "Anne Fictive"], [prm(3), "-"], [prm(4), "CRECHE ELOISE"]
    )
    importer(gestionnaire, content, communes=communes | {"client_siret": SIRET})
    clients = Autorisation.objects.values_list("client_nom", "client_siret", "nombre_points")
    assert set(clients) == {("Crèche Éloïse", SIRET, 3), ("Anne Fictive", "", 1)}


def test_a_refused_or_failing_point_does_not_stop_the_others(gestionnaire, sandbox):
    sandbox.fail(faults.sgt("SGT500"), times=None, on=prm(1))
    lot = importer(gestionnaire, as_csv(HEADERS, *map(site, [catalogue.UNKNOWN, prm(1), prm(2)])))
    assert (lot.job.etat, sorts(lot)) == ("partielle", ["rejetee", "rejetee", "importee"])
    assert "SGT401" in lot.lignes.get(numero=2).erreurs[0]


def test_an_outage_rejects_nothing(gestionnaire, sandbox):
    lot = services.lancer(lot=deposer(gestionnaire, THREE), user=gestionnaire)
    with sandbox.down():
        run_jobs()
    assert sorts(lot) == ["prete"] * 3
    run_jobs(skip_waits=True)
    assert sorts(lot) == ["importee"] * 3


def test_a_stopped_import_resumes_where_it_was(gestionnaire, sandbox, monkeypatch):
    lot = services.lancer(lot=deposer(gestionnaire, THREE), user=gestionnaire)
    import_row = rows.import_row
    with monkeypatch.context() as patch:
        patch.setattr(
            rows,
            "import_row",
            lambda *row: (import_row(*row), patch.setattr(handlers, "SLICE_SECONDS", -1)),
        )
        runner.run_next("bulk")
    with pytest.raises(Conflict, match="déjà en cours"):
        services.lancer(lot=lot, user=gestionnaire)
    jobs.cancel(job=lot.job, user=gestionnaire)
    assert sorts(lot) == ["importee", "prete", "prete"]
    services.lancer(lot=lot, user=gestionnaire)
    run_jobs()
    assert (sorts(lot), len(sandbox.calls)) == (["importee"] * 3, 3)


def test_an_import_killed_before_it_saved_a_row_doubles_nothing(gestionnaire, sandbox, monkeypatch):
    content = as_csv(HEADERS, site(prm(1)))
    lot = services.lancer(lot=deposer(gestionnaire, content, collecter=True), user=gestionnaire)
    with monkeypatch.context() as patch:
        patch.setattr(Ligne, "save", lambda ligne: sys.exit())
        with pytest.raises(SystemExit):
            rows.import_row(lot.lignes.get(), gestionnaire)
    assert sorts(lot) == ["prete"]
    rows.import_row(lot.lignes.get(), gestionnaire)
    assert (sorts(lot), lot.lignes.get().avis, len(sandbox.calls)) == (["importee"], [], 1)
    assert (Autorisation.objects.count(), Collecte.objects.count()) == (1, 1)


def test_history_is_collected_where_it_can_be(gestionnaire, sandbox):
    content = as_csv(HEADERS, site(prm(1)), site(prm(2), portees="contrat"))
    lot = services.lancer(lot=deposer(gestionnaire, content, collecter=True), user=gestionnaire)
    sandbox.fail(faults.sgt("SGT4G3"), times=None, on="mesures")
    while "prete" in sorts(lot):
        assert runner.run_next("bulk")
    assert [(c.point.prm, c.nature) for c in Collecte.objects.all()] == [(prm(1), "historique")]
    assert "Pas de collecte" in lot.lignes.get(numero=3).avis[0]


def test_a_long_file_is_checked_in_the_background_in_few_queries(
    gestionnaire, monkeypatch, django_assert_max_num_queries
):
    monkeypatch.setattr(rows, "BATCH", 40)
    lot = deposer(gestionnaire, as_csv(HEADERS, *(site(prm(n % 99)) for n in range(100))))
    assert lot.decompte()["a_controler"] == 60
    with django_assert_max_num_queries(7):
        rows.check_batch(lot, gestionnaire)
    run_jobs()
    assert sorts(lot) == ["prete"] * 99 + ["deja_la"]


def test_permission_and_operator_are_required(gestionnaire, conseiller):
    with pytest.raises(Forbidden):
        deposer(conseiller, THREE)
    with pytest.raises(NotConfigured):
        services.lancer(lot=deposer(gestionnaire, THREE), user=gestionnaire)


def test_rows_are_purged_after_a_while_and_what_they_made_stays(gestionnaire, sandbox):
    importer(gestionnaire, THREE)
    services.purger(timezone.now() + KEPT_FOR - dt.timedelta(hours=1))
    assert Lot.objects.exists()
    services.purger(timezone.now() + KEPT_FOR)
    assert (Ligne.objects.count(), Point.objects.count()) == (0, 3)

"""What a file stores, what it leaves out, and what stays of it."""

import datetime as dt
import itertools

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from mesures import retention
from mesures.fichiers import json_parts
from mesures.models import (
    Ecart,
    Fichier,
    Morceau,
    PeriodeFacturee,
    Releve,
    Serie,
    Tranche,
    Troncon,
    Valeur,
)
from mesures.services.fichiers import folder, loading
from points.models import Point, Portee
from portal.compliance import retention as purge
from portal.jobs.models import Job
from tests.support import published
from tests.support.jobs import run_jobs
from tests.support.journal import recorded
from tests.support.people import api_client, autoriser
from tests.support.published import (
    DAY,
    NEW_KEY,
    curve,
    document,
    entry,
    named,
    prm,
    samples,
    upload,
    zipped,
)

A, B, C = prm(1), prm(2), prm(3)
NEXT = DAY + dt.timedelta(days=1)


def day_of(prm, value, day=DAY):
    return entry(prm, samples([value] * 48, day))


def reload(user, report):
    client = api_client(user)
    assert client.post(f"{report['url']}recharger/").status_code == 202
    run_jobs()
    return client.get(report["url"]).json()


def motifs(report):
    return {each["prm"]: (each["motif"], each["valeurs"]) for each in report["ecarts"]}


def test_only_what_consent_covers_is_stored_and_the_rest_waits_for_it(conseiller):
    first = autoriser(conseiller, A)
    autoriser(conseiller, B, titulaire_depuis=NEXT)
    autoriser(conseiller, C, portees=[Portee.MESURES])
    report = upload(conseiller, document(*(entry(each, samples([5] * 96)) for each in (A, B, C))))

    assert (report["etat"], report["valeurs"], report["valeurs_ecartees"]) == (
        "partielle",
        144,
        144,
    )
    assert motifs(report) == {B: ("hors_sejour", 48), C: ("sans_autorisation", 96)}
    assert [len(curve(each)) for each in (A, B, C)] == [96, 48, 0]
    assert not Point.objects.filter(prm=C).exists()
    entries = {each.point: each.autorisation_id for each in recorded("mesures.chargees")}
    assert (entries.keys(), entries[A]) == ({A, B}, first.pk)
    assert Morceau.objects.count() == Tranche.objects.count() == 0

    autoriser(conseiller, C)
    report = reload(conseiller, report)
    assert (report["points_charges"], report["valeurs"], report["pourcentage"]) == (3, 240, 100)
    assert (motifs(report), len(curve(C))) == ({B: ("hors_sejour", 48)}, 96)


def test_a_large_recurring_file_is_journalled_by_tranche(conseiller, monkeypatch):
    monkeypatch.setattr(loading, "JOURNALLED_BY_POINT", 1)
    autorisation = autoriser(conseiller, A, B)
    upload(conseiller, document(day_of(A, 1), day_of(B, 1)))
    [only] = recorded("mesures.chargees")
    assert only.details["autorisations"] == {A: autorisation.pk, B: autorisation.pk}


def test_one_bad_point_costs_that_point_and_one_bad_value_that_value(conseiller):
    prms = [prm(number) for number in range(1, 7)]
    autoriser(conseiller, *prms)
    report = upload(
        conseiller,
        document(
            {"idPrm": prms[0], "grandeur": "?"},
            entry(prms[1], samples([1] * 48), unite="kg"),
            entry(prms[2], samples(["x\0", *[1] * 47])),
            entry(
                prms[5], [{"d": "02/02/2026 00:30", "v": 3.0, "p": "PT30M"}, {"v": float("nan")}]
            ),
            entry(prms[3], samples([1] * 48, dt.date(2150, 1, 1))),
            day_of("12", 1),
            None,
            day_of(prms[4], 7),
        ),
    )
    assert {name: motif for name, (motif, _) in motifs(report).items()} == {
        **dict.fromkeys([prms[0], prms[1], "12", ""], "invalide"),
        **dict.fromkeys([*prms[2:4], prms[5]], "valeurs_douteuses"),
    }
    assert list(map(curve, prms)) == [[], [], [None, *[1] * 47], [], [7] * 48, [3]]


def test_a_file_loaded_twice_changes_nothing(conseiller):
    autoriser(conseiller, A)
    first, second = document(day_of(A, 1)), document(day_of(A, 2))
    upload(conseiller, first)
    upload(conseiller, second)
    rows = Troncon.objects.extra(select={"place": "ctid::text"}).values_list("place")
    before = list(rows)
    # Neither name has a date: the first must not count as new for being sent again.
    assert [upload(conseiller, each)["etat"] for each in (second, first)] == ["terminee"] * 2
    assert (list(rows.all()), curve(A)) == (before, [2] * 48)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_the_latest_publication_wins_sample_by_sample_in_any_order(conseiller, order):
    autoriser(conseiller, A)
    publications = [
        (named(1), samples([1] * 48)),
        (named(2), samples([2] * 39 + [None])),
        (named(1, "20260204050000"), samples([3] * 30, first=3, step=10)),
    ]
    for name, points in (publications[rank] for rank in order):
        upload(conseiller, zipped(document(entry(A, points))), name)
    assert curve(A) == [2, *[3] * 30, *[2] * 28, *[1] * 9]


@pytest.mark.parametrize(
    ("flux", "make", "stored"),
    [
        ("R64", published.index_entry, Releve.objects.order_by("instant").values_list("valeur")),
        (
            "R65",
            lambda prm, value, day: entry(prm, [{"d": str(day), "v": value}], "EA", "Wh"),
            Valeur.objects.order_by("jour").values_list("valeur"),
        ),
        (
            "R67",
            published.billed_entry,
            PeriodeFacturee.objects.order_by("debut").values_list("energie_wh"),
        ),
    ],
)
def test_an_older_file_only_fills_the_holes(conseiller, flux, make, stored):
    autoriser(conseiller, A)
    earlier = DAY - dt.timedelta(days=30)
    upload(conseiller, document(make(A, 2, DAY), flux=flux), named(2))
    upload(conseiller, document(make(A, 1, earlier), make(A, 1, DAY), flux=flux), named(1))
    assert list(stored.all()) == [(1,), (2,)]
    upload(conseiller, document(make(A, 3, DAY), flux=flux), named(3))
    assert list(stored.all()) == [(1,), (3,)]


def test_a_curve_is_dated_by_its_point_or_by_its_file_and_never_by_a_guess(conseiller):
    autoriser(conseiller, A, B, C, prm(4))
    Point.objects.create(prm=prm(4), segment_code="C4")
    entries = [
        entry(A, samples([1] * 48)),
        entry(B, samples([1] * 144, step=10, at_end=False)),
        entry(C, samples([1] * 5, first=9)),
        entry(prm(4), samples([1] * 48)),
    ]
    report = upload(conseiller, document(*entries, flux="R63", mode="P"))
    assert set(Troncon.objects.values_list("jour", "minutes_connues")) == {(DAY, 1440)}
    assert motifs(report) == {C: ("segment_inconnu", 5), prm(4): ("invalide", 48)}
    Point.objects.filter(prm=C).update(segment_code="C5")
    assert (C in motifs(reload(conseiller, report)), curve(C)) == (False, [1] * 5)


def test_a_damaged_document_stores_nothing_even_of_its_first_parts(conseiller, monkeypatch):
    monkeypatch.setattr(json_parts, "PART_BYTES", 5000)
    monkeypatch.setattr("mesures.fichiers.text.CHUNK", 5000)
    autoriser(conseiller, A)
    report = upload(conseiller, document(*[day_of(A, 1)] * 9)[:-99])
    assert (report["etat"], report["code"]) == ("echouee", "document_tronque")
    assert Serie.objects.count() == Tranche.objects.count() == 0


def test_a_file_waits_for_its_key(conseiller, settings):
    autoriser(conseiller, A)
    report = upload(conseiller, zipped(document(day_of(A, 1)), NEW_KEY, **{"lisez-moi.txt": "."}))
    assert (report["etat"], report["code"]) == ("echouee", "cle_incorrecte")
    settings.SGE_FILES_KEYS = [NEW_KEY]
    report = reload(conseiller, report)
    assert (report["etat"], report["rechargeable"], curve(A)) == ("terminee", False, [1] * 48)
    assert "lisez-moi.txt" in report["avis"][0]


def test_an_upload_past_the_limit_is_refused_at_once(conseiller, settings):
    settings.SGE_FILES_MAX_MB = 1
    body = {"fichier": published.SimpleUploadedFile("x", b" " * 2**21)}
    response = api_client(conseiller).post("/api/v1/fichiers/", body, format="multipart")
    assert (response.status_code, response.json()["code"]) == (413, "fichier_trop_grand")
    assert not Fichier.objects.exists()


def test_erasure_and_retention_reach_every_kept_copy(conseiller):
    upload(conseiller, document(day_of(A, 1), day_of(B, 1)))
    for each in (A, B):
        upload(conseiller, zipped(document(day_of(each, 1), flux="R50")))
    assert (Ecart.objects.count(), Morceau.objects.count()) == (2, 2)

    retention.erase(A)
    purge.purge(by=None)
    assert [each.prm for each in Ecart.objects.all()] == [B]
    assert [each.fichier.prms_cites for each in Morceau.objects.all()] == [[B]]

    Fichier.objects.update(recu_le=timezone.now() - dt.timedelta(days=31))
    purge.purge(by=None)
    assert Ecart.objects.count() == Morceau.objects.count() == 0
    assert not any(each.rechargeable or each.prms_cites for each in Fichier.objects.all())


def test_the_folder_gives_only_finished_files_and_keeps_no_copy(conseiller, settings, tmp_path):
    settings.SGE_FILES_DIR, settings.SGE_FILES_KEYS = str(tmp_path), [NEW_KEY]
    autoriser(conseiller, A)
    content = zipped(document(day_of(A, 1)), NEW_KEY)
    (tmp_path / "R63").mkdir()
    for name, written in {"R63/a.zip": content[:320], "b.zip.part": content, ".c": content}.items():
        (tmp_path / name).write_bytes(written)
    assert folder.scan(quiet_seconds=0) == []
    (tmp_path / "R63/a.zip").write_bytes(content)
    assert folder.scan() == []

    [fichier] = folder.scan(quiet_seconds=0)
    run_jobs()
    assert (curve(A), fichier.job.user.has_usable_password()) == ([1] * 48, False)
    assert {path.name for path in tmp_path.rglob("*")} == {"R63", "b.zip.part", ".c"}


def test_a_file_too_large_for_the_folder_is_reported_once(db, settings, tmp_path):
    settings.SGE_FILES_DIR, settings.SGE_FILES_MAX_MB = str(tmp_path), 1
    (tmp_path / "a.zip").write_bytes(b" " * 2**21)
    assert [len(folder.scan(quiet_seconds=0)) for _ in range(2)] == [1, 0]
    assert (Job.objects.get().erreur_code, (tmp_path / "a.zip").exists()) == (
        "fichier_trop_grand",
        True,
    )


def test_the_command_loads_without_a_worker(transactional_db, conseiller, tmp_path, capsys):
    autoriser(conseiller, A)
    (tmp_path / "a.json").write_bytes(document(day_of(A, 1), day_of(B, 1)))
    call_command("fichiers", tmp_path)
    assert (curve(A), f"{B} : Sans autorisation" in capsys.readouterr().out) == ([1] * 48, True)
    with pytest.raises(CommandError, match="n’a pas pu"):
        call_command("fichiers", tmp_path / "absent.zip")

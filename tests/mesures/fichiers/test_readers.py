"""Opening files and cutting them into points, with no database."""

import io
import json
import re
import zipfile

import msgspec
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesures.fichiers import archive, blocks, cells, documents, ending, json_parts, shapes, text
from mesures.fichiers.cipher import Key
from mesures.fichiers.errors import UnreadableFile
from mesures.fichiers.publication import Publication
from tests.support import published
from tests.support.published import NEW_KEY, OLD_KEY, as_csv, document, entry, prm, samples, zipped

KEYS = [Key.parse(each) for each in ("ff" * 32, OLD_KEY, NEW_KEY)]
VALUES = [1200 + rank for rank in range(48)]
ENTRY = entry(prm(1), samples(VALUES))


def entries(content, keys=KEYS, hint="", **limits):
    return [
        each
        for member in archive.members(io.BytesIO(content), "x", keys, archive.Limits(**limits))
        for part in documents.parts(member, Publication(), hint)
        for each in json.loads(part.content)
    ]


def read(content, **options):
    """Each sample's PRM, stamp and value."""
    return [
        (each["idPrm"], point["d"], float(point["v"]))
        for each in entries(content, **options)
        for point in each["grandeur"][0]["points"]
    ]


EXPECTED = [(prm(1), point["d"], int(point["v"])) for point in samples(VALUES)]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda content: content,
        zipped,
        lambda content: zipped(content, OLD_KEY),
        lambda content: zipped(content, NEW_KEY),
        lambda content: zipped(b"", **{"a.zip": zipped(content, NEW_KEY), "__MACOSX/._a": b"\1"}),
        lambda content: content.decode().encode("utf-16"),
        lambda content: content.decode().encode("utf-8-sig"),
    ],
)
@pytest.mark.parametrize("content", [document(ENTRY), as_csv(ENTRY).encode()], ids=["json", "csv"])
def test_a_file_is_recognised_by_its_content(wrap, content):
    assert read(wrap(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "code", "words"),
    [
        (zipped(document(ENTRY), "d4" * 32), {}, "cle_incorrecte", "aucune clé de SGE_FILES_KEYS"),
        (zipped(document(ENTRY), NEW_KEY), {"keys": []}, "cle_incorrecte", "n’a aucune clé"),
        (zipped(document(ENTRY))[:-30], {}, "archive_tronquee", "tronquée"),
        (zipped(document(ENTRY), NEW_KEY)[:-32], {}, "archive_tronquee", "tronquée"),
        (zipped(document(ENTRY), OLD_KEY)[:-5], {}, "archive_tronquee", "tronquée"),
        (document(ENTRY)[:-20], {}, "document_tronque", "tronqué"),
        (as_csv(ENTRY).encode()[:-15], {}, "document_tronque", "dernière ligne"),
        (document(ENTRY, flux="C68"), {}, "flux_inconnu", "« C68 »"),
        (b"<?xml version='1.0'?><R50/>", {}, "flux_inconnu", "XML"),
        (b"%PDF-1.4" + bytes(range(256)), {}, "flux_inconnu", "R63"),
        (b"[1, 2]", {}, "flux_inconnu", "structure"),
        (b"", {}, "fichier_vide", "vide"),
        (zipped(document(ENTRY)), {"unzipped_bytes": 99}, "fichier_trop_grand", "taille limite"),
        (zipped(b" " * 17 * 2**20), {}, "fichier_trop_grand", "taux de compression"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_unreadable_file_says_why(content, options, code, words):
    with pytest.raises(UnreadableFile, match=words) as caught:
        entries(content, **options)
    assert caught.value.code == code


LABELS = st.text(alphabet='{}[],"\\é a', max_size=6)


@given(
    labels=st.lists(LABELS, max_size=30),
    part=st.integers(150, 400),
    chunk=st.integers(1, 90),
    indent=st.sampled_from([None, 1]),
    header_last=st.booleans(),
)
def test_any_json_is_cut_between_its_points(labels, part, chunk, indent, header_last):
    mesures = [{"x": [{"l": label}, {}], "idPrm": prm(rank)} for rank, label in enumerate(labels)]
    fields = [("header", {"codeFlux": "R63"}), ("mesures", mesures), ("echeances", {})]
    if header_last:
        fields.append(fields.pop(0))
    content = json.dumps(dict(fields), indent=indent, ensure_ascii=False).encode()
    chunks = (content[at : at + chunk] for at in range(0, len(content), chunk))
    publication = Publication()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_parts, "PART_BYTES", part)
        parts = list(json_parts.parts(chunks, publication))
    assert [each for part in parts for each in json.loads(part.content)] == mesures
    assert (sum(part.entries for part in parts), publication.flux) == (len(mesures), "R63")


def french(csv):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d) (\d\d:\d\d):00", r"\3/\2/\1 \4", csv)


def rows_of(csv, change):
    heading, *rows = csv.splitlines()
    return "\r\n".join([heading, *change(rows)])


SAVED_AGAIN = {
    "french dates": french,
    "american dates": lambda csv: re.sub(r"(\d{4})-0(\d)-0(\d) 0?", r"\2/\3/\1 ", csv),
    "lost zero": lambda csv: csv.replace(prm(1), prm(1)[1:]),
    "every digit": lambda csv: csv.replace(prm(1), "9,000000000001E+12"),
    "formula": lambda csv: csv.replace(prm(1), f'="{prm(1)}"'),
    "commas": lambda csv: csv.replace(";", ","),
    "tabs": lambda csv: csv.replace(";", "\t"),
    "thousands": lambda csv: csv.replace(";12", ";1\u00a02"),
    "decimals": lambda csv: csv.replace(";B;", ",00;B;"),
    "title": lambda csv: f"sep=;\nExport;;\n;;\n{csv};;;;\nTotal;;;;;;;;99\n",
    "one cell": lambda csv: "\n".join(f'"{line}"' for line in csv.splitlines()),
    "line break": lambda csv: csv.replace(";;;", ';"a\nb";;', 1),
    "newest first": lambda csv: rows_of(csv, reversed),
    "plain heading": lambda csv: csv.replace("é", "e").replace("Valeur", " VALEUR "),
}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "mac_roman"])
@pytest.mark.parametrize("change", SAVED_AGAIN)
def test_a_csv_saved_again_reads_the_same(change, encoding):
    assert read(SAVED_AGAIN[change](as_csv(ENTRY)).encode(encoding)) == EXPECTED


def test_a_workbook_reads_the_same():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(published.HEADING.split(";"))
    for line in as_csv(ENTRY).splitlines()[1:]:
        row = line.split(";")
        row[0], row[7], row[8] = (
            int(row[0]),
            published.dt.datetime.fromisoformat(row[7]),
            int(row[8]),
        )
        book.active.append(row)
    book.save(file)
    assert read(file.getvalue()) == EXPECTED


def test_a_rounded_prm_is_never_guessed():
    content = as_csv(ENTRY).replace(prm(1), "9E+12").encode()
    for hint in ("", "30000000000001"):
        assert "notation scientifique" in entries(content, hint=hint)[0]["_refus"]
    assert read(content, hint=prm(1)) == EXPECTED


@pytest.mark.parametrize(
    ("column", "whole", "expected"),
    [
        (["476", "1,268", "null"], True, ["476", "1268", ""]),
        (["476,000", "1268,000"], True, ["476.000", "1268.000"]),
        (["1,268"], False, ["1.268"]),
    ],
)
def test_a_column_settles_its_separator(column, whole, expected):
    assert cells.numbers(column, whole=whole) == expected


@pytest.mark.parametrize(
    ("flux", "column", "last"),
    [
        ("R65", ["01/02/2026", "02/02/2026"], "2026-02-02"),
        ("R65", ["02/01/2026", "02/03/2026", "02/04/2026"], "2026-02-04"),
        ("R67", ["01/01/2026", "01/02/2026"], "2026-02-01"),
        ("R67", ["01/06/2026", "02/06/2026"], "2026-02-06"),
        ("R64", ["01/01/2026", "01/13/2026"], "2026-01-13"),
        ("R63", ["46055,020833333"], "2026-02-02 00:30:00"),
    ],
)
def test_a_column_settles_the_order_of_day_and_month(flux, column, last):
    assert cells.stamps(column, flux)[-1] == last


def test_indexes_that_may_be_daily_or_monthly_are_refused():
    with pytest.raises(cells.BadCell, match="ambiguë"):
        cells.stamps(["01/01/2026", "01/02/2026", "01/03/2026"], "R64")


def test_thousands_that_may_be_decimals_are_refused():
    with pytest.raises(cells.BadCell, match="ambiguë"):
        cells.numbers(["34,000", "35,000"], whole=True)


@pytest.mark.parametrize(
    "content",
    [
        document(ENTRY),
        as_csv(ENTRY).encode(),
        *(zipped(document(ENTRY), k) for k in ("", NEW_KEY, OLD_KEY)),
    ],
    ids=range(5),
)
def test_a_file_cut_short_is_told_from_a_whole_one(content):
    assert not ending.is_cut_short(io.BytesIO(content), KEYS)
    assert ending.is_cut_short(io.BytesIO(content[:-48]), KEYS)


def test_a_damaged_member_fails_its_checksum():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as opened:
        opened.writestr("a.json", document(ENTRY))
    with pytest.raises(archive.ZIP_ERRORS):
        entries(file.getvalue().replace(b'"1247"', b'"9247"'))
    assert not text.is_text(zipped(document(ENTRY), NEW_KEY))


@pytest.mark.parametrize("lost", [None, "NaN"])
def test_a_billed_period_that_lacks_one_class_is_left_to_the_other_grid(lost):
    ours, theirs, lacking = (published.billed_entry(prm(1), each) for each in (7, 9, lost))
    for each, changed in ((theirs, {"codeGrille": "F"}), (lacking, {})):
        ours["contexte"] += each["contexte"]
        each["contexte"][0]["grandeur"][0]["calendrier"][0].update(changed)

    content = blocks.read(msgspec.convert(ours, shapes.Mesure), "R67", True)

    assert [(each.grille, each.energie_wh) for each in content.lignes] == [("fournisseur", 9)]
    assert "toutes ses classes" in content.doubts[-1].reason

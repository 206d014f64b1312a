"""Files as people save them give the same values as clean ones, or an error naming the cause."""

import datetime as dt
import io
import re
import tracemalloc
import zipfile

import pytest
import xlsxwriter
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from portal.imports import electricite, gaz
from portal.imports.reading import cells, limits, package
from portal.imports.reading.table import Table
from tests.support.imports import as_csv, as_xlsx

HEADER = ["PRM", "Client", "Signée le"]
ROW = ["09111642617347", "Crèche l’Œuf", "01/02/2026"]
VALUES = {"prm": ROW[0], "client_nom": ROW[1], "signee_le": dt.date(2026, 2, 1)}
CLEAN = as_csv(HEADER, ROW)


def read(content, columns=electricite.COLUMNS):
    table = Table(io.BytesIO(content), columns)
    present = [column for column in columns if column.key in table.header.known]
    return [cells.parse_row(row.cells, present) for row in table.rows()]


def refusal(content):
    with pytest.raises(ValidationError) as caught:
        read(content)
    return caught.value.code


def as_excel(*rows, **options):
    """With shared strings, as Excel saves it, and a hidden sheet first. A tuple is rich text."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "d mmm yy", **options}) as book:
        hidden, sheet = book.add_worksheet(), book.add_worksheet()
        hidden.write_row(0, 0, HEADER)
        sheet.activate()
        hidden.hide()
        bold = book.add_format({"bold": True})
        sheet.add_write_handler(
            tuple, lambda _, *cell: sheet.write_rich_string(*cell[:2], bold, *cell[2])
        )
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)
    return file.getvalue()


def rewritten(part, change):
    source, target = zipfile.ZipFile(io.BytesIO(as_excel(HEADER, ROW))), io.BytesIO()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, change(source.read(name)) if part in name else source.read(name))
    return target.getvalue()


SAVED = {
    "bom": b"\xef\xbb\xbf" + CLEAN,
    **{
        name: as_csv(HEADER, ROW, encoding=name)
        for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman")
    },
    **{repr(mark): as_csv(HEADER, ROW, separator=mark) for mark in ",\t|"},
    "two encodings": as_csv(HEADER) + as_csv(ROW, encoding="cp1252"),
    "stray byte": CLEAN.replace("è".encode(), "è".encode("cp1252")),
    "saved twice": CLEAN.decode("cp1252").encode(),
    "old mac": CLEAN.replace(b"\r\n", b"\r"),
    "title": b"sep=;\nSites, au 1er mars\n\n" + CLEAN,
    "blank rows": as_csv([], HEADER, ["", "", ""], ROW, [" "]),
    "header again": as_csv(HEADER, ROW, HEADER),
    "synonyms": as_csv([" N° pdl *", "RAISON SOCIALE", "Date de signature (jj/mm/aaaa)"], ROW),
    "reordered": as_csv(["Note", *HEADER[::-1]], ['"a;\nb"', *ROW[::-1]]),
    "own name prevails": as_csv(["Nom", *HEADER], ["Site nord", *ROW]),
    "typed": as_csv(HEADER, ["091 116 426 173 47", " Crèche\u00a0 l’Œuf ", "1er févr. 2026"]),
    "kept as text": as_csv(HEADER, ['"=""09111642617347"""', *ROW[1:]]),
    "apostrophe": as_csv(HEADER, ["'09111642617347", *ROW[1:]]),
    "serial date": as_csv(HEADER, [*ROW[:2], "46054"]),
    "xlsx": as_xlsx(["Sites"], [], [None, *HEADER], [None, *ROW]),
    "xlsx typed": as_xlsx(HEADER, [9111642617347, ROW[1], dt.date(2026, 2, 1)]),
    "rich text": as_excel(HEADER, [ROW[0], ("Crè", "che l’Œuf"), ROW[2]]),
    "inline text": as_excel(HEADER, [ROW[0], ("Crè", "che l’Œuf"), ROW[2]], constant_memory=True),
    "carriage return": as_excel(HEADER, [ROW[0], "Crèche\r\nl’Œuf", ROW[2]]),
    "dates from 1904": as_excel(HEADER, [*ROW[:2], dt.date(2026, 2, 1)], date_1904=True),
    "no cell names": rewritten("sheet2", lambda xml: re.sub(rb' r="\w+"', b"", xml)),
}


@pytest.mark.parametrize("name", SAVED)
def test_same_values_however_it_was_saved(name):
    assert [(row.values, row.errors) for row in read(SAVED[name])] == [(VALUES, [])]


def test_windows_letters_that_look_like_utf8_are_still_letters():
    name = "«\u00a0Été fêté\u00a0» CAFÉ’O"
    (row,) = read(as_csv(HEADER[:2], [ROW[0], name], encoding="cp1252"))
    assert row.values["client_nom"] == name.replace("\u00a0", " ")


def test_totals_and_dashes_are_no_rows_and_an_exponent_may_keep_every_digit():
    content = as_csv(HEADER, ["-", "", "-"], ["9,111642617347E+12", *ROW[1:]], ["TOTAL", "", "1"])
    assert [(row.values, row.errors) for row in read(content)] == [(VALUES, [])]


def test_a_dropped_zero_is_restored_with_a_notice():
    (row,) = read(b"PDL\n9111642617347\n")
    assert row.values == {"prm": "09111642617347"}
    assert "Zéro initial rétabli" in row.notices[0]


@pytest.mark.parametrize("content", [b"PRM;Client\n3,00016E+13;A", as_xlsx(["PRM"], [3.00016e13])])
def test_a_prm_in_scientific_notation_is_refused_with_that_cause(content):
    (row,) = read(content)
    assert "notation scientifique" in row.errors[0]


@pytest.mark.parametrize("top", [b"", b"\n\n", b"3000\n"])
def test_a_bare_list_needs_no_header(top):
    rows = read(top + b"09111642617347\n30001642617347\n")
    assert [row.values["prm"] for row in rows if row.values] == ["09111642617347", "30001642617347"]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "vide"),
        (as_csv(ROW), "en_tete"),
        (as_csv(HEADER), "vide"),
        (as_csv(["RAE", "PDL"], ROW[:2]), "colonne_en_double"),
        (as_csv(HEADER, [ROW[0], '"Dupont', ROW[2]], ROW), "guillemet"),
        (as_csv(HEADER, ROW, [*ROW[:2], "12/25/2025"]), "dates_americaines"),
        (b"%PDF-1.7", "format"),
        (as_xlsx(HEADER, ROW)[:900], "illisible"),
        (rewritten("sheet2", lambda xml: xml[: xml.index(b"</sheetData>")]), "illisible"),
        (rewritten("sharedStrings", lambda xml: re.sub(rb"<si>.*</si>", b"", xml)), "illisible"),
        (as_csv(HEADER, ROW, encoding="utf-16")[:-1], "illisible"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_trusted_is_refused(content, code):
    assert refusal(content) == code


def test_a_stray_separator_marks_its_row_but_a_note_in_the_margin_does_not():
    content = as_csv([*HEADER, ""], [ROW[0], "Dupont; fils", ROW[2], ""], [*ROW, "à rappeler"])
    shifted, annotated = Table(io.BytesIO(content), electricite.COLUMNS).rows()
    assert ("séparateur" in shifted.error, annotated.error) == (True, "")


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
@pytest.mark.parametrize("count", [41, 80])
def test_the_row_limit_is_exact_and_a_long_file_is_refused_unread(save, count, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 40)
    assert len(read(save(["Sites"], HEADER, *[ROW] * 40))) == 40
    with pytest.raises(ValidationError, match="40 lignes"):
        Table(io.BytesIO(save(HEADER, *[ROW] * count)), electricite.COLUMNS)


@pytest.mark.parametrize("part", ["sheet2", "styles", "sharedStrings"])
def test_an_archive_that_swells_is_refused(part):
    assert refusal(rewritten(part, lambda xml: xml + b" " * 5_000_000)) == "archive_trop_grande"


def test_an_endless_row_is_refused(monkeypatch):
    monkeypatch.setattr(package, "MAX_PIECE_BYTES", 100_000)
    content = rewritten("sheet2", lambda xml: xml.replace(b"</row>", b"<c/>" * 50_000 + b"</row>"))
    assert refusal(content) == "archive_trop_grande"


def test_a_long_sheet_of_something_else_is_passed_over(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 40)
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        book.add_worksheet("Courbe").write_column(0, 0, ["Puissance", *range(100)])
        book.add_worksheet("Sites").write_column(0, 0, [HEADER[0], ROW[0]])
    assert [row.values for row in read(file.getvalue())] == [{"prm": ROW[0]}]


def test_a_cell_at_the_far_corner_costs_no_memory():
    corner = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    content = rewritten("sheet2", lambda xml: xml.replace(b"</sheetData>", corner))
    assert [row.values for row in read(content)] == [VALUES]


def test_a_longer_workbook_is_read_whole_in_the_same_memory():
    def peak(count):
        rows = [[str(30_000_000_000_001 + n), f"Client fictif {n:0100}"] for n in range(count)]
        file = io.BytesIO(as_excel(HEADER[:2], *rows))
        tracemalloc.start()
        try:
            for row, typed in zip(Table(file, electricite.COLUMNS).rows(), rows, strict=True):
                assert list(row.cells.values()) == typed
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The texts of the 3,000 further rows weigh 380 kB.
    assert peak(4000) - peak(1000) < 150_000


def test_scopes_are_never_guessed():
    granted, refused = read("PRM;Portées\n1;Contrat et courbe de charge\n1;sans courbe".encode())
    assert granted.values["portees"] == ["courbe", "donnees_contractuelles"]
    assert "portees" not in refused.values


def test_megawatt_hours_are_not_taken_for_kilowatt_hours():
    (row,) = read(b"PCE;CAR (MWh);Consommation annuelle (MWh)\nGI123456;12,5;9", gaz.COLUMNS)
    assert row.values == {"pce": "GI123456", "car_mwh": 12500}


@pytest.mark.parametrize("columns", [electricite.COLUMNS, gaz.COLUMNS])
def test_no_two_columns_answer_to_one_name(columns):
    names = [{cells.key_of(name) for name in (c.key, c.label, *c.synonyms)} for c in columns]
    assert sum(map(len, names)) == len(set().union(*names))


@given(st.binary(max_size=60), st.integers(0, len(CLEAN)))
def test_damage_gives_rows_or_a_refusal_never_a_crash(noise, at):
    try:
        rows = read(CLEAN[:at] + noise + CLEAN[at:])
    except ValidationError:
        return
    assert all(str(value).isprintable() for row in rows for value in row.values.values())


def test_a_negative_zero_is_zero():
    cell = b'<row r="3"><c r="B3"><v>-0</v></c></row></sheetData>'
    content = rewritten("sheet2", lambda xml: xml.replace(b"</sheetData>", cell))
    assert read(content)[-1].values == {"client_nom": "0"}

import datetime as dt
import io
from decimal import Decimal

import openpyxl
import pytest

from portal.errors import PortalError
from portal.ui.spreadsheets import Sheet, download

ROW = ["01234567890123", "=1+1", Decimal("-1.5"), dt.datetime(2026, 7, 1, 10, tzinfo=dt.UTC), None]


def written(format, row=ROW):
    return b"".join(download("essai", format, Sheet("Essai", "abcde", [row])).streaming_content)


def test_csv_for_french_excel():
    assert written("csv").decode() == (
        '\ufeffa;b;c;d;e\r\n"=""01234567890123""";\'=1+1;-1,5;01/07/2026 12:00:00;\r\n'
    )


def test_csv_for_programs():
    assert written("csv-standard").decode() == (
        "a,b,c,d,e\r\n01234567890123,'=1+1,-1.5,2026-07-01T12:00:00+02:00,\r\n"
    )


def test_xlsx_has_typed_cells_and_no_formula():
    sheet = openpyxl.load_workbook(io.BytesIO(written("xlsx", [*ROW[:4], "<r><a</r>"]))).active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [
        ("01234567890123", "s"),
        ("=1+1", "s"),
        (-1.5, "n"),
        (dt.datetime(2026, 7, 1, 12), "d"),  # noqa: DTZ001 - Excel has no time zones
        ("<r><a</r> ", "s"),
    ]


def test_unknown_format_is_refused():
    with pytest.raises(PortalError, match="xlsx"):
        written("pdf")

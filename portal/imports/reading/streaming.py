"""openpyxl in flat memory. Even read-only, it would keep every text and a stub of every row."""

import tempfile
import weakref
from array import array
from collections.abc import Iterator
from typing import IO, Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.worksheet._reader import DATA_TAG, ROW_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from portal.imports.reading.limits import MEGABYTE


class SharedStrings:
    def __init__(self, xml: IO[bytes]) -> None:
        self._file = tempfile.SpooledTemporaryFile(MEGABYTE)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._offsets = array("Q", [0])
        events = iterparse(xml, events=("start", "end"))
        _, root = next(events)
        for event, node in events:
            if event == "end" and node.tag == f"{{{SHEET_MAIN_NS}}}si":
                text = Text.from_tree(node).content.replace("x005F_", "")
                self._offsets.append(self._offsets[-1] + self._file.write(text.encode()))
                root.clear()

    def __getitem__(self, rank: int) -> str:
        start, end = self._offsets[rank : rank + 2]
        self._file.seek(start)
        return self._file.read(end - start).decode()


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        if (part := self.package.find(SHARED_STRINGS)) is not None:
            with self.archive.open(part.PartName.removeprefix("/")) as xml:
                self.shared_strings = SharedStrings(xml)


def open_workbook(file: IO[bytes]) -> Any:
    reader = _Reader(file, read_only=True, data_only=True, keep_links=False)
    reader.read()
    return reader.wb


def numbered_rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Each row's values from column A, whatever dimensions the file declares: some are wrong."""
    book, table = sheet.parent, None
    formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
    with sheet._get_source() as xml:
        parser = WorkSheetParser(xml, sheet._shared_strings, True, book.epoch, **formats)
        for event, node in iterparse(xml, events=("start", "end")):
            if event == "start" and node.tag == DATA_TAG:
                table = node
            elif event == "end" and node.tag == ROW_TAG and table is not None:
                number, cells = parser.parse_row(node)
                yield number, sheet._get_row(cells, values_only=True)
                table.clear()
                parser.row_dimensions.clear()

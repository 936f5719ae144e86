"""Excel workbooks as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ipm_bayes.errors import InputError, suggest
from ipm_bayes.files.limits import Limits, require_unpacked_size

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LAST_ROW = 1_048_576
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_NEVER_CALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*>\s*'
    rb"<f[^<>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>"
)
UNCALCULATED = "#UNCALCULATED!"

Rows = Iterator[Sequence[object]]
Worksheet = tuple[str, bool, Rows]  # title, whether hidden, rows


class ArchiveError(InputError):
    """A zip that is no workbook. The caller may know from its members what it is."""

    def __init__(self, fault: str, name: str = "", members: Sequence[str] = ()) -> None:
        super().__init__(fault)
        self.name, self.members = name, members


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


@contextmanager
def open_worksheets(
    data: bytes, name: str, limits: Limits, wanted: str
) -> Iterator[list[Worksheet]]:
    with warnings.catch_warnings():
        # These are about styles and drop-down lists, which do not change a value.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _damage_reported(name):
            sheets = _xlsx(data, name, limits) if data.startswith(_ZIP) else _xls(data)
        titles = [title for title, _, _ in sheets]
        if wanted and wanted not in titles:
            raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, titles)}")
        yield [
            (title, hidden, _guarded(rows, name))
            for title, hidden, rows in sheets
            if wanted in ("", title)
        ]


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise nearly every kind on a damaged file
        raise InputError(
            f"{name} cannot be opened as an Excel workbook: it is damaged, has a password or is "
            "of another kind. Open it, and save it as .xlsx or CSV without a password."
        ) from error


def _guarded(rows: Rows, name: str) -> Rows:
    with _damage_reported(name):
        yield from rows


def _xlsx(data: bytes, name: str, limits: Limits) -> list[Worksheet]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    require_unpacked_size(name, archive.infolist(), limits)
    if "[Content_Types].xml" not in (members := archive.namelist()):
        if "content.xml" in members:
            raise InputError(f"{name} is an OpenDocument file. Save it as .xlsx or CSV.")
        fault = f"{name} is a zip archive, not a table. Unpack it and name the table."
        raise ArchiveError(fault, name, members)
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    return [
        (sheet.title, sheet.sheet_state != "visible", _xlsx_rows(sheet, archive))
        for sheet in book.worksheets
    ]


def _xlsx_rows(sheet: Any, archive: zipfile.ZipFile) -> Rows:
    from openpyxl.utils import column_index_from_string

    # The streaming reader shows neither merged cells nor formulas that have no saved value.
    # No public name leads to a sheet's XML, so a test holds this private one.
    xml = archive.read(sheet._worksheet_path)  # noqa: SLF001
    merged = [
        (column_index_from_string(letters.decode()) - 1, int(top), int(bottom))
        for letters, top, bottom in _MERGED.findall(xml)
    ]
    uncalculated: dict[int, list[int]] = {}
    for letters, row in _NEVER_CALCULATED.findall(xml):
        uncalculated.setdefault(int(row), []).append(column_index_from_string(letters.decode()) - 1)
    del xml
    sheet.reset_dimensions()  # some programs declare too small a range

    def rows() -> Rows:
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            if number > LAST_ROW:
                raise ValueError("a row lies outside the sheet")
            if number in uncalculated:
                values = [
                    UNCALCULATED if column in uncalculated[number] else value
                    for column, value in enumerate(values)
                ]
            yield values

    yield from _merged_cells_filled(rows(), merged)


def _xls(data: bytes) -> list[Worksheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Rows:
        merged = [(column, top + 1, bottom) for top, bottom, column, _ in sheet.merged_cells]
        return _merged_cells_filled(([*map(value, row)] for row in sheet.get_rows()), merged)

    return [(sheet.name, bool(sheet.visibility), rows(sheet)) for sheet in book.sheets()]


def _merged_cells_filled(rows: Rows, merged: list[tuple[int, int, int]]) -> Rows:
    """A cell that is merged downwards counts on each of its rows that holds anything."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for column, top, bottom in merged:
        starts.setdefault(top, []).append((column, bottom))
    running: list[tuple[int, int, object]] = []
    for number, cells in enumerate(rows, start=1):
        if running and any(cell not in (None, "") for cell in cells):
            running = [span for span in running if span[1] >= number]
            cells = list(cells)
            for column, _, value in running:
                cells += [None] * (column + 1 - len(cells))
                cells[column] = value
        running += [
            (column, bottom, cells[column])
            for column, bottom in starts.get(number, ())
            if column < len(cells)
        ]
        yield cells

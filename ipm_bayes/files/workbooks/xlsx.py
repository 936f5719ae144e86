"""Excel's usual workbooks."""

import io
import re
import zipfile
from typing import Any

from ipm_bayes.files.workbooks.cells import (
    LAST_ROW,
    UNCALCULATED,
    Rows,
    Worksheet,
    merged_cells_filled,
)
from ipm_bayes.files.workbooks.percentages import as_shown

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_NEVER_CALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*>\s*'
    rb"<f[^<>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>"
)


def worksheets(data: bytes) -> list[Worksheet]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    archive = zipfile.ZipFile(io.BytesIO(data))
    return [
        (sheet.title, sheet.sheet_state != "visible", _rows(sheet, archive))
        for sheet in book.worksheets
    ]


def _rows(sheet: Any, archive: zipfile.ZipFile) -> Rows:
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
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            if number > LAST_ROW:
                raise ValueError("a row lies outside the sheet")
            values = [*map(_value, cells)]
            if number in uncalculated:
                values = [
                    UNCALCULATED if column in uncalculated[number] else value
                    for column, value in enumerate(values)
                ]
            yield values

    yield from merged_cells_filled(rows(), merged)


def _value(cell: Any) -> object:
    if type(value := cell.value) not in (int, float):
        return value
    try:
        return as_shown(value, cell.number_format or "")
    except IndexError:  # some programs name a style that they never define
        return value

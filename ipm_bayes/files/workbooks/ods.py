"""OpenDocument spreadsheets, as LibreOffice, Excel and Google Sheets save them.

A file says how often each cell and row repeats, so a few bytes can stand for a whole sheet. The
repeats are kept as counts, and written out only as the rows are asked for.
"""

import datetime
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import repeat
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from ipm_bayes.errors import InputError
from ipm_bayes.files.limits import Limits, require_size
from ipm_bayes.files.numbers import Percentage, readings
from ipm_bayes.files.words import is_missing
from ipm_bayes.files.workbooks.cells import (
    ERRORS,
    LAST_COLUMN,
    LAST_ROW,
    UNCALCULATED,
    Merge,
    Rows,
    Worksheet,
    merged_cells_filled,
)
from ipm_bayes.files.workbooks.percentages import in_hundredths

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "style", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CELL, _COVERED = f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#N/A|Err ?:\d+")
_SHOWN_PERCENT = re.compile(r"\D*(\d[\d.,]{0,30})[\s)]*%\D*|%\s*(\d[\d.,]*)")
_DURATION = re.compile(r"-?PT(\d+)H(\d+)M(\d+)")

_Run = tuple[int, int, object]  # the first column from 0, how many columns, and their value


@dataclass
class _Table:
    title: str = ""
    style: str = ""
    height: int = 0
    filled: list[tuple[int, int, list[_Run]]] = field(default_factory=list)  # as runs, of rows
    merged: list[Merge] = field(default_factory=list)


def worksheets(archive: zipfile.ZipFile, name: str, limits: Limits) -> list[Worksheet]:
    with archive.open("content.xml") as content:
        tables, hidden_styles = _tables(content, name)
    size = 0

    def rows(table: _Table) -> Rows:
        nonlocal size
        done = 0
        for first, count, runs in table.filled:
            cells: list[object] = []
            for column, width, value in runs:
                cells += [None] * (column - len(cells)) + [value] * width
            # At a byte a cell, the workbook may hold as much as a text file may.
            size += first - done + count * len(cells)
            require_size(f"{name}, with its repeated cells,", size, limits.file_bytes)
            yield from repeat((), first - done)
            yield from repeat(tuple(cells), count)
            done = first + count

    return [
        (table.title, table.style in hidden_styles, merged_cells_filled(rows(table), table.merged))
        for table in tables
    ]


def _tables(content: IO[bytes], name: str) -> tuple[list[_Table], set[str]]:
    """The sheets, and the names of the styles that hide a sheet."""
    tables, hidden_styles = list[_Table](), set[str]()
    table, runs, column = _Table(), list[_Run](), 0
    for element, parent in _elements(content):
        if element.tag in (_CELL, _COVERED):
            width = _count(element, "columns-repeated")
            # What lies under a merged cell is not shown.
            if element.tag == _CELL and (value := _value(element)) not in (None, ""):
                if column + width > LAST_COLUMN:
                    raise ValueError("a cell lies outside the sheet")
                runs.append((column, width, value))
                if (height := _count(element, "rows-spanned")) > 1:
                    table.merged.append((column, table.height + 1, table.height + height))
            column += width
        elif element.tag == f"{_TABLE}table-row":
            count = _count(element, "rows-repeated")
            if runs:
                if table.height + count > LAST_ROW:
                    raise ValueError("a row lies outside the sheet")
                table.filled.append((table.height, count, runs))
            table.height += count
            runs, column = [], 0
        elif element.tag == f"{_TABLE}table":
            table.title = element.get(f"{_TABLE}name", "")
            table.style = element.get(f"{_TABLE}style-name", "")
            if parent.tag == f"{_OFFICE}spreadsheet":
                tables.append(table)
            table = _Table()
        elif element.get(f"{_TABLE}display") == "false" and parent.tag == f"{_STYLE}style":
            hidden_styles.add(parent.get(f"{_STYLE}name", ""))
    if not tables:
        raise InputError(
            f"{name} is an OpenDocument file with no sheets. Copy its table into a spreadsheet."
        )
    return tables, hidden_styles


def _elements(content: IO[bytes]) -> Iterator[tuple[Element, Element]]:
    """Each element once it is whole, with its parent. Only cells come with what they hold."""
    parents, open_cells = [Element("document")], 0
    for event, element in iterparse(content, ("start", "end")):
        is_cell = element.tag in (_CELL, _COVERED)
        if event == "start":
            parents.append(element)
            open_cells += is_cell
            continue
        parents.pop()
        open_cells -= is_cell
        if not open_cells:
            yield element, parents[-1]
            del parents[-1][:]


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = [_text(child) for child in cell if child.tag == f"{_TEXT}p"]
    shown = "\n".join(paragraphs)
    is_formula = f"{_TABLE}formula" in cell.attrib
    if "error" in (kind, cell.get(_CALC_TYPE)) or (is_formula and _ERROR.fullmatch(shown)):
        # Errors are spelt in the program's language, and LibreOffice has some of its own.
        return shown if shown in ERRORS else "#N/A" if shown and is_missing(shown) else "#VALUE!"
    if kind in ("float", "percentage", "currency") and (text := cell.get(f"{_OFFICE}value")):
        return _number(float(text), kind, shown)
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "time" and (match := _DURATION.match(cell.get(f"{_OFFICE}time-value", ""))):
        return datetime.time(int(match[1]) % 24, int(match[2]) % 60, int(match[3]) % 60)
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if is_formula and kind != "string" and not paragraphs:
        return UNCALCULATED
    return cell.get(f"{_OFFICE}string-value") or shown


def _number(value: float, kind: str, shown: str) -> float:
    """The file keeps what each cell shows, which tells a % that scales from one that does not."""
    if match := _SHOWN_PERCENT.fullmatch(shown):
        meanings = [Percentage(value), in_hundredths(value)]
        if kind != "percentage":
            meanings.reverse()
        seen = readings(f"{match[1] or match[2]}%").values()
        return min(meanings, key=lambda it: min((abs(abs(it) - s) for s in seen if s), default=0))
    return Percentage(value) if kind == "percentage" else value


def _text(element: Element) -> str:
    if element.tag in _SPACES:
        return " "
    inner = (
        (_text(child) if child.tag.startswith(_TEXT) else "") + (child.tail or "")
        for child in element
    )
    return (element.text or "") + "".join(inner)

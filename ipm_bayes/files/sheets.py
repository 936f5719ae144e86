"""A file as sheets of raw cells: one for each worksheet, or for each way to split its text."""

import csv
import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ipm_bayes.errors import InputError
from ipm_bayes.files import workbooks
from ipm_bayes.files.encodings import decode
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.opening import (
    Limits,
    first_bytes,
    require_few_rows,
    require_file,
    require_size,
)

DELIMITERS = (",", ";", "\t", "|")
# Blank rows, and then one that holds something. A line may end inside quotation marks.
_FILLED_ROW = re.compile(
    rb'(?:[\s,;|]|"")*+(?:(?<![^\s,;|])"(?:[^"]++|"")*+"|[^\r\n"]++|")++|[\s\S]++()'
)


@dataclass(frozen=True)
class Sheet:
    name: str  # the place, for messages
    rows: Iterator[Sequence[object]]  # from row 1, blank ones included
    title: str = ""
    delimiter: str = ""
    hidden: bool = False
    size: int = 0  # how many of a worksheet's rows count towards the limit
    messages: Messages = field(default_factory=Messages)


@dataclass(frozen=True)
class Unpacked:
    """A text file that was taken from an archive."""

    name: str
    data: bytes


def text_sheets(name: str, data: bytes, limits: Limits) -> list[Sheet]:
    # Excel can pad a table with blank rows to the foot of its sheet.
    require_few_rows(name, max(data.count(b"\n"), data.count(b"\r")) - workbooks.LAST_ROW, limits)
    messages = Messages()
    # As bytes again, because StringIO would hold four bytes a letter.
    text = decode(data, name, messages).replace("\r\r\n", "\n").encode()
    if text.count(b"\n") > limits.rows or text.count(b"\r") > limits.rows:
        filled = (row for row in _FILLED_ROW.finditer(text) if row[1] is None)
        require_few_rows(name, sum(1 for _ in islice(filled, limits.rows + 2)) - 1, limits)
    marks = [mark for mark in DELIMITERS if mark.encode() in text] or [","]
    return [Sheet(name, _records(text, m, name), delimiter=m, messages=messages) for m in marks]


@contextmanager
def open_sheets(path: Path, limits: Limits) -> Iterator[list[Sheet]]:
    """The file's sheets, by its content and not its extension. `book.xlsx#Title` picks one."""
    path, wanted = _split_title(path)
    require_file(path, limits)
    data = first_bytes(path, -1 if path.is_file() else limits.file_bytes + 1)  # a pipe has no size
    require_size(str(path), len(data), limits.file_bytes)
    if not workbooks.is_workbook(data):
        if wanted:
            raise InputError(f"{path} is not a workbook, so it has no sheets. Remove '#{wanted}'.")
        sheets = text_sheets(str(path), data, limits)
        del data
        yield sheets
        return
    with workbooks.open_worksheets(data, str(path), limits, wanted) as worksheets:
        messages = Messages()
        yield [
            Sheet(f"{path}, sheet '{title}'", rows, title, "", hidden, size, messages)
            for title, hidden, rows, size in worksheets
        ]


def _split_title(path: Path) -> tuple[Path, str]:
    text = str(path)
    # Unlike pathlib, os.path does not raise on an impossible name, which `require_file` explains.
    if not os.path.exists(text):  # noqa: PTH110
        for position, letter in enumerate(text):
            if letter == "#" and os.path.isfile(text[:position]):  # noqa: PTH113
                return Path(text[:position]), text[position + 1 :]
    return path, ""


def _records(text: bytes, delimiter: str, name: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    row = 0
    try:
        for record in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            row += 1
            yield record
    except csv.Error as error:
        raise InputError(
            f"{name}, row {row + 1}: a cell never ends. Close or remove its quotation mark."
        ) from error

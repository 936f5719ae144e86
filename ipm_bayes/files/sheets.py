"""A file as sheets of raw cells: one for each worksheet, or for each way to split its text."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ipm_bayes.errors import InputError
from ipm_bayes.files import workbooks
from ipm_bayes.files.encodings import Decoded, decode
from ipm_bayes.files.limits import Limits, require_file, require_size, too_many_rows, unreadable

DELIMITERS = (",", ";", "\t", "|")


@dataclass(frozen=True)
class Sheet:
    name: str  # the place, for messages
    rows: Iterator[Sequence[object]]  # from row 1, blank ones included
    title: str = ""
    delimiter: str = ""
    hidden: bool = False
    decoded: Decoded | None = None


@dataclass(frozen=True)
class Unpacked:
    """A text file that was taken from an archive."""

    name: str
    data: bytes


def text_sheets(name: str, data: bytes, limits: Limits) -> list[Sheet]:
    # Excel can pad a table with blank rows to the foot of its sheet.
    if max(data.count(b"\n"), data.count(b"\r")) > limits.rows + workbooks.LAST_ROW:
        raise too_many_rows(name, limits)
    decoded = decode(data, name)
    # As bytes again, because StringIO would hold four bytes a letter.
    text = decoded.text.replace("\r\r\n", "\n").encode()
    note = decoded._replace(text="")
    return [
        Sheet(name, _records(text, mark, name), delimiter=mark, decoded=note) for mark in DELIMITERS
    ]


@contextmanager
def open_sheets(path: Path, limits: Limits) -> Iterator[list[Sheet]]:
    """The file's sheets, by its content and not its extension. `book.xlsx#Title` picks one."""
    path, wanted = _split_title(path)
    require_file(path, limits)
    try:
        with path.open("rb") as file:
            data = file.read(limits.file_bytes + 1 if not path.is_file() else -1)
    except OSError as error:
        raise unreadable(path, error) from error
    require_size(str(path), len(data), limits.file_bytes)
    if not workbooks.is_workbook(data):
        if wanted:
            raise InputError(f"{path} is not a workbook, so it has no sheets. Remove '#{wanted}'.")
        sheets = text_sheets(str(path), data, limits)
        del data
        yield sheets
        return
    with workbooks.open_worksheets(data, str(path), limits, wanted) as worksheets:
        yield [
            Sheet(f"{path}, sheet '{title}'", rows, title=title, hidden=hidden)
            for title, hidden, rows in worksheets
        ]


def _split_title(path: Path) -> tuple[Path, str]:
    text = str(path)
    try:
        if "#" in text and not path.exists():
            for position, letter in enumerate(text):
                if letter == "#" and Path(text[:position]).is_file():
                    return Path(text[:position]), text[position + 1 :]
    except OSError as error:
        raise unreadable(path, error) from error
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

"""Excel's workbooks as rows of cells.

python-calamine reads more formats, but gives no number formats, and so cannot tell 5.9% from 0.059.
It also leaves errors and uncalculated formulas blank.
"""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ipm_bayes.errors import InputError, suggest
from ipm_bayes.files.limits import Limits, require_unpacked_size
from ipm_bayes.files.workbooks import xls, xlsx
from ipm_bayes.files.workbooks.cells import ERRORS, LAST_ROW, UNCALCULATED, Rows, Worksheet

__all__ = [
    "ERRORS",
    "LAST_ROW",
    "UNCALCULATED",
    "ArchiveError",
    "is_workbook",
    "is_zipped_workbook",
    "open_worksheets",
]

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STRICT = b"//purl.oclc.org/ooxml/spreadsheetml/"


class ArchiveError(InputError):
    """A zip that is no workbook. The caller may know from its members what it is."""

    def __init__(self, fault: str, name: str = "", members: Sequence[str] = ()) -> None:
        super().__init__(fault)
        self.name, self.members = name, members


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def is_zipped_workbook(members: Sequence[str]) -> bool:
    return not {"[Content_Types].xml", "content.xml", "encrypted-package"}.isdisjoint(members)


@contextmanager
def open_worksheets(
    data: bytes, name: str, limits: Limits, wanted: str
) -> Iterator[list[Worksheet]]:
    with warnings.catch_warnings():
        # These are about styles and drop-down lists, which do not change a value.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _damage_reported(name):
            sheets = _worksheets(data, name, limits)
        titles = [title for title, _, _ in sheets]
        if wanted and wanted not in titles:
            raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, titles)}")
        yield [
            (title, hidden, _guarded(rows, name))
            for title, hidden, rows in sheets
            if wanted in ("", title)
        ]


def _worksheets(data: bytes, name: str, limits: Limits) -> list[Worksheet]:
    if data.startswith(_OLD_OFFICE):
        return xls.worksheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    require_unpacked_size(name, archive.infolist(), limits)
    if not is_zipped_workbook(members := archive.namelist()):
        fault = f"{name} is a zip archive, not a table. Unpack it and name the table."
        raise ArchiveError(fault, name, members)
    if kind := _other_kind(archive):
        raise InputError(
            f"{name} is {kind}, which is not read. Open it, and save it as an ordinary Excel "
            "workbook (.xlsx)."
        )
    return xlsx.worksheets(data)


def _other_kind(archive: zipfile.ZipFile) -> str:
    members = archive.namelist()
    if "xl/workbook.bin" in members:
        return "a binary workbook (.xlsb)"
    if "[Content_Types].xml" not in members:
        return "an OpenDocument file (.ods)"
    if "xl/workbook.xml" in members and _STRICT in archive.read("xl/workbook.xml"):
        return "a Strict Open XML workbook"
    return ""


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise nearly every kind on a damaged file
        raise InputError(
            f"{name} cannot be opened as an Excel workbook: it is damaged, has a "
            "password or is of another kind. Open it, and save it as .xlsx or CSV without a "
            "password."
        ) from error


def _guarded(rows: Rows, name: str) -> Rows:
    with _damage_reported(name):
        yield from rows

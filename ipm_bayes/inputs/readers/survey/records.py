"""A survey's Stata, SPSS and CSV files, loose or zipped. Only the wanted variables are read."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ipm_bayes._progress import notice
from ipm_bayes.errors import InputError, require_known
from ipm_bayes.files.columns import Column
from ipm_bayes.files.encodings import ungarbled
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.opening import (
    EXPORTS,
    MEGABYTE,
    RECORDS,
    first_bytes,
    members,
    open_archive,
    require_file,
    require_size,
    require_unpacked_size,
)
from ipm_bayes.files.sheets import Unpacked, text_sheets
from ipm_bayes.files.tables import read_table
from ipm_bayes.files.words import is_missing, listed, tidy

_STATA_VERSIONS = (104, 105, 108, 110, 111, 113, 114, 115)
_SAS_MARK = bytes(12) + b"\xc2\xea\x81\x60"
_MOST_RECORDS = 2_000_000
_MOST_NESTED_ZIPS = 3
_SLOW_TEXT = 10 * MEGABYTE
_ROWS_ABOVE_HEADER = 20
_CURE = "Download the survey for Stata (DTA)."


class Role(NamedTuple):
    """One of a survey's files."""

    title: str
    pattern: str  # finds it among a zip's files, by a name in lower case with no extension
    takes_csv: bool = False

    @property
    def formats(self) -> str:
        return "Stata, SPSS or CSV" if self.takes_csv else "Stata or SPSS"


class LabelledRecords:
    """An open Stata or SPSS file."""

    def __init__(self, path: Path, name: str, is_spss: bool) -> None:
        self.path, self.name, self.is_spss = path, name, is_spss
        _, self.meta = self._read(metadataonly=True)
        if (self.meta.number_rows or 0) > _MOST_RECORDS:
            raise InputError(f"{name} has over {_MOST_RECORDS:,} records. Give a single survey.")
        self.held = {variable.lower(): variable for variable in self.meta.column_names if variable}

    def _read(self, **options: Any) -> tuple[pd.DataFrame, Any]:
        import pyreadstat

        read = pyreadstat.read_sav if self.is_spss else pyreadstat.read_dta
        # SPSS marks codes such as 9 as missing, where Stata keeps them.
        options |= {"user_missing": self.is_spss, "disable_datetime_conversion": True}
        try:
            try:
                return read(str(self.path), **options)
            except (UnicodeError, pyreadstat.ReadstatError):  # labels in an undeclared code page
                return read(str(self.path), encoding="latin1", **options)
        except Exception as error:
            raise InputError(f"{self.name} is damaged or cut short. Download it again.") from error

    def load(self, variables: Iterable[str], texts: Collection[str] = ()) -> pd.DataFrame:
        frame, _ = self._read(usecols=sorted(set(variables)))
        if frame.empty:
            raise InputError(f"{self.name} has no records. Download it again.")
        for name in frame.select_dtypes(exclude="number"):
            frame[name] = frame[name].map(_as_written, na_action="ignore")
        return frame

    def labels(self, variable: str) -> dict[float, str]:
        labels = self.meta.variable_value_labels.get(variable, {})
        return {_as_written(code): tidy(_as_written(text)) for code, text in labels.items()}


def _as_written(cell: Any) -> Any:
    """Stata before version 14 declares no encoding, so its UTF-8 arrives as a code page."""
    return ungarbled(cell, "cp1252", "latin-1") if isinstance(cell, str) else cell


class TextRecords:
    """An open CSV file."""

    def __init__(self, path: Path, name: str, messages: Messages) -> None:
        require_size(name, size := path.stat().st_size, RECORDS.file_bytes)
        if size > _SLOW_TEXT:
            notice(f"Reading {name} ({size // MEGABYTE:,} MB).")
        self.name, self.messages = name, messages
        self.source = Unpacked(name, first_bytes(path, -1))
        # The headings are the row with the most names, however its cells are separated.
        rows: list[list[str]] = [[]]
        for sheet in text_sheets(name, self.source.data, RECORDS):
            with suppress(InputError):  # the wrong separator can leave a quotation open
                for row in islice(sheet.rows, _ROWS_ABOVE_HEADER):
                    rows.append([cell for cell in map(tidy, row) if cell.isidentifier()])
        self.held = {cell.lower(): cell for cell in max(rows, key=lambda row: len(set(row)))}

    def load(self, variables: Iterable[str], texts: Collection[str] = ()) -> pd.DataFrame:
        """All the variables are numbers, apart from the `texts`."""
        columns = [
            Column(name, "text" if name in texts else "number") for name in dict.fromkeys(variables)
        ]
        table = read_table(self.source, columns, defer_faults=True)
        if table.faults:  # one is enough, and more would show records
            raise InputError(f"{table.faults[0]} Use the survey's own file, with numeric codes.")
        self.messages.remarks += [said for said in table.remarks if "columns headed" not in said]
        return table.frame

    def labels(self, variable: str) -> dict[float, str]:
        return {}


Records = LabelledRecords | TextRecords


def own_names(overrides: Mapping[str, str], kind: str, known: Iterable[str]) -> dict[str, str]:
    """The user's variables by the standard ones that they stand for, all in lower case."""
    names = {standard.strip().lower(): own.strip().lower() for standard, own in overrides.items()}
    for standard in names:
        require_known(f"{kind} variable", standard, known)
    return names


def codes(columns: pd.DataFrame, name: str) -> pd.Series:
    """A variable's numeric codes."""
    raw = columns.iloc[:, 0]
    values = pd.to_numeric(raw, errors="coerce").astype(float)
    if not all(is_missing(tidy(cell)) for cell in raw[values.isna()].dropna().unique()):
        raise InputError(f"{name}: {raw.name} holds text. Use a file with its numeric codes.")
    return values


class AbsentError(InputError):
    """No file is named for the role."""


@contextmanager
def open_records(
    path: Path, role: Role, messages: Messages, by_name: bool = False
) -> Iterator[Records]:
    """The file by its content, or the one for this role in a zip, which may hold further zips.

    A zip's only file is taken whatever its name, unless it is sought `by_name`.
    """
    require_file(path, EXPORTS)
    name = str(path)
    # The folder is private to this user, and goes as soon as the file is read.
    with tempfile.TemporaryDirectory() as folder:
        for depth in range(_MOST_NESTED_ZIPS):
            if not first_bytes(path).startswith(b"PK"):
                break
            unpacked = Path(folder, str(depth))
            try:
                with open_archive(path) as archive:
                    member, by_name = _member(archive, name, role, by_name)
                    require_unpacked_size(name, [member], EXPORTS)
                    with archive.open(member) as packed, unpacked.open("wb") as file:
                        shutil.copyfileobj(packed, file)
            except InputError as error:  # an inner zip has a name that the user knows
                raise type(error)(str(error).replace(str(path), name)) from None
            path, name = unpacked, f"{name}, {member.filename}"
        if by_name:
            raise AbsentError(name)
        yield _opened(path, name, role, messages)


def _opened(path: Path, name: str, role: Role, messages: Messages) -> Records:
    start = first_bytes(path)
    is_spss = start.startswith((b"$FL2", b"$FL3"))
    is_old_stata = len(start) > 3 and start[0] in _STATA_VERSIONS and start[1] in (1, 2)
    if is_spss or is_old_stata or start.startswith(b"<stata_dta>"):
        return LabelledRecords(path, name, is_spss)
    if role.takes_csv and not start.startswith((_SAS_MARK, b"PK", b"%PDF")):
        return TextRecords(path, name, messages)
    raise InputError(f"{name} is not a {role.formats} file. {_CURE}")


def _member(
    archive: zipfile.ZipFile, name: str, role: Role, by_name: bool
) -> tuple[zipfile.ZipInfo, bool]:
    """The role's file in the best format, and whether its name is still sought inside it."""
    usable = [
        (re.sub(r"(\.(dta|sav|csv|zip))+$", "", short), suffix == ".zip", member)
        for suffix in (".dta", ".sav", *[".csv"] * role.takes_csv, ".zip")  # labelled ones first
        for short, member in members(archive)
        if short.endswith(suffix)
    ]
    named = [file for file in usable if re.search(role.pattern, file[0])]
    if by_name and not named and [is_zip for _, is_zip, _ in usable] != [True]:
        raise AbsentError(name)
    if not usable:
        raise InputError(f"{name} holds no {role.formats} file. {_CURE}")
    matching = [file for file in named or usable if not file[1]] or named or usable
    if len({stem for stem, _, _ in matching}) > 1:
        raise InputError(
            f"{name} holds {listed(member.filename for _, _, member in matching)}. "
            f"Unpack it and name the {role.title} file."
        )
    return matching[0][2], by_name and not named

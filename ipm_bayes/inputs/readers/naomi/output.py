"""The files of Naomi's output, in its zip or unpacked."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import IO

from ipm_bayes.errors import InputError
from ipm_bayes.files.archives import first_bytes, members, open_archive
from ipm_bayes.files.limits import (
    EXPORTS,
    INPUT_TABLE,
    RECORDS,
    require_file,
    require_size,
    require_unpacked_size,
    unreadable,
)
from ipm_bayes.files.sheets import Unpacked
from ipm_bayes.files.words import squeezed
from ipm_bayes.files.workbooks import is_zipped_workbook

_INDICATORS = "indicators.csv"
_LONGEST_LINE = 100_000


class Output:
    """A zip, or with no `archive` the file of indicators and those beside it."""

    def __init__(self, path: Path, archive: zipfile.ZipFile | None = None) -> None:
        self._path, self._archive, self._name = path, archive, str(path)
        self._members = members(archive) if archive else []
        if archive:
            found = self._named(_INDICATORS)
            if len(found) != 1:
                raise InputError(
                    f"{path} holds {len(found) or 'no'} files named {_INDICATORS}, and should hold "
                    "one. Give the zip of outputs that Naomi makes for Spectrum."
                )
            require_unpacked_size(str(path), found, EXPORTS)
            self._name = f"{path}, {found[0].filename}"

    @cached_property
    def headings(self) -> set[str]:
        """Those of the indicators, squeezed. Empty unless they begin a file of ordinary lines."""
        with self._opened() as file:
            line = file.readline(_LONGEST_LINE).decode(errors="replace").rstrip()
        found = set(map(squeezed, re.split("[,;\t|]", line)))
        return found if "areaid" in found and not re.search("[\0\r]", line) else set()

    def indicators(self, wanted: re.Pattern[bytes]) -> Path | Unpacked:
        """The table, with blanks for lines that are not wanted, which keep the rows' numbers.

        Those lines are most of a file that can reach gigabytes.
        """
        if not self._archive and not self.headings:
            return self._path  # as a spreadsheet saved it
        kept = bytearray()
        with self._opened() as file:
            for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE), b"")):
                if len(line) == _LONGEST_LINE or number > EXPORTS.rows:
                    raise InputError(
                        f"{self._name} is not a table as Naomi writes it. Download it again."
                    )
                # The first row is kept too, so that a file of other ages does not pass for empty.
                if number < 2 or wanted.search(line):
                    kept += line
                    require_size(self._name, len(kept), RECORDS.file_bytes)
                else:
                    kept += b"\n"
        return Unpacked(self._name, bytes(kept))

    def holds(self, name: str) -> bool:
        return bool(self._named(name)) if self._archive else self._path.with_name(name).is_file()

    def labels(self, name: str) -> Unpacked:
        if not self.holds(name):
            raise InputError(
                f"{self._name} was saved without labels, and {name}, which holds them, is not "
                "beside it. Give Naomi's whole zip, or the folder that it unpacks to."
            )
        if self._archive:
            member = self._named(name)[0]
            require_unpacked_size(f"{self._path}, {name}", [member], INPUT_TABLE)
            return Unpacked(f"{self._path}, {name}", self._archive.read(member))
        require_file(path := self._path.with_name(name), INPUT_TABLE)
        return Unpacked(name, first_bytes(path, -1))

    def _named(self, name: str) -> list[zipfile.ZipInfo]:
        return [member for found, member in self._members if found == name]

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        if self._archive:
            with self._archive.open(self._named(_INDICATORS)[0]) as member:
                yield member
            return
        try:
            with self._path.open("rb") as file:
                yield file
        except OSError as error:
            raise unreadable(self._path, error) from error


@contextmanager
def open_output(path: Path) -> Iterator[Output]:
    if path.is_dir():
        path /= _INDICATORS
    require_file(path, EXPORTS)
    if first_bytes(path).startswith(b"PK"):
        with open_archive(path) as archive:
            if not is_zipped_workbook(archive.namelist()):
                yield Output(path, archive)
                return
    yield Output(path)

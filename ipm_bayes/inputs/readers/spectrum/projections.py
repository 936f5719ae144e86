"""The projections in a PJNZ file, or in a zip or folder of them."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import TypeVar

from ipm_bayes.errors import InputError
from ipm_bayes.files.archives import first_bytes, members, open_archive
from ipm_bayes.files.encodings import decode
from ipm_bayes.files.limits import MEGABYTE, RECORDS, require_file
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import counted, listed, quoted
from ipm_bayes.inputs.readers.spectrum.blocks import Projection, parse_projection

_MOST_FILES = 500
_MOST_PJNZ_BYTES = 200 * MEGABYTE
# The .DP file of a real projection has about 2 to 11 MB.
_MOST_BYTES = {".dp": 100 * MEGABYTE, ".pjn": 5 * MEGABYTE}
_ZIP_START = b"PK\x03\x04"
_DOCUMENTS = (".xlsx", ".xlsm", ".docx", ".pptx", ".ods", ".odt")  # which are zips too
_CURE = "Give a .PJNZ file as Spectrum saves it, or a zip of one for each region."

_File = TypeVar("_File")


def read_projections(path: Path, messages: Messages) -> list[Projection]:
    unpacker = _Unpacker(path, messages)
    if path.is_dir():
        files = [file for file in sorted(path.glob("[!.]*")) if file.suffix.lower() == ".pjnz"]
        _require_few(path, len(files))
        found = [projection for file in _in_turn(files) for projection in unpacker.from_file(file)]
    else:
        found = unpacker.from_file(path)
    if not found:
        raise InputError(f"{path} holds no Spectrum projection. {_CURE}")
    return found


def _in_turn(files: list[_File]) -> Iterable[_File]:
    from ipm_bayes._progress import MANY_PROVINCES, progress  # would slow every `check`

    return progress(files, "Reading regions", show=len(files) > MANY_PROVINCES)


def _require_few(path: Path, count: int) -> None:
    if count > _MOST_FILES:
        raise InputError(f"{path} holds {count:,} files, and the limit is {_MOST_FILES}. {_CURE}")


def _ending_in(archive: zipfile.ZipFile, ending: str) -> list[zipfile.ZipInfo]:
    return [member for name, member in members(archive) if name.endswith(ending)]


def _may_be_region(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bool:
    if name.endswith(_DOCUMENTS):
        return False
    with archive.open(member) as file:
        return file.read(len(_ZIP_START)) == _ZIP_START


@contextmanager
def _inner_archive(data: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name} is damaged. Replace it with a sound copy.") from error


class _Unpacker:
    """Counts the bytes of every level of zip against one limit."""

    def __init__(self, path: Path, messages: Messages) -> None:
        self.path, self.messages, self.bytes_left = path, messages, RECORDS.unpacked_bytes

    def from_file(self, path: Path) -> list[Projection]:
        require_file(path, RECORDS)
        if not first_bytes(path).startswith(b"PK"):
            raise InputError(f"{path} is not a Spectrum file, since it is not a zip. {_CURE}")
        with open_archive(path) as archive:
            _require_few(path, len(members(archive)))
            if _ending_in(archive, ".dp"):
                return [self._projection(archive, str(path), path.stem)]
            return list(self._regions(archive, path))

    def _regions(self, archive: zipfile.ZipFile, path: Path) -> Iterator[Projection]:
        files = [(name, member) for name, member in members(archive) if not member.is_dir()]
        files.sort(key=lambda file: file[0])
        if len({member.filename for _, member in files}) < len(files):
            raise InputError(f"{path} holds two files of one name. Give each region's its own.")
        skipped = []
        for short, member in _in_turn(files):
            name, projection = f"{path}, {member.filename}", None
            # To pass over a damaged region would leave the nation short.
            if short.endswith(".pjnz") or _may_be_region(archive, member, short):
                data = self._bytes(archive, member, str(path), _MOST_PJNZ_BYTES)
                with _inner_archive(data, name) as inner:
                    if _ending_in(inner, ".dp") or short.endswith(".pjnz"):
                        stem = PurePosixPath(member.filename.replace("\\", "/")).stem
                        projection = self._projection(inner, name, stem)
            if projection:
                yield projection
            else:
                skipped.append(quoted(member.filename))
        if skipped and len(skipped) < len(files):
            self.messages.remarks.append(
                f"{path}: skipped {counted(len(skipped), 'file')} with no projection: "
                f"{listed(skipped)}."
            )

    def _projection(self, archive: zipfile.ZipFile, name: str, stem: str) -> Projection:
        data = {}
        for ending, most in _MOST_BYTES.items():
            found = _ending_in(archive, ending)
            if len(found) != 1:
                raise InputError(
                    f"{name} holds {len(found) or 'no'} {ending.upper()} files, and should hold "
                    f"one. {_CURE}"
                )
            data[ending] = self._bytes(archive, found[0], name, most)
        header = decode(data[".pjn"], f"The .PJN file of {name}", self.messages)
        return parse_projection(data[".dp"].decode("utf-8-sig", "replace"), header, name, stem)

    def _bytes(
        self, archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str, most: int
    ) -> bytes:
        self.bytes_left -= member.file_size
        for what, is_past, limit in (
            (f"{name}, {member.filename}", member.file_size > most, most),
            (self.path, self.bytes_left < 0, RECORDS.unpacked_bytes),
        ):
            if is_past:
                raise InputError(
                    f"{what}, once unpacked, is larger than the limit of {limit // MEGABYTE:,} MB. "
                    f"{_CURE}"
                )
        with archive.open(member) as file:
            return file.read(member.file_size)  # with no size, zipfile inflates all and then cuts

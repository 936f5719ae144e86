"""Zip archives that hold one file that we want."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from lzma import LZMAError
from pathlib import Path, PurePosixPath

from ipm_bayes.errors import InputError
from ipm_bayes.files.limits import unreadable

_DAMAGE = (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, RuntimeError, OSError, ValueError)


def first_bytes(path: Path, count: int = 16) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise unreadable(path, error) from error


@contextmanager
def open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} cannot be unpacked: it is damaged or has a password, or the disk is full. "
            "Download it again, or unpack it yourself."
        ) from error


def members(archive: zipfile.ZipFile) -> list[tuple[str, zipfile.ZipInfo]]:
    """Each file's name in lower case, without folders and without the shadows that macOS adds."""
    named = [
        (PurePosixPath(member.filename.replace("\\", "/")).name.lower(), member)
        for member in archive.infolist()
    ]
    return [(name, member) for name, member in named if not name.startswith("._")]

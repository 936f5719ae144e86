"""Opening a user's file or zip archive: its path, and how much of it we agree to read."""

import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from lzma import LZMAError
from pathlib import Path, PurePosixPath

from ipm_bayes.errors import InputError


def user_path(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises on `~$book.xlsx`)


def without_folders(sentences: Iterable[str], sources: Iterable[object]) -> list[str]:
    """Remarks go into saved fits and reports, where a file's name is enough.

    Sources that are not paths are passed over. Faults keep the path that the user typed.
    """
    paths = [user_path(source) for source in sources if isinstance(source, str | os.PathLike)]
    files = {path.parent / path.name.partition("#")[0] for path in paths}  # less any `#Sheet`
    shortened = list(sentences)
    # Longest first, since one path can end in another.
    for file in sorted(files, key=lambda file: -len(str(file))):
        if file.name:
            shortened = [sentence.replace(str(file), file.name) for sentence in shortened]
    return shortened


MEGABYTE = 1_000_000


@dataclass(frozen=True)
class Limits:
    rows: int
    file_bytes: int
    unpacked_bytes: int


INPUT_TABLE = Limits(rows=200_000, file_bytes=50 * MEGABYTE, unpacked_bytes=200 * MEGABYTE)
RECORDS = Limits(rows=5_000_000, file_bytes=500 * MEGABYTE, unpacked_bytes=1_000 * MEGABYTE)
EXPORTS = Limits(rows=20_000_000, file_bytes=8_000 * MEGABYTE, unpacked_bytes=8_000 * MEGABYTE)


def require_file(path: Path, limits: Limits) -> None:
    """Refuse what is absent, a folder or too large, before any of it is read."""
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from error
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    require_size(str(path), size, limits.file_bytes)


def require_size(name: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{name} is larger than the limit of {most // MEGABYTE:,} MB. "
            "Check that it is the right file, and keep only the table in it."
        )


def require_unpacked_size(name: str, members: Iterable[zipfile.ZipInfo], limits: Limits) -> None:
    # zipfile never yields more than a member declares, so the declared sizes can be trusted.
    size = sum(member.file_size for member in members)
    require_size(f"{name}, once unpacked,", size, limits.unpacked_bytes)


def require_few_rows(name: str, count: int, limits: Limits) -> None:
    if count > limits.rows:
        raise InputError(
            f"{name} has more than the limit of {limits.rows:,} rows. "
            "Check that it is the right table, or split the work."
        )


def unreadable(path: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    cure = "Close it if another program holds it." if isinstance(error, PermissionError) else ""
    return InputError(f"Cannot read {path}: {cause}. {cure or 'Check the name and the folder.'}")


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

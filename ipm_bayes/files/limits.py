"""How much we agree to read."""

import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ipm_bayes.errors import InputError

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

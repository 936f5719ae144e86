"""The record in each finished fit's folder, from which a batch resumes."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from ipm_bayes.files.writing import results_folder

# Last in the alphabet, so that it enters the folder after the files that it vouches for.
RECORD = "written_by_batch.json"


class Record(NamedTuple):
    recipe: dict[str, Any]
    digests: dict[str, str]  # of each file
    converged: bool
    warnings: list[str]


class Finished(NamedTuple):
    """A fit, as a worker sends it back."""

    files: dict[str, bytes]
    converged: bool
    warnings: list[str]


def store(
    folder: Path, finished: Finished, recipe: dict[str, Any], replaces: tuple[str, ...]
) -> Record:
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in finished.files.items()}
    record = Record(recipe, digests, finished.converged, finished.warnings)
    with results_folder(folder, replaces) as staging:
        for name, data in finished.files.items():
            (staging / name).write_bytes(data)
        (staging / RECORD).write_text(json.dumps(record._asdict(), indent=2), encoding="utf-8")
    return record


def read_record(folder: Path) -> Record | None:
    try:
        record = Record(**json.loads((folder / RECORD).read_text(encoding="utf-8")))
        whole = isinstance(record.recipe["seed"], int) and isinstance(record.digests, dict)
    except (OSError, ValueError, TypeError, KeyError):
        return None
    return record if whole else None


def changes_since(record: Record, recipe: dict[str, Any], folder: Path) -> list[str]:
    """What differs from when the fit was made. With nothing, the fit can be kept."""
    if changed := [key for key, value in recipe.items() if record.recipe.get(key) != value]:
        return changed
    return [name for name, digest in record.digests.items() if _digest(folder / name) != digest]


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None

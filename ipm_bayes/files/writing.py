"""Writing files so that nothing is left half-written and users' text stays text."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ipm_bayes.errors import InputError

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
FORMULA_START = r"'*[=+\-@\t\r]"


def csv_text(table: pd.DataFrame, digits: int = 10) -> str:
    """The table as CSV, with an apostrophe before any text that looks like a formula."""
    safe = table.copy()
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            safe[name] = (
                table[name].astype(object).replace(f"^({FORMULA_START})", r"'\1", regex=True)
            )
    return safe.to_csv(index=False, lineterminator="\n", float_format=f"%.{digits}g")


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    """Write the table whole or not at all."""
    text = csv_text(table)
    with atomic_file(path) as draft:
        # Excel needs the byte-order mark to read accents; plain ASCII is better without it.
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


@contextmanager
def atomic_file(path: str | Path) -> Iterator[Path]:
    """Yield a draft path that replaces `path` in one step when the block succeeds."""
    path = Path(path)
    with _staging_folder(path.parent, path) as staging:
        draft = staging / path.name
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)


@contextmanager
def results_folder(
    folder: str | Path, replaces: Iterable[str], inputs: Iterable[object] = ()
) -> Iterator[Path]:
    """Yield a staging folder whose files enter `folder` when the block succeeds.

    `replaces` names every file that an earlier run may have left. They all go before any new
    file arrives, so the folder never mixes two runs. Other files stay. Enter the block before
    long work, so that an unwritable folder is reported at once, as is any of the run's `inputs`
    that is among those files.
    """
    folder, replaces = Path(folder), list(replaces)
    protect_inputs(inputs, [folder / name for name in replaces])
    with _staging_folder(folder, folder) as staging:
        yield staging
        fresh = sorted(file.name for file in staging.iterdir())
        _set_aside([folder / name for name in sorted({*replaces, *fresh})], staging / ".earlier")
        for name in fresh:
            (staging / name).replace(folder / name)


def protect_inputs(inputs: Iterable[object], outputs: Sequence[Path]) -> None:
    """Refuse a run whose results would replace, or clear away, a file that it reads."""
    # Unlike pathlib, os.path does not raise on an impossible name, which the reader will explain.
    for path in (os.path.expanduser(str(name)) for name in inputs if name):  # noqa: PTH111
        if os.path.exists(path) and any(f.exists() and f.samefile(path) for f in outputs):  # noqa: PTH110
            raise InputError(
                f"{path} is one of the files to read, and the results would replace it. "
                "Choose another --out."
            )


def _set_aside(files: list[Path], aside: Path) -> None:
    """Move all of the files or none: Windows refuses to move one that is open in Excel."""
    aside.mkdir()
    try:
        for file in files:
            if file.is_dir():
                raise IsADirectoryError(0, f"{file.name} is a folder")
            if file.exists():
                file.replace(aside / file.name)
    except OSError:
        for moved in aside.iterdir():
            moved.replace(files[0].parent / moved.name)
        raise


@contextmanager
def _staging_folder(parent: Path, target: Path) -> Iterator[Path]:
    is_new = not parent.exists()
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=parent) as staging:
            yield Path(staging)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Close it if it is open in another program, or choose another place."
        ) from error
    finally:
        if is_new and parent.is_dir() and not any(parent.iterdir()):
            parent.rmdir()

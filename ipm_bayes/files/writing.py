"""Writing files so that nothing is left half-written and users' text stays text."""

import errno
import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ipm_bayes.errors import InputError

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
FORMULA_START = r"'*[=+\-@\t\r]"
_NETCDF_LABEL_BYTES = 2**21  # ample for what describes a file's variables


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


def write_netcdf(tree: Any, path: str | Path) -> None:
    """Write an xarray `DataTree` whole or not at all."""
    from ipm_bayes.files.netcdf import write_tree  # slow to import

    with atomic_file(path) as draft:
        # HDF5 crashes the process if the disk fills while it writes.
        _require_room(draft, int(1.1 * tree.nbytes) + _NETCDF_LABEL_BYTES)
        write_tree(tree, draft)


def _require_room(path: Path, size: int) -> None:
    if shutil.disk_usage(path.parent).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with path.open("wb") as trial:  # only this shows a quota, or a limit on the size of a file
        trial.truncate(size)
        if hasattr(os, "posix_fallocate"):
            try:
                os.posix_fallocate(trial.fileno(), 0, size)
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    raise
    path.unlink()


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
        move_in(staging, folder, replaces)


def protect_inputs(inputs: Iterable[object], outputs: Sequence[Path]) -> None:
    """Refuse a run whose results would replace, or clear away, a file that it reads."""
    # Unlike pathlib, os.path does not raise on an impossible name, which the reader will explain.
    for path in (os.path.expanduser(str(name)) for name in inputs if name):  # noqa: PTH111
        if os.path.exists(path) and any(os.path.exists(f) and f.samefile(path) for f in outputs):  # noqa: PTH110
            raise InputError(
                f"{path} is one of the files to read, and the results would replace it. "
                "Choose another --out."
            )


def require_writable(folder: str | Path) -> None:
    """Refuse, before long work, a folder that cannot take its results.

    Only trying shows that: on Windows, `os.access` says that every folder is writable.
    """
    with _staging_folder(Path(folder), Path(folder)):
        pass


def move_in(source: Path, folder: Path, replaces: Iterable[str]) -> None:
    """Put the files of `source` in place of an earlier run's, on the same disk.

    All move or none does: Windows refuses to move a file that is open in Excel.
    """
    fresh = sorted(file.name for file in source.iterdir())
    earlier = [folder / name for name in sorted({*replaces, *fresh}) if (folder / name).exists()]
    for file in earlier:
        if file.is_dir():
            raise IsADirectoryError(0, f"{file.name} is a folder")
    with uninterrupted():
        aside = _new_folder(folder, "earlier")
        moves = [(file, aside / file.name) for file in earlier]
        moves += [(source / name, folder / name) for name in fresh]
        for done, (old, new) in enumerate(moves):
            try:
                old.replace(new)
            except OSError:
                for old, new in reversed(moves[:done]):
                    new.replace(old)
                aside.rmdir()
                raise
        shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect only when this block ends."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(usual := signal.getsignal(signal.SIGINT)):
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda *press: pressed.append(press))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        usual(*pressed[0])


def _new_folder(parent: Path, purpose: str) -> Path:
    """Not by `tempfile`. On Windows that gives a folder whose files only their owner can read,
    even once they are moved out, and tries name after name where it may not write.
    """
    folder = parent / f".{purpose}-{os.urandom(4).hex()}"
    folder.mkdir()
    return folder


@contextmanager
def _staging_folder(parent: Path, target: Path) -> Iterator[Path]:
    # Unlike pathlib, os.path does not raise inside a folder that may not be read.
    is_new = not os.path.exists(parent)  # noqa: PTH110
    try:
        parent.mkdir(parents=True, exist_ok=True)
        staging = _new_folder(parent, "writing")
        try:
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Close it if it is open in another program, or choose another place."
        ) from error
    finally:
        if is_new:
            with suppress(OSError):  # it holds something
                parent.rmdir()

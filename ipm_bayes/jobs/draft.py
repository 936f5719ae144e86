"""Writing the results of long work, so that nothing that fails afterwards costs the draws."""

import os
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from ipm_bayes.errors import SamplingError
from ipm_bayes.files.writing import (
    move_in,
    protect_inputs,
    require_writable,
    results_folder,
    uninterrupted,
    write_csv,
)

Result = TypeVar("Result")

UNFINISHED = "unfinished"  # starts the name of a draft's folder


class Steps:
    """Steps of which any may fail without stopping the others. Ctrl-C skips the rest.

    Attributes:
        failures: What could not be done, and why, as sentences.
        is_whole: Whether nothing but figures is missing.
    """

    def __init__(self, passing: tuple[type[Exception], ...] = ()) -> None:
        self.failures: list[str] = []
        self.is_whole, self.interrupted = True, False
        self._passing = passing

    def attempt(self, task: str, work: Callable[..., Result], *arguments: Any) -> Result | None:
        """The work's result, or None. `task` completes the words "Could not"."""
        if not self.interrupted:
            try:
                return work(*arguments)
            except self._passing:
                raise
            except KeyboardInterrupt:
                self.interrupted = True
            except Exception as error:
                self.failures.append(failure_to(task, error))
        self.is_whole = False
        return None

    def draw(self, figure: str, work: Callable[..., object], *arguments: Any) -> None:
        """As `attempt`, for a figure, without which the results are still whole."""
        was_whole = self.is_whole
        self.attempt(f"draw {figure}", work, *arguments)
        self.is_whole = was_whole and not self.interrupted

    def write_table(self, path: Path, table: Callable[[], Any]) -> None:
        self.attempt(f"write {path.name}", lambda: write_csv(table(), path))

    def raise_failures(self, *advice: str) -> None:
        message = "\n".join(filter(None, [*self.failures, *advice]))
        if self.interrupted:
            raise KeyboardInterrupt(message)
        if self.failures:
            raise SamplingError(message)


class Draft(Steps):
    """A run's files on their way to its results folder.

    They are written in a folder of their own, in plain sight, which is where a process that is
    killed leaves them.

    Attributes:
        folder: Where the files are.
        draws: The name of the file of draws, once it is written.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = self._intended = folder
        self.draws: str | None = None

    def keep_draws(self, savers: dict[str, Callable[[Path], object]]) -> None:
        """Write the first of these files that can be written, on another disk if need be.

        Each of `savers` must write its file whole or not at all.
        """
        failures: dict[str, str] = {}
        try:
            with uninterrupted():
                for name, save in savers.items():
                    for folder in _places(self._intended):
                        try:
                            folder.mkdir(parents=True, exist_ok=True)
                            save(folder / name)
                        except Exception as error:
                            failures.setdefault(name, failure_to(f"write {name}", error))
                            _remove_if_empty(folder)
                        else:
                            self.folder, self.draws = folder, name
                            return
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            self.failures += failures.values()
            self.is_whole = not failures and not self.interrupted

    @property
    def files(self) -> list[Path]:
        return sorted(file for file in self.folder.glob("*") if file.is_file())


class Results(Draft):
    """The draft of one command's results. Make it before the long work: it checks `out` at once.

    `replaces` and `inputs` are as in `results_folder`.
    """

    def __init__(self, out: str | Path, replaces: Iterable[str], inputs: Iterable[object]) -> None:
        self.out, self._replaces = Path(out), list(replaces)
        protect_inputs(inputs, [self.out / name for name in self._replaces])
        require_writable(self.out)
        stamp = f"{time.strftime('%Y%m%d-%H%M')}-{os.urandom(2).hex()}"
        super().__init__(self.out / f"{UNFINISHED}-{stamp}")
        self.written: list[str] = []

    @contextmanager
    def delivered(self, finish: Callable[["Results"], str]) -> Iterator[None]:
        """Move the files in, let the block print the results, and then raise any failures.

        `finish` says how to finish the job.
        """
        self.written = [file.name for file in self.files]
        try:
            self._move_in()
        except OSError as error:
            self.failures.append(
                f"{failure_to(f'replace the files in {self.out}', error)} "
                "Close any that is open in another program, such as Excel."
            )
        except KeyboardInterrupt:
            self.interrupted = True
        try:
            yield
        finally:
            if self.failures or self.interrupted:
                self.raise_failures(self._whereabouts(), finish(self))

    def _move_in(self) -> None:
        """An earlier run gives way only to a whole one."""
        if self.folder != self._intended or not self.folder.is_dir():
            return
        is_replaceable = set(self.written) <= set(self._replaces)  # by a later run
        if self.is_whole or (is_replaceable and not self._holds_an_earlier_run()):
            with uninterrupted():
                move_in(self.folder, self.out, self._replaces)
                self.folder = self.out
        _remove_if_empty(self._intended)

    def _holds_an_earlier_run(self) -> bool:
        return any((self.out / name).exists() for name in self._replaces)

    def _whereabouts(self) -> str:
        if self.draws:
            kept = f"The draws are safe in {self.folder / self.draws}."
        elif self.written:
            kept = f"What could be written is in {self.folder}."
        else:
            kept = "Nothing could be written."
        if self.folder != self.out and self._holds_an_earlier_run():
            return f"{kept} The results in {self.out} itself are still those of an earlier run."
        return kept


def failure_to(task: str, error: BaseException) -> str:
    """A sentence with the cause. That of a failed write leaves out the draft's own path."""
    cause = error.__cause__ if isinstance(error.__cause__, OSError) else error
    if isinstance(cause, OSError) and cause.strerror:
        reason = cause.strerror
    else:
        reason = f"{type(error).__name__}: {error}".rstrip(":. ")
    return f"Could not {task} ({reason})."


def typed(words: list[str]) -> str:
    """A command as it is typed on this system."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _places(folder: Path) -> Iterator[Path]:
    """The home folder comes before the temporary one, which the system may empty."""
    yield folder
    for other in (Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError):  # there is none
            yield Path(other(), f"ipm-bayes-{folder.name}")


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def move_results(source: Path, out: Path, names: Iterable[str]) -> None:
    """Put a finished draft in place of the run in `out`, which may be on another disk."""
    names = list(names)
    files = [source / name for name in names if (source / name).is_file()]
    with results_folder(out, names) as staging:
        for file in files:
            shutil.copyfile(file, staging / file.name)
    with suppress(OSError):
        for file in files:
            file.unlink()
    _remove_if_empty(source)

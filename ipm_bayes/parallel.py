"""Running one function on many tasks, on this machine's processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from ipm_bayes._progress import alert
from ipm_bayes._version import __version__
from ipm_bayes.errors import InputError, SamplingError, require_whole_number

_CONNECT_SECONDS = 15
_MOST_ON_WINDOWS = 61  # which cannot wait for more processes at once
# PyTensor's settings, warning filters and Matplotlib are shared by the threads of a Dask worker.
_ONE_AT_A_TIME = threading.Lock()


class Failure(NamedTuple):
    """In place of a task's result, so that one that fails does not stop the rest."""

    message: str
    bad_input: bool = False


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (InputError, SamplingError) as error:
        return Failure(str(error), isinstance(error, InputError))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Local processes, or the workers of a Dask scheduler. The choice is checked at once."""

    def __init__(self, cores: int | None, scheduler: str | None) -> None:
        if scheduler is not None:
            if cores is not None:
                raise InputError(
                    "Give cores or a scheduler, not both: a cluster uses all of its workers."
                )
            if not isinstance(scheduler, str) or not scheduler.strip():
                raise InputError(
                    f"scheduler is {scheduler!r}. Give an address such as 'tcp://127.0.0.1:8786', "
                    "or `client.scheduler.address` for a Dask client."
                )
            if find_spec("distributed") is None:
                raise InputError(
                    "A scheduler needs Dask. Install it with: pip install 'ipm-bayes[dask]'"
                )
        self.scheduler = scheduler
        self.cores = usable_cores() if cores is None else require_whole_number("cores", cores, 1)
        if sys.platform == "win32":
            self.cores = min(self.cores, _MOST_ON_WINDOWS)

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        """Each task's number with its result or `Failure`, in the order in which they finish.

        Close the generator to stop the work. The function and the tasks must be picklable.
        """
        if not tasks or (self.scheduler is None and self.cores == 1):
            yield from enumerate(attempt(function, task) for task in tasks)
            return
        cores = min(self.cores, len(tasks))
        with _cluster(self.scheduler) if self.scheduler else _processes(cores) as executor:
            # NumPy's idle threads set this off at every fork, and the workers do not use them.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                # Inside a partial, Dask does not search a task for others and rebuild its tuples.
                number_of = {
                    executor.submit(_work, partial(function, task), __version__): number
                    for number, task in enumerate(tasks)
                }
            for future in as_completed(number_of):
                yield number_of.pop(future), _outcome(future)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, initializer=_obey_parent) as executor:
        try:
            yield executor
        except BaseException:  # as on Ctrl-C, after which the executor would finish every task
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise


def _obey_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def end_with(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with, args=[multiprocessing.parent_process()], daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). "
            "Check the address that `dask scheduler` printed, and that it is still running."
        ) from error
    try:
        if not client.nthreads():
            alert(f"Waiting for a worker. Start one with: dask worker {address} --nthreads 1")
        yield client.get_executor(pure=False)
    finally:
        client.close()


def _work(task: Callable[[], Any], version: str) -> Any:
    if version != __version__:
        return Failure(
            f"A worker has ipm_bayes {__version__}, and this machine has {version}. "
            "Install the same version on both."
        )
    with _ONE_AT_A_TIME, threadpool_limits(1):
        return attempt(task)


def _outcome(future: Future) -> Any:
    try:
        return future.result()
    except BrokenExecutor:
        return Failure(
            "A worker's process was killed. The usual causes are too little memory, and a script "
            "whose work is not under `if __name__ == '__main__':`. Run again with fewer cores."
        )
    except Exception as error:
        return Failure(
            f"It did not come back from its worker ({error!r}). Check that any Dask scheduler is "
            "running, and that its workers have enough memory and this machine's packages."
        )

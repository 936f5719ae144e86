"""Tasks on a Dask cluster. Results come back over the network, so no disk need be shared."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ipm_bayes._progress import alert
from ipm_bayes._version import __version__
from ipm_bayes.errors import InputError, SamplingError
from ipm_bayes.parallel.tasks import Failure, Outcomes, attempt

_CONNECT_SECONDS = 15
# Long enough for Dask to restart a worker, or for the user to start another
_SECONDS_WITHOUT_WORKERS = 120
_SECONDS_BETWEEN_COUNTS = 2
# PyTensor's settings, warning filters and Matplotlib are shared by the threads of a process.
_ONE_AT_A_TIME = threading.Lock()


def on_cluster(function: Callable[[Any], Any], tasks: Sequence[Any], address: str) -> Outcomes:
    from distributed import Client, as_completed

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). "
            "Check the address that `dask scheduler` printed, and that it is still running."
        ) from error
    watch = _WorkerWatch(client, address)
    try:
        # Inside a partial, Dask does not search a task for others, and so rebuild its tuples.
        number_of = {
            client.submit(_run, partial(function, task), __version__, pure=False): number
            for number, task in enumerate(tasks)
        }
        watch.cancel_if_deserted(list(number_of))
        for future in as_completed(number_of, loop=client.loop):
            outcome = _outcome(future, address, watch)
            number = number_of.pop(future)
            future.release()
            yield number, outcome
    finally:
        watch.stop()
        client.close()


class _WorkerWatch:
    """Dask waits for ever once its last worker has died, even for a result that it had finished.

    The wait for the first worker has no limit, since that may be in a cluster's queue.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._stopped = client, threading.Event()
        self._cure = f"Start one with: dask worker {address} --nthreads 1"
        self.gave_up = False

    def cancel_if_deserted(self, futures: list[Any]) -> None:
        if not (has_workers := bool(self._client.nthreads())):
            alert(f"Waiting for a worker. {self._cure}")
        threading.Thread(target=self._watch, args=(futures, has_workers), daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _watch(self, futures: list[Any], had_workers: bool) -> None:
        deadline = math.inf
        with suppress(Exception):  # the futures themselves report a lost scheduler
            while not self._stopped.wait(_SECONDS_BETWEEN_COUNTS):
                if has_workers := bool(self._client.nthreads()):
                    deadline = math.inf
                elif had_workers:
                    deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
                    alert(
                        f"The cluster has no worker left. Waiting {_SECONDS_WITHOUT_WORKERS} "
                        f"seconds for another. {self._cure}"
                    )
                elif time.monotonic() > deadline:
                    self.gave_up = True
                    self._client.cancel(futures)
                    return
                had_workers = has_workers


def _run(work: Callable[[], Any], version: str) -> Any:
    if version != __version__:
        return Failure(
            f"A worker has ipm_bayes {__version__}, and this machine has {version}. "
            "Install the same version on both."
        )
    with _ONE_AT_A_TIME:
        return attempt(work)


def _outcome(future: Any, address: str, watch: _WorkerWatch) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Failure("Every worker that took it died. Give the workers more memory.")
    except Exception as error:
        if watch.gave_up:
            raise SamplingError(
                f"The last worker of the Dask scheduler at {address} has stopped, perhaps for "
                "lack of memory. Start another, and repeat this run."
            ) from error
        if future.status == "error":
            return Failure(
                f"The cluster could not run it ({error!r}). "
                "Check that the scheduler and workers have the same packages as this machine."
            )
        raise SamplingError(
            f"Lost the Dask scheduler at {address}. Start it again, and repeat this run."
        ) from error

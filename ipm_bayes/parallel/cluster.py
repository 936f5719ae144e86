"""Tasks on a Dask cluster. Results come back over the network, so no disk need be shared."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ipm_bayes._progress import notice
from ipm_bayes._version import __version__
from ipm_bayes.errors import InputError, SamplingError
from ipm_bayes.parallel.tasks import Failure, Outcomes, attempt

_CONNECT_SECONDS = 15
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
    try:
        if not client.nthreads():
            notice(f"Waiting for a worker. Start one with: dask worker {address} --nthreads 1")
        # Inside a partial, Dask does not search a task for others, and so rebuild its tuples.
        number_of = {
            client.submit(_run, partial(function, task), __version__, pure=False): number
            for number, task in enumerate(tasks)
        }
        for future in as_completed(number_of, loop=client.loop):
            outcome = _outcome(future, address)
            number = number_of.pop(future)
            future.release()
            yield number, outcome
    finally:
        client.close()


def _run(work: Callable[[], Any], version: str) -> Any:
    if version != __version__:
        return Failure(
            f"A worker has ipm_bayes {__version__}, and this machine has {version}. "
            "Install the same version on both."
        )
    with _ONE_AT_A_TIME:
        return attempt(work)


def _outcome(future: Any, address: str) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Failure("Every worker that took it died. Give the workers more memory.")
    except Exception as error:
        if future.status == "error":
            return Failure(
                f"The cluster could not run it ({error!r}). "
                "Check that the scheduler and workers have the same packages as this machine."
            )
        raise SamplingError(
            f"Lost the Dask scheduler at {address}. Start it again, and repeat this run."
        ) from error

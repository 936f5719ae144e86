"""Choosing where tasks run."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

from ipm_bayes.errors import InputError, require_whole_number
from ipm_bayes.parallel.cluster import on_cluster
from ipm_bayes.parallel.cores import usable_cores
from ipm_bayes.parallel.processes import on_processes
from ipm_bayes.parallel.tasks import Outcomes, attempt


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

    def run(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Outcomes:
        """Close the result to stop the work. The function and tasks must be picklable."""
        if self.scheduler is not None and tasks:
            return on_cluster(function, tasks, self.scheduler)
        if self.cores == 1:
            return ((number, attempt(function, task)) for number, task in enumerate(tasks))
        return on_processes(function, tasks, self.cores)

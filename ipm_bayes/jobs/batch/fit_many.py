"""Many fits, each with the same results folder as a single one."""

import inspect
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ipm_bayes.errors import FitWarning, require_known
from ipm_bayes.jobs.batch.jobs import Job, named_sources
from ipm_bayes.jobs.batch.result import Batch
from ipm_bayes.jobs.batch.running import Writer, run_batch
from ipm_bayes.jobs.batch.scenarios import Scenarios, read_scenarios
from ipm_bayes.jobs.folder import FIT_FILES, write_fit
from ipm_bayes.model.changes import Changes
from ipm_bayes.parallel.workers import Workers
from ipm_bayes.sampling.settings import choose_settings
from ipm_bayes.transmission.values import read_transmission_values

if TYPE_CHECKING:
    from ipm_bayes.results.fit import Fit


def fit_many(
    inputs: Any,
    out: str | os.PathLike[str],
    *,
    scenarios: Scenarios | None = None,
    equations: str = "revised",
    priors: Changes | None = None,
    transmission: Changes | None = None,
    sampler: str = "metropolis",
    seed: int | None = None,
    chains: int = 3,
    iterations: int | None = None,
    burn_in: int | None = None,
    thin: int | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **unknown: Any,
) -> Batch:
    """Fit each input under each scenario, and write a folder for each and the joined tables.

    A fit that fails does not stop the rest. Each fit is stored as it finishes, and a second call
    fits only what is missing or has changed. Failures and doubts are issued as `FitWarning`s.

    Args:
        inputs: Paths, one for each country, or a mapping from names to anything that
            `read_inputs` reads.
        out: The batch's folder.
        scenarios: A mapping such as `{"base": {}, "paper": {"equations": "paper"},
            "fewer": {"priors": {"size_fsw": {"centre": 0.008}}}}`, or a table like that of
            `read_priors` with the further columns `scenario` and `equations`.
        equations: For scenarios that name none.
        priors: Priors to replace in every scenario.
        transmission: Values to replace in every scenario, as in `read_transmission_values`.
        seed: Every fit uses it, and so equals what `fit` gives with it. By default, that of the
            fits already in `out`, or else a new one.
        cores: How many fits run at once on this machine. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then run the fits.
        progress: Whether to say when each fit finishes.

    `sampler`, `chains`, `iterations`, `burn_in` and `thin` are as in `fit`.
    """
    for name in unknown:
        require_known("option", name, list(inspect.signature(fit_many).parameters)[:-1])
    batch = run_batch(
        named_sources(inputs),
        read_scenarios(scenarios, equations, priors),
        choose_settings(equations, sampler, seed, chains, iterations, burn_in, thin),
        Path(out).expanduser(),
        keep_seed=seed is None,
        writer=Writer(_write, read_transmission_values(transmission), FIT_FILES),
        workers=Workers(cores, scheduler),
        progress=progress,
    )
    for doubt in batch._doubts:
        warnings.warn(doubt, FitWarning, stacklevel=2)
    return batch


def _write(fit: "Fit", job: Job, folder: Path) -> tuple[str, ...]:
    from ipm_bayes.transmission.sources import who_transmits_quietly

    transmission = who_transmits_quietly(fit, job.transmission)
    write_fit(fit, folder, transmission, title=job.title)
    return transmission.warnings

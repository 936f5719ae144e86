"""Running a batch: deciding what is left to fit, and storing each fit as it arrives."""

import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from ipm_bayes._progress import notice
from ipm_bayes.errors import InputError, InputWarning
from ipm_bayes.files.words import counted, listed
from ipm_bayes.inputs import Inputs, read_inputs
from ipm_bayes.jobs.batch.jobs import Job, folder_names
from ipm_bayes.jobs.batch.records import Finished, changes_since, read_record, store
from ipm_bayes.jobs.batch.result import Batch, Entry, join
from ipm_bayes.jobs.batch.scenarios import Scenario
from ipm_bayes.parallel.tasks import Failure
from ipm_bayes.parallel.workers import Workers
from ipm_bayes.sampling.settings import Settings

if TYPE_CHECKING:
    from ipm_bayes.results.fit import Fit


class Writer(NamedTuple):
    """How a fit becomes files."""

    write: Callable[["Fit", Job, Path], Sequence[str]]  # returns any further warnings
    transmission: pd.DataFrame
    replaces: tuple[str, ...]  # all that an earlier fit may have left


def run_batch(
    sources: dict[str, Any],
    scenarios: list[Scenario],
    settings: Settings,
    out: Path,
    *,
    keep_seed: bool,
    writer: Writer,
    workers: Workers,
    progress: bool,
) -> Batch:
    """Fit every source under every scenario. With `keep_seed`, an earlier run's seed is used."""
    if (out / "fit.nc").exists():
        raise InputError(f"{out} holds a single fit, whose tables would be lost. Choose another.")
    entries = _entries(sources, scenarios, out)
    if keep_seed:
        records = filter(None, (read_record(entry.folder) for entry in entries))
        settings = replace(settings, seed=next((r.recipe["seed"] for r in records), settings.seed))
    tables = {name: _read(name, source) for name, source in sources.items()}
    by_name = {scenario.name: scenario for scenario in scenarios}
    pending = []
    for entry in entries:
        inputs, (_, equations, priors) = tables[entry.input], by_name[entry.scenario]
        if isinstance(inputs, Failure):
            entry.outcome = inputs
            continue
        job = Job(
            entry.name, inputs, priors, writer.transmission, replace(settings, equations=equations)
        )
        if not _resume(entry, job):
            pending.append((entry, job))

    batch = join(entries, out)  # now, so that no out-of-date result outlives a run that is killed
    if progress:
        kept = sum(entry.kept for entry in entries)
        notice(f"{counted(len(pending), 'fit')} to run; {kept} kept from an earlier run.")
    if not pending:
        return batch
    try:
        _fit_all(pending, writer, workers, progress)
    finally:
        batch = join(entries, out)
    return batch


def _entries(sources: dict[str, Any], scenarios: list[Scenario], out: Path) -> list[Entry]:
    names = [scenario.name for scenario in scenarios]
    inner = {"": ""} if names == [""] else folder_names(names, "scenario")
    return [
        Entry(name, scenario, out / folder / inner[scenario])
        for name, folder in folder_names(sources, "input").items()
        for scenario in names
    ]


def _read(name: str, source: Any) -> Inputs | Failure:
    """Each warning gets the input's name, since every country's file may be `inputs.xlsx`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            inputs: Inputs | Failure = read_inputs(source)
        except InputError as error:
            inputs = Failure(str(error), bad_input=True)
    for warning in caught:
        warnings.warn(f"{name}: {warning.message}", warning.category, stacklevel=2)
    return inputs


def _resume(entry: Entry, job: Job) -> bool:
    if (record := read_record(entry.folder)) is None:
        return False
    if changed := changes_since(record, job.recipe(), entry.folder):
        entry.note = f"Fitted again after a change in {listed(changed)}."
    else:
        entry.outcome, entry.kept = record, True
    return entry.kept


def _fit_all(
    pending: list[tuple[Entry, Job]], writer: Writer, workers: Workers, progress: bool
) -> None:
    if workers.scheduler is None:
        import_module("ipm_bayes.jobs.fit")  # once, for all processes that are forked
    pending = sorted(pending, key=lambda pair: -len(pair[1].inputs.provinces))  # the slowest first
    jobs = [job for _, job in pending]
    with closing(workers.run(partial(_fit, writer.write), jobs)) as outcomes:
        for done, (number, outcome) in enumerate(outcomes, start=1):
            entry, job = pending[number]
            if isinstance(outcome, Finished):
                try:
                    outcome = store(entry.folder, outcome, job.recipe(), writer.replaces)
                except InputError as error:
                    outcome = Failure(str(error), bad_input=True)
            entry.outcome = outcome
            if progress:
                notice(f"[{done} of {len(jobs)}] {entry.name}: {entry.status}")


def _fit(write: Callable[..., Sequence[str]], job: Job) -> Finished:
    from ipm_bayes.jobs.fit import fit_quietly

    fit = fit_quietly(job.inputs, job.priors, job.settings, cores=1, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        further = write(fit, job, Path(folder))
        files = {file.name: file.read_bytes() for file in sorted(Path(folder).iterdir())}
    return Finished(files, bool(fit.converged), [*fit.warnings, *further])

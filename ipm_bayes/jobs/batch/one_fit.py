"""One fit of a batch: running it, and storing it with the record from which a batch resumes."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ipm_bayes._version import __version__
from ipm_bayes.errors import InputError
from ipm_bayes.files.writing import results_folder
from ipm_bayes.inputs import Inputs
from ipm_bayes.jobs.draft import Draft
from ipm_bayes.jobs.folder import FIT_FILES, draft_fit
from ipm_bayes.jobs.load import load_quietly
from ipm_bayes.results.findings import Finding
from ipm_bayes.results.fit import Fit, findings_of
from ipm_bayes.results.storage import FORMAT_VERSION
from ipm_bayes.sampling.settings import Settings

# Last in the alphabet, so that it enters the folder after the files that it vouches for.
RECORD = "written_by_batch.json"


class Job(NamedTuple):
    title: str
    inputs: Inputs
    priors: pd.DataFrame
    transmission: pd.DataFrame
    mixing: str
    settings: Settings
    draft: Path | None = None  # where to write, for a worker that shares the batch's disk

    def recipe(self) -> dict[str, Any]:
        """All that the results depend on. Tables count as understood, not as files."""
        tables = {
            "inputs": self.inputs.table,
            "priors": self.priors,
            "transmission": self.transmission,
        }
        texts = {k: t.to_csv(lineterminator="\n") for k, t in tables.items()}
        texts["inputs"] += "".join(self.inputs.warnings)  # they decide the verdict
        digests = {k: hashlib.sha256(text.encode()).hexdigest() for k, text in texts.items()}
        return (
            digests
            | asdict(self.settings)
            | {"mixing": self.mixing, "version": __version__, "format": FORMAT_VERSION}
        )


class Record(NamedTuple):
    recipe: dict[str, Any]
    digests: dict[str, str]  # of each file
    converged: bool
    findings: Sequence[Finding]


class Finished(NamedTuple):
    """A fit, as a worker sends it back."""

    files: dict[str, bytes]
    converged: bool
    findings: Sequence[Finding]
    failures: tuple[str, ...] = ()  # after sampling


def run_job(job: Job) -> Finished:
    fit = _sampled_once(job)
    with tempfile.TemporaryDirectory() if job.draft is None else nullcontext(job.draft) as folder:
        draft = Draft(Path(folder))
        transmission = draft_fit(draft, fit, job.transmission, job.mixing, None, job.title, False)
        if draft.interrupted:
            raise KeyboardInterrupt
        files = {file.name: file.read_bytes() for file in draft.files}
        if draft.folder != job.draft:  # the batch finds a place for them
            shutil.rmtree(draft.folder, ignore_errors=True)
    findings = findings_of(transmission.fit if transmission else fit)
    return Finished(files, bool(fit.converged), findings, tuple(draft.failures))


def _sampled_once(job: Job) -> Fit:
    """The draws that an earlier try left, or else new ones."""
    # Only now, so that bad input does not wait for Numba.
    from ipm_bayes.jobs.fit import fit_quietly

    if job.draft:
        with suppress(InputError):
            return load_quietly(job.draft / "fit.nc")
        shutil.rmtree(job.draft, ignore_errors=True)
    return fit_quietly(job.inputs, job.priors, job.settings, cores=1, progress=False)


def store(folder: Path, finished: Finished, recipe: dict[str, Any]) -> Record:
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in finished.files.items()}
    record = Record(recipe, digests, finished.converged, finished.findings)
    with results_folder(folder, FIT_FILES) as staging:
        for name, data in finished.files.items():
            (staging / name).write_bytes(data)
        (staging / RECORD).write_text(json.dumps(record._asdict(), indent=2), encoding="utf-8")
    return record


def read_record(folder: Path) -> Record | None:
    try:
        # The first release's records have no findings.
        stored = {"findings": []} | json.loads((folder / RECORD).read_text(encoding="utf-8"))
        findings = [Finding(*fields) for fields in stored["findings"]]
        record = Record(stored["recipe"], stored["digests"], stored["converged"], findings)
        whole = isinstance(record.recipe["seed"], int) and isinstance(record.digests, dict)
    except (OSError, ValueError, TypeError, KeyError):
        return None
    return record if whole else None


def changes_since(record: Record, recipe: dict[str, Any], folder: Path) -> list[str]:
    """What differs from when the fit was made. With nothing, the fit can be kept."""
    if record.recipe.keys() != recipe.keys():  # another release wrote it, whatever its number
        return ["version"]
    if changed := [key for key, value in recipe.items() if record.recipe[key] != value]:
        return changed
    return [name for name, digest in record.digests.items() if _digest(folder / name) != digest]


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None

"""The draws of a batch's fits that failed, or were stopped, after sampling."""

import hashlib
import json
import re
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ipm_bayes.errors import InputError
from ipm_bayes.files.writing import atomic_file, uninterrupted
from ipm_bayes.jobs.batch.one_fit import Finished, Job, Record, store
from ipm_bayes.jobs.draft import UNFINISHED, Draft, failure_to, typed
from ipm_bayes.jobs.folder import BARE_DRAWS
from ipm_bayes.parallel.tasks import Failure


def draft_folder(folder: Path, job: Job) -> Path:
    """Named after all that the draws depend on, so that only the same job takes them up."""
    digest = hashlib.sha256(json.dumps(job.recipe(), sort_keys=True).encode()).hexdigest()
    return folder / f"{UNFINISHED}-seed{job.settings.seed}-{digest[:12]}"


def seeds_of_drafts(folder: Path) -> Iterator[int]:
    for file in sorted(folder.glob(f"{UNFINISHED}-*/fit.nc")):
        if found := re.match(rf"{UNFINISHED}-seed(\d+)-", file.parent.name):
            yield int(found[1])


def settle(folder: Path, job: Job, outcome: Finished | Failure) -> Record | Failure:
    """Store a whole fit. Of any other, keep the draws and say where they are."""
    draft = Draft(draft_folder(folder, job))
    if isinstance(outcome, Failure):  # its process may have died after writing the draws
        has_draws = (draft.folder / "fit.nc").is_file()
        return (
            _unfinished([outcome.message], draft.folder / "fit.nc", job) if has_draws else outcome
        )
    failures = list(outcome.failures)
    with uninterrupted():
        if not failures:
            try:
                record = store(folder, outcome, job.recipe())
            except InputError as error:
                failures.append(failure_to(f"replace the files in {folder}", error))
            else:
                shutil.rmtree(draft.folder, ignore_errors=True)
                return record
        names = [name for name in ("fit.nc", BARE_DRAWS) if name in outcome.files]
        draft.keep_draws({name: partial(_write_once, outcome.files[name]) for name in names})
    if draft.draws is None:
        return Failure(" ".join([*failures, "The draws could not be kept anywhere."]))
    return _unfinished(failures, draft.folder / draft.draws, job)


def _write_once(content: bytes, path: Path) -> None:
    if not path.is_file():  # a worker on this machine has written it
        with atomic_file(path) as file:
            file.write_bytes(content)


def _unfinished(failures: list[str], draws: Path, job: Job) -> Failure:
    advice = [f"The draws are safe in {draws}."]
    if job.draft == draws.parent and draws.name != BARE_DRAWS:
        advice.append("Run the batch again to finish it without sampling.")
    if draws.name != BARE_DRAWS:
        command = typed(["ipm-bayes", "report", str(draws), f"--title={job.title}"])
        advice.append(f"For this fit's tables and report alone, run:\n  {command}")
    return Failure(" ".join([*failures, *advice]))

"""A finished batch, and its joined tables."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ipm_bayes.files.words import counted, tidy
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.jobs.batch.one_fit import Record
from ipm_bayes.jobs.batch.scenarios import Scenario
from ipm_bayes.parallel import Failure
from ipm_bayes.results.findings import REMARK, findings_table, is_trusted, to_issue, with_verdict

BATCH_FILES = ("fits.csv", "acquired.csv", "transmitted.csv", "findings.csv")


@dataclass
class Entry:
    """One fit of a batch, as far as it has got."""

    input: str
    scenario: Scenario
    folder: Path
    outcome: Record | Failure | None = None
    kept: bool = False
    remark: str = ""

    @property
    def name(self) -> str:
        return " / ".join(filter(None, (self.input, self.scenario.name)))

    @property
    def warnings(self) -> list[str]:
        if isinstance(self.outcome, Failure):
            return [f"{self.name} FAILED: {self.outcome.message}"]
        findings = self.outcome.findings if self.outcome else ()
        return [f"{self.name}: {text}" for text in to_issue(findings, with_transmission=True)]

    @property
    def status(self) -> str:
        if isinstance(self.outcome, Record):
            return "kept" if self.kept else "fitted"
        return "not run" if self.outcome is None else "failed"


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """The results of many fits. Made by `fit_many`.

    Each table is also a CSV file of the same name in the batch's folder. To open one of the fits,
    give `load` the `fit.nc` in its folder.

    Attributes:
        fits: A row for each `input` and `scenario`. Its `status` is `fitted`, `kept` from an
            earlier run, or `failed`. The other columns say whether it `converged`, its `seed`, its
            `folder` inside the batch's, a `message` with any error or warnings, and whether it is
            `trusted`.
        acquired: Who acquires infections, for all fits that finished. The columns `input`,
            `scenario` and `converged` come before those of `Fit.summary`.
        transmitted: The same for who passes them on, as in `Transmission.summary`.
        warnings: Each failure and each fit's warnings, as sentences that start with the fit's name.
        bad_input: Whether any fit failed because of something that you gave it.
        findings: What the checks found in all fits that finished. The columns `input` and
            `scenario` come before those of `Fit.findings`.

    Example:
        A batch goes on past a bad input, so look at `fits` before you use the results.

        >>> batch = ipm.fit_many(["no_such_file.csv"], "results", progress=False)
        >>> batch
        <Batch: 1 fit: 1 failed>
        >>> batch.bad_input
        True
    """

    fits: pd.DataFrame
    acquired: pd.DataFrame
    transmitted: pd.DataFrame
    warnings: tuple[str, ...]
    bad_input: bool
    findings: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        counts = (f"{n} {status}" for status, n in self.fits["status"].value_counts().items())
        return f"<Batch: {counted(len(self.fits), 'fit')}: {', '.join(counts)}>"


def join(entries: list[Entry], out: Path) -> Batch:
    """Make and write the tables. Fits that failed, or have not run, add no results to them."""
    fits = pd.DataFrame([_line(entry, out) for entry in entries]).astype({"seed": "Int64"})
    acquired, transmitted = (_joined(entries, name) for name in BATCH_FILES[1:3])
    findings = _findings(entries)
    with results_folder(out, BATCH_FILES) as staging:
        for name, table in zip(BATCH_FILES, (fits, acquired, transmitted, findings), strict=True):
            if len(table):
                write_csv(table, staging / name)
    warnings = tuple(warning for entry in entries for warning in entry.warnings)
    bad_input = any(isinstance(e.outcome, Failure) and e.outcome.bad_input for e in entries)
    return Batch(fits, acquired, transmitted, warnings, bad_input, findings)


def _line(entry: Entry, out: Path) -> dict[str, object]:
    record = entry.outcome if isinstance(entry.outcome, Record) else None
    if record:
        messages = [entry.remark, *(f.text for f in record.findings if f.severity != REMARK)]
    else:
        messages = [entry.outcome.message] if isinstance(entry.outcome, Failure) else []
        if (entry.folder / "fit.nc").is_file():
            messages.append("Its folder still holds an earlier fit, which is out of date.")
    return {
        "input": entry.input,
        "scenario": entry.scenario.name,
        "status": entry.status,
        "converged": record is not None and record.converged,
        "seed": record.recipe["seed"] if record else None,
        "folder": entry.folder.relative_to(out).as_posix(),
        "message": " ".join(filter(None, messages)),
        "trusted": record is not None and is_trusted(record.findings),
    }


def _findings(entries: list[Entry]) -> pd.DataFrame:
    found = [(e, f) for e in entries if isinstance(e.outcome, Record) for f in e.outcome.findings]
    names = pd.DataFrame(
        [(e.input, e.scenario.name) for e, _ in found], columns=["input", "scenario"]
    )
    return names.join(findings_table(finding for _, finding in found))


def _joined(entries: list[Entry], name: str) -> pd.DataFrame:
    tables = []
    for entry in entries:
        if isinstance(entry.outcome, Record) and name in entry.outcome.digests:
            # Read as text, a province can be called NA or 007.
            table = pd.read_csv(entry.folder / name, converters={"province": tidy})
            first = {"input": entry.input, "scenario": entry.scenario.name}
            labels = pd.DataFrame(first, table.index).assign(converged=entry.outcome.converged)
            tables.append(with_verdict(labels.join(table), entry.outcome.findings))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

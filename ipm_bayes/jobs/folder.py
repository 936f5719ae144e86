"""The files that a fit leaves in its results folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from ipm_bayes._compat import groups_of
from ipm_bayes._progress import MANY_PROVINCES, notice
from ipm_bayes.charts.boundaries import Boundaries
from ipm_bayes.errors import InputError
from ipm_bayes.files.writing import write_netcdf
from ipm_bayes.jobs.draft import Draft, Steps, failure_to
from ipm_bayes.model.changes import Changes
from ipm_bayes.results.findings import UNFINISHED, WARNING
from ipm_bayes.results.fit import Fit
from ipm_bayes.transmission.sources import Transmission, who_transmits_quietly
from ipm_bayes.transmission.values import carrying

if TYPE_CHECKING:
    from ipm_bayes.validation.result import Validation

VALIDATION_FIT = "validation_fit.nc"
BARE_DRAWS = "draws.nc"
# A new fit removes these, so that no validation's scores stand beside another fit's results.
FIT_FILES = (
    "findings.csv",
    "acquired.csv",
    "transmitted.csv",
    "diagnostics.csv",
    "fit.nc",
    "report.html",
    "predictive.csv",
    "scores.csv",
)


def draft_fit(
    draft: Draft,
    fit: Fit,
    values: Changes | None,
    mixing: str | None,
    boundaries: Boundaries | None,
    title: str | None,
    progress: bool,
) -> Transmission | None:
    """Write the draws first, and then whatever else can be worked out."""
    # The file carries the transmission values, so that it alone gives the tables.
    keep_fit(draft, "fit.nc", fit, lambda path: carrying(fit, values, mixing).save(path))
    transmission = draft.attempt(
        "work out who transmits", who_transmits_quietly, fit, values, mixing, progress
    )
    if transmission and transmission.warnings and draft.draws == "fit.nc":
        draft.attempt(
            "add to the findings in fit.nc", transmission.fit.save, draft.folder / "fit.nc"
        )
    write_missing_tables(draft, draft.folder, fit, (lambda: transmission) if transmission else None)
    if transmission:
        if progress and not draft.interrupted:
            announce_report(len(fit.inputs.provinces))
        path = draft.folder / "report.html"
        write_report_despite_maps(draft, partial(_page, transmission, path, title), boundaries)
    return transmission


def keep_fit(draft: Draft, name: str, fit: Fit, save: Callable[[Path], None]) -> None:
    """A fit's file holds its tables and equations too. If it fails, the bare draws are kept."""

    def save_bare(path: Path) -> None:
        write_netcdf(xr.DataTree.from_dict(groups_of(fit.idata)), path)

    draft.keep_draws({name: save, BARE_DRAWS: save_bare})


def write_missing_tables(
    steps: Steps, folder: Path, fit: Fit, transmission: Callable[[], Transmission] | None
) -> list[str]:
    """Returns the names of those that it wrote."""
    tables = {
        "acquired.csv": fit.summary,
        "transmitted.csv": (lambda: transmission().summary()) if transmission else None,
        "findings.csv": (lambda: transmission().findings()) if transmission else None,
        "diagnostics.csv": fit.diagnostics,
    }
    missing = [name for name in tables if _is_missing(folder / name)]
    for name in missing:
        if table := tables[name]:
            steps.write_table(folder / name, table)
    return [name for name in missing if (folder / name).exists()]


def _is_missing(path: Path) -> bool:
    """The findings count as missing if they tell of a failed check, which has been tried again."""
    if path.name == "findings.csv" and path.is_file():
        return f"{WARNING},{UNFINISHED},".encode() in path.read_bytes()
    return not path.exists()


def write_report_despite_maps(steps: Steps, write: Callable[[Any], None], boundaries: Any) -> None:
    """`write` takes the boundaries. If it fails with them, it is tried without."""

    def with_or_without_maps() -> None:
        try:
            write(boundaries)
        except Exception as error:
            if boundaries is None or isinstance(error, InputError):
                raise
            write(None)
            steps.failures.append(f"{failure_to('draw the maps', error)} The report has none.")

    steps.attempt("write the report", with_or_without_maps)


def _page(
    transmission: Transmission, path: Path, title: str | None, boundaries: Boundaries | None
) -> None:
    from ipm_bayes.report.page import write_page  # slow to import

    write_page(transmission, path, boundaries, title)


def announce_report(provinces: int) -> None:
    if provinces >= MANY_PROVINCES:
        notice(f"Writing the report on {provinces:,} provinces.")


def write_scores(steps: Steps, folder: Path, validation: "Validation") -> None:
    """All of a validation's files but its fit."""

    def plot() -> None:
        from ipm_bayes.plots.validation_plots import save_predicted_counts  # slow to import

        save_predicted_counts(validation, folder / "predictive.png")

    for name in ("predictive", "totals", "scores"):
        steps.write_table(folder / f"{name}.csv", partial(getattr, validation, name))
    steps.draw("predictive.png", plot)

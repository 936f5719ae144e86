"""The files that a fit leaves in its results folder."""

from pathlib import Path
from typing import TYPE_CHECKING

from ipm_bayes.files.writing import write_csv

if TYPE_CHECKING:
    from ipm_bayes.charts.boundaries import Boundaries
    from ipm_bayes.results.fit import Fit
    from ipm_bayes.transmission.sources import Transmission

# All that `fit` or `validate` can write: a new run of either removes what the last one left.
FIT_FILES = (
    "acquired.csv",
    "transmitted.csv",
    "diagnostics.csv",
    "fit.nc",
    "report.html",
    "predictive.csv",
    "scores.csv",
)


def write_fit(
    fit: "Fit",
    folder: Path,
    transmission: "Transmission | None" = None,
    boundaries: "Boundaries | None" = None,
    title: str | None = None,
) -> None:
    """`transmission` is this fit's, where the caller has it or has replaced any of its values."""
    from ipm_bayes.report.page import write_page
    from ipm_bayes.transmission.sources import who_transmits_quietly

    if transmission is None:
        transmission = who_transmits_quietly(fit)
    # This copy carries the transmission values, so the file gives the same tables again.
    transmission.fit.save(folder / "fit.nc")
    write_csv(fit.summary(), folder / "acquired.csv")
    write_csv(transmission.summary(), folder / "transmitted.csv")
    write_csv(fit.diagnostics(), folder / "diagnostics.csv")
    write_page(transmission, folder / "report.html", boundaries, title)

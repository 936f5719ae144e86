"""The files that a fit leaves in its results folder."""

from pathlib import Path

from ipm_bayes.charts.boundaries import Boundaries
from ipm_bayes.files.writing import write_csv
from ipm_bayes.transmission.sources import Transmission

# A new fit removes these, so that no validation's scores stand beside another fit's results.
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
    transmission: Transmission, folder: Path, boundaries: Boundaries | None, title: str | None
) -> None:
    from ipm_bayes.report.page import write_page  # slow to import

    fit = transmission.fit  # which carries the transmission values, so its file gives these tables
    fit.save(folder / "fit.nc")
    write_csv(fit.summary(), folder / "acquired.csv")
    write_csv(transmission.summary(), folder / "transmitted.csv")
    write_csv(fit.diagnostics(), folder / "diagnostics.csv")
    write_page(transmission, folder / "report.html", boundaries, title)

"""`ipm-bayes report`: the report of a saved fit."""

import argparse
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ipm_bayes.cli.fit_options import add_transmission_options
from ipm_bayes.cli.parser import Commands, add_quiet_option
from ipm_bayes.cli.printing import print_list, print_paragraph, print_scores
from ipm_bayes.cli.verdict import add_strict_option, print_verdict
from ipm_bayes.errors import InputError

if TYPE_CHECKING:
    from ipm_bayes.jobs.draft import Steps
    from ipm_bayes.results.fit import Fit
    from ipm_bayes.transmission.sources import Transmission


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "report",
        help="make the report again from a saved fit",
        description="Write a saved fit's report: one HTML file that works offline. In the fit's "
        "own folder, also write any of its tables that are missing, as after a run that failed.",
    )
    parser.add_argument("fit", metavar="FIT", help="the fit.nc that `ipm-bayes fit` wrote")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--out", metavar="PATH", help="an .html file, or a folder (default: report.html beside FIT)"
    )
    where.add_argument(
        "--move-to",
        type=Path,
        metavar="DIR",
        help="then move FIT and its files to this folder, in place of the run that is there",
    )
    parser.add_argument(
        "--observed",
        metavar="FILE",
        help="for a validation_fit.nc: write its scores on these counts, in place of a report",
    )
    add_transmission_options(parser)
    add_report_options(parser)
    add_strict_option(parser)
    add_quiet_option(parser)
    parser.set_defaults(run=run)


def add_report_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--boundaries",
        metavar="FILE",
        help="the provinces as GeoJSON, a shapefile or a zip of either, for the report's maps",
    )
    parser.add_argument("--title", metavar="TEXT", help="for the report, such as 'Malawi, 2016'")


def run(options: argparse.Namespace) -> int:
    from ipm_bayes.files.writing import require_writable
    from ipm_bayes.jobs.draft import Steps, move_results
    from ipm_bayes.jobs.folder import FIT_FILES
    from ipm_bayes.jobs.load import load_quietly
    from ipm_bayes.validation.result import FILES

    saved = Path(options.fit)
    path = _destination(options.out or saved.parent)
    fit = load_quietly(saved)
    _check_finishing(saved, options)
    for folder in filter(None, (path.parent, options.move_to)):
        require_writable(folder)
    steps = Steps(passing=(InputError,))
    if options.observed:
        written = _write_validation(steps, fit, saved, options.observed)
    else:
        written, fit = _write_fit(steps, fit, path, options)
    status = print_verdict(fit, options.strict)
    folder = path.parent
    if options.move_to and steps.is_whole:
        move_results(saved.parent, options.move_to, FILES if options.observed else FIT_FILES)
        saved, folder = options.move_to / saved.name, options.move_to
        print_paragraph(f"Moved the fit and its files to {folder}")
    steps.raise_failures(f"The draws are safe in {saved}.")
    if options.transmission or options.mixing:
        print_paragraph(
            "Only this report has the mixing and values that you gave. The saved fit and its "
            "transmitted.csv keep their own."
        )
    print_paragraph(f"Wrote {', '.join(str(folder / name) for name in written)}")
    return status


def _write_validation(steps: "Steps", fit: "Fit", saved: Path, observed: str) -> list[str]:
    from ipm_bayes.files.writing import results_folder
    from ipm_bayes.jobs.folder import write_scores
    from ipm_bayes.jobs.validate import scored
    from ipm_bayes.validation.observed import read_observed
    from ipm_bayes.validation.result import FILES

    counts, remarks = read_observed(observed, fit.inputs.provinces)
    names = [name for name in FILES if name != saved.name]
    if validation := steps.attempt("predict the counts", scored, fit, counts, remarks):
        with results_folder(saved.parent, names, [observed]) as staging:
            write_scores(steps, staging, validation)
            if not steps.is_whole:  # and so nothing is replaced
                steps.raise_failures(f"The draws are safe in {saved}.")
        print_scores(validation)
    print_list("WARNINGS on the comparison:", validation.warnings if validation else ())
    return names


def _write_fit(
    steps: "Steps", fit: "Fit", path: Path, options: argparse.Namespace
) -> tuple[list[str], "Fit"]:
    """Returns the files' names, and the fit with any findings on who transmits."""
    from ipm_bayes.jobs import folder
    from ipm_bayes.report.page import write_report
    from ipm_bayes.transmission.sources import who_transmits_quietly

    saved, changes = Path(options.fit), (options.transmission, options.mixing)
    transmission = steps.attempt("work out who transmits", who_transmits_quietly, fit, *changes)

    @cache
    def own() -> "Transmission":
        return transmission if transmission and not any(changes) else who_transmits_quietly(fit)

    def write(boundaries: str | None) -> None:
        write_report(transmission or fit, path, boundaries=boundaries, title=options.title)

    tables = []
    # Fits of other names may share a folder, in which the tables would not say whose they were.
    if saved.name == "fit.nc" and path.parent.resolve() == saved.parent.resolve():
        tables = folder.write_missing_tables(
            steps, saved.parent, fit, own if transmission else None
        )
    if transmission:
        folder.announce_report(len(fit.inputs.provinces))
        folder.write_report_despite_maps(steps, write, options.boundaries)
    return [*tables, path.name], transmission.fit if transmission else fit


def _check_finishing(saved: Path, options: argparse.Namespace) -> None:
    from ipm_bayes.jobs.folder import VALIDATION_FIT

    if options.observed:
        if saved.name != VALIDATION_FIT:  # any other fit may have seen the counts
            raise InputError(f"--observed is for the {VALIDATION_FIT} that `validate` wrote.")
        for name in ("out", "transmission", "mixing", "boundaries", "title"):
            if getattr(options, name):
                raise InputError(f"--observed writes scores, and no report. Drop --{name}.")
    elif options.move_to and saved.name != "fit.nc":
        raise InputError(f"--move-to is for a fit.nc, or a {VALIDATION_FIT} with --observed.")
    if options.move_to and options.move_to.resolve() == saved.parent.resolve():
        raise InputError(f"{saved} is in {options.move_to} already. Drop --move-to.")


def _destination(out: str | Path) -> Path:
    path = Path(out).expanduser()
    if path.is_dir() or not path.suffix:
        return path / "report.html"
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--out is {path}, but the report is HTML. Name an .html file or a folder."
        )
    return path

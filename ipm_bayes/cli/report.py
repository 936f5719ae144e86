"""`ipm-bayes report`: the report of a saved fit."""

import argparse
from pathlib import Path

from ipm_bayes.cli.fit_options import add_transmission_options
from ipm_bayes.cli.parser import NOT_CONVERGED, Commands
from ipm_bayes.cli.printing import print_list, print_paragraph
from ipm_bayes.errors import InputError


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "report",
        help="make the report again from a saved fit",
        description="Write a saved fit's report: one HTML file that works offline.",
    )
    parser.add_argument("fit", metavar="FIT", help="the fit.nc that `ipm-bayes fit` wrote")
    parser.add_argument(
        "--out", metavar="PATH", help="an .html file, or a folder (default: report.html beside FIT)"
    )
    add_transmission_options(parser)
    add_report_options(parser)
    parser.set_defaults(run=run)


def add_report_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--boundaries",
        metavar="FILE",
        help="the provinces as GeoJSON, a shapefile or a zip of either, for the report's maps",
    )
    parser.add_argument("--title", metavar="TEXT", help="for the report, such as 'Malawi, 2016'")


def announce_report(provinces: int) -> None:
    from ipm_bayes._progress import MANY_PROVINCES, notice

    if provinces >= MANY_PROVINCES:
        notice(
            f"Checking the inputs and priors of {provinces:,} provinces, and writing the report."
        )


def run(options: argparse.Namespace) -> int:
    from ipm_bayes.jobs.load import load_quietly
    from ipm_bayes.report.page import write_report
    from ipm_bayes.transmission.sources import who_transmits_quietly

    path = _destination(options.out or Path(options.fit).parent)
    fit = load_quietly(options.fit)
    transmission = who_transmits_quietly(fit, options.transmission, options.mixing)
    announce_report(len(fit.inputs.provinces))
    write_report(transmission, path, boundaries=options.boundaries, title=options.title)
    print_list("WARNINGS:", fit.warnings)
    print_list("WARNINGS on who transmits:", transmission.warnings)
    if options.transmission or options.mixing:
        print_paragraph(
            "Only this report has the mixing and values that you gave. The saved fit and its "
            "transmitted.csv keep their own."
        )
    print_paragraph(f"Wrote {path}")
    return 0 if fit.converged else NOT_CONVERGED


def _destination(out: str | Path) -> Path:
    path = Path(out).expanduser()
    if path.is_dir() or not path.suffix:
        return path / "report.html"
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--out is {path}, but the report is HTML. Name an .html file or a folder."
        )
    return path

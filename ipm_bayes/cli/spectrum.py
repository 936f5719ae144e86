"""`ipm-bayes spectrum`: Spectrum's projections to an input table."""

import argparse
from functools import partial

import ipm_bayes as ipm
from ipm_bayes.cli.converting import add_output, convert
from ipm_bayes.cli.parser import Commands, Parser


def register(commands: Commands) -> None:
    add_output(_spectrum_parser(commands), _run_spectrum, required=False)


def _spectrum_parser(commands: Commands) -> Parser:
    parser = commands.add_parser(
        "spectrum",
        help="make an input table from Spectrum's files",
        description="Take population, prevalence, ART coverage and new infections, ages 15 to 49.",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="a .PJNZ file, or a zip or folder with one for each region")
    add("--year", type=int, metavar="Y", help="the year to take; without it, the years are listed")
    add(
        "--province",
        metavar="NAME",
        help="add all regions together under this name; 'national' lets a survey divide them",
    )
    add(
        "--rename",
        action="append",
        default=[],
        type=_renaming,
        metavar="OLD=NEW",
        help="a new name for a region or its file; can be repeated",
    )
    add(
        "--measures",
        nargs="+",
        choices=("population", "prevalence", "art_coverage", "new_infections"),
        metavar="MEASURE",
        help="take only these of population, prevalence, art_coverage and new_infections",
    )
    add(
        "--factor",
        action="append",
        default=[],
        type=_factor,
        metavar="[MEASURE=]F",
        help="assumed 95%% bounds are the estimate times and divided by F: 1.35 for new "
        "infections, and on the odds, prevalence=1.1 and art_coverage=1.25; can be repeated",
    )
    add(
        "--bounds",
        nargs=2,
        type=float,
        metavar=("LOWER", "UPPER"),
        help="your own 95%% bounds on all new infections at ages 15 to 49",
    )
    return parser


def _renaming(text: str) -> tuple[str, str]:
    old, _, new = text.partition("=")
    if not old.strip() or not new.strip():
        raise argparse.ArgumentTypeError(f"write '{text}' as OLD=NEW, as in Copperbelt=Lakes")
    return old, new


def _factor(text: str) -> tuple[str, float]:
    measure, _, number = text.rpartition("=")
    try:
        return measure or "new_infections", float(number.replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write '{text}' as in 1.5 or prevalence=1.2") from None


def _run_spectrum(options: argparse.Namespace) -> None:
    read = partial(
        ipm.read_spectrum,
        options.file,
        options.year,
        province=options.province,
        rename=dict(options.rename),
        measures=options.measures,
        factor=dict(options.factor),
        bounds=options.bounds,
    )
    if options.out is None:
        if options.year is None:
            read()  # lists the years
        raise ipm.InputError("Name the CSV file to write, with --out.")
    convert(read, options.out, [options.file])

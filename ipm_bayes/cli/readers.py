"""`ipm-bayes dhs` and `ipm-bayes naomi`: other people's formats to an input table."""

import argparse
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import ipm_bayes as ipm
from ipm_bayes.cli.parser import Commands, Parser
from ipm_bayes.cli.printing import print_remarks, print_status, read_aloud
from ipm_bayes.errors import InputError


def register(commands: Commands) -> None:
    for parser, run in ((_dhs_parser(commands), _run_dhs), (_naomi_parser(commands), _run_naomi)):
        parser.add_argument(
            "--out", required=True, type=Path, metavar="FILE", help="the CSV file to write"
        )
        parser.set_defaults(run=run)


def _dhs_parser(commands: Commands) -> Parser:
    parser = commands.add_parser(
        "dhs",
        help="make an input table from DHS or AIS recode files",
        description="Tabulate a survey's Stata or SPSS files, loose or in DHS's zips.",
    )
    add = parser.add_argument
    add("--women", required=True, metavar="FILE", help="the IR file, or an AIS file of both sexes")
    add("--men", metavar="FILE", help="the MR file; not needed for AIS")
    add("--hiv", required=True, metavar="FILE", help="the AR file of test results")
    add("--couples", metavar="FILE", help="the CR file; without it, line numbers pair partners")
    add(
        "--sample-size",
        choices=("kish", "raw"),
        default="kish",
        help="Kish's effective size (the default), or the number of people",
    )
    add(
        "--variable",
        action="append",
        default=[],
        type=_override,
        metavar="STANDARD=OWN",
        help="the survey's own variable for a standard one, as in mv483=sm737; can be repeated",
    )
    add("--source", metavar="NAME", help="the survey's name (default: DHS and its code)")
    add(
        "--smallest-sample",
        type=int,
        default=1,
        metavar="N",
        help="leave out estimates that rest on fewer people",
    )
    return parser


def _override(text: str) -> tuple[str, str]:
    standard, _, own = text.partition("=")
    if not standard or not own:
        raise argparse.ArgumentTypeError(f"write '{text}' as STANDARD=OWN, as in mv483=sm737")
    return standard, own


def _run_dhs(options: argparse.Namespace) -> None:
    files = {name: getattr(options, name) for name in ("women", "men", "hiv", "couples")}
    read = partial(
        ipm.read_dhs,
        **files,
        sample_size=options.sample_size,
        variables=dict(options.variable),
        source=options.source,
        smallest_sample=options.smallest_sample,
    )
    _convert(read, options.out, files.values())
    print_remarks(["To fit it, add a table with each province's population and ART coverage."])


def _naomi_parser(commands: Commands) -> Parser:
    parser = commands.add_parser(
        "naomi",
        help="make an input table from Naomi's output",
        description="Take population, prevalence, ART coverage and new infections, ages 15 to 49.",
    )
    add = parser.add_argument
    add("zip", metavar="ZIP", help="Naomi's output zip, its folder or its indicators.csv")
    add("--level", required=True, metavar="N", help="the area level, by number or label")
    add("--quarter", metavar="Q", help="such as CY2016Q1 (default: the latest)")
    add(
        "--measures",
        nargs="+",
        choices=("population", "prevalence", "art_coverage", "new_infections"),
        metavar="MEASURE",
        help="take only these of population, prevalence, art_coverage and new_infections",
    )
    return parser


def _run_naomi(options: argparse.Namespace) -> None:
    read = partial(
        ipm.read_naomi, options.zip, options.level, options.quarter, measures=options.measures
    )
    _convert(read, options.out, [options.zip, str(Path(options.zip, "indicators.csv"))])


def _convert(read: Callable[[], "ipm.Inputs"], out: Path, sources: Iterable[str | None]) -> None:
    """Write the table that `read` makes from other programs' files."""
    from ipm_bayes.files.writing import protect_inputs, write_csv

    protect_inputs(sources, [out])
    if out.suffix.lower() in (".xlsx", ".xls", ".zip", ".dta", ".sav"):
        raise InputError(f"--out {out} would hold CSV text. End its name in .csv.")
    table = read_aloud(read).table
    write_csv(table, out)
    print_status(f"Wrote {len(table):,} rows to {out}.")

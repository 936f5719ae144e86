"""`ipm-bayes dhs`: a survey's records to an input table."""

import argparse
from functools import partial

import ipm_bayes as ipm
from ipm_bayes.cli.converting import add_output, convert
from ipm_bayes.cli.parser import Commands, Parser
from ipm_bayes.cli.printing import print_remarks


def register(commands: Commands) -> None:
    add_output(_dhs_parser(commands), _run_dhs)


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
    convert(read, options.out, files.values())
    print_remarks(["To fit it, add a table with each province's population and ART coverage."])

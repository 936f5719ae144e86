"""`ipm-bayes dhs` and `ipm-bayes phia`: a survey's records to an input table."""

import argparse
from collections.abc import Callable, Iterable
from functools import partial

import ipm_bayes as ipm
from ipm_bayes.cli.converting import add_output, convert
from ipm_bayes.cli.parser import Commands, Parser
from ipm_bayes.cli.printing import print_remarks
from ipm_bayes.errors import InputError


def register(commands: Commands) -> None:
    add_output(_dhs_parser(commands), _run_dhs)
    add_output(_phia_parser(commands), _run_phia)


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
    _add_tabulation(parser, "mv483=sm737", "DHS and its code")
    return parser


def _phia_parser(commands: Commands) -> Parser:
    parser = commands.add_parser(
        "phia",
        help="make an input table from a PHIA survey's files",
        description="Tabulate a survey's Stata or CSV files, loose or in PHIA's zips. "
        "If one zip holds them all, give it as both --interview and --blood.",
    )
    add = parser.add_argument
    add("--interview", required=True, metavar="FILE", help="the adult interview file (adultind)")
    add("--blood", required=True, metavar="FILE", help="the adult biomarker file (adultbio)")
    add("--household", metavar="FILE", help="the household file (hh), if the province is there")
    add("--roster", metavar="FILE", help="the roster, if the links between partners are there")
    add(
        "--province-names",
        nargs="+",
        action="extend",
        metavar="CODE=NAME",
        help="names for the province's codes, as in 1=North 2=South, or one file with the "
        "columns code and name (default: a Stata file's labels)",
    )
    add(
        "--round",
        type=int,
        choices=(1, 2),
        help="1 if mcstatus 2 means not circumcised, 2 if it means partly circumcised "
        "(default: told from the file)",
    )
    _add_tabulation(parser, "province=zone", "from the files' names")
    return parser


def _add_tabulation(parser: Parser, example: str, default_source: str) -> None:
    add = parser.add_argument
    add(
        "--sample-size",
        choices=("design", "kish", "raw"),
        default="design",
        help="allow for strata, clusters and weights (design, the default), for the weights alone "
        "(kish), or for neither (raw)",
    )
    add(
        "--variable",
        action="append",
        default=[],
        type=partial(_override, example=example),
        metavar="STANDARD=OWN",
        help=f"the survey's own variable for a standard one, as in {example}; can be repeated",
    )
    add("--source", metavar="NAME", help=f"the survey's name (default: {default_source})")
    add(
        "--smallest-sample",
        type=int,
        default=1,
        metavar="N",
        help="leave out estimates that rest on fewer people",
    )


def _override(text: str, example: str) -> tuple[str, str]:
    standard, _, own = text.partition("=")
    if not standard or not own:
        raise argparse.ArgumentTypeError(f"write '{text}' as STANDARD=OWN, as in {example}")
    return standard, own


def _run_dhs(options: argparse.Namespace) -> None:
    files = {name: getattr(options, name) for name in ("women", "men", "hiv", "couples")}
    _tabulate(
        partial(ipm.read_dhs, **files), options, files.values(), "population and ART coverage"
    )


def _run_phia(options: argparse.Namespace) -> None:
    files = {name: getattr(options, name) for name in ("interview", "blood", "household", "roster")}
    names = _province_names(options.province_names or [])
    read = partial(ipm.read_phia, **files, province_names=names, round=options.round)
    _tabulate(
        read, options, [*files.values(), names if isinstance(names, str) else None], "population"
    )


def _province_names(words: list[str]) -> str | dict[str, str]:
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    names: dict[str, str] = {}
    for word in words:
        code, _, name = word.partition("=")
        if not code or not name or "=" in name or code in names:
            raise InputError(
                f"--province-names cannot use '{word}'. Write each code once, with spaces between "
                'them and quotes around a name of two words, as in 1=North "2=South East".'
            )
        names[code] = name
    return names


def _tabulate(
    reader: Callable[..., "ipm.Inputs"],
    options: argparse.Namespace,
    files: Iterable[str | None],
    lacking: str,
) -> None:
    read = partial(
        reader,
        sample_size=options.sample_size,
        variables=dict(options.variable),
        source=options.source,
        smallest_sample=options.smallest_sample,
    )
    convert(read, options.out, files)
    print_remarks(
        [
            "To fit it, add the table that `ipm-bayes spectrum` makes from a Spectrum file, or a "
            f"table of each province's {lacking}."
        ]
    )

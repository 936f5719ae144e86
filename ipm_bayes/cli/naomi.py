"""`ipm-bayes naomi`: Naomi's estimates to an input table."""

import argparse
from functools import partial
from pathlib import Path

import ipm_bayes as ipm
from ipm_bayes.cli.converting import add_output, convert
from ipm_bayes.cli.parser import Commands, Parser


def register(commands: Commands) -> None:
    add_output(_naomi_parser(commands), _run_naomi)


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
    convert(read, options.out, [options.zip, str(Path(options.zip, "indicators.csv"))])

"""`ipm-bayes example`: a table that ships with the package."""

import argparse

from ipm_bayes.cli.parser import Commands
from ipm_bayes.cli.printing import print_csv


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "example",
        help="print an example's input table, or a file of priors",
        description="Print an example's input table, or a file of priors, as CSV.",
    )
    parser.add_argument(
        "name", metavar="NAME", help="malawi, malawi_districts, rakai or simulated_cohort"
    )
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--observed",
        action="store_true",
        help="print a cohort's observed infections instead, for `validate`",
    )
    instead.add_argument(
        "--priors",
        action="store_true",
        help="print the priors of this NAME instead: revised or paper",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    import pandas as pd

    from ipm_bayes._packaged import data_path
    from ipm_bayes.errors import require_known
    from ipm_bayes.inputs.examples import example, observed_path

    name = options.name
    if options.priors:
        files = {path.stem: path for path in sorted(data_path("priors").glob("*.csv"))}
        require_known("priors", name, files)
        print_csv(pd.read_csv(files[name]))
    else:
        print_csv(pd.read_csv(observed_path(name)) if options.observed else example(name).table)

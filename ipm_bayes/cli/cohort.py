"""`ipm-bayes cohort`: from individual records to the tables for `validate`."""

import argparse
from pathlib import Path

from ipm_bayes._packaged import data_path
from ipm_bayes.cli.parser import Commands, add_encoding_option, add_quiet_option
from ipm_bayes.cli.printing import print_remarks

_TABLES = {
    "residency": "episodes of residence, with sex and date of birth (ALPHA 6.1)",
    "hiv_tests": "HIV tests (ALPHA 6.2b)",
    "marital_status": "marital status at each survey (ALPHA 7.4)",
    "sexual_behaviour": "sexual activity and circumcision at each survey (ALPHA 10.1)",
    "spouses": "optional: whom each person named as a spouse at each survey",
    "art": "optional: when each person started ART",
}


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "cohort",
        help="turn a cohort's individual records into an input table and observed counts",
        description="Sort a cohort's people into the model's groups for each interval between "
        "two surveys. Writes inputs.csv and observed.csv for `validate`, and counts.csv, "
        "dropped.csv and people.csv, which show how they were made.",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "folder",
        nargs="?",
        metavar="FOLDER",
        help="holds each table under its name: residency.csv, hiv_tests.xlsx, art.dta...",
    )
    where.add_argument("--example", choices=["simulated_cohort"], help="use the shipped records")
    for name, content in _TABLES.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar="FILE", help=content)
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument(
        "--seed", type=int, default=1, help="for those who changed group at an unknown date"
    )
    add_quiet_option(parser)
    add_encoding_option(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ipm_bayes._progress import spinner
    from ipm_bayes.files.writing import require_writable
    from ipm_bayes.validation.cohort.pipeline import read_cohort

    folder = data_path(options.example) if options.example else options.folder
    require_writable(options.out)
    with spinner("Reading the records"):
        tables = {name: getattr(options, name) for name in _TABLES}
        cohort = read_cohort(folder, **tables, seed=options.seed)
    cohort.save(options.out)
    print_remarks(cohort.remarks)

    columns = ["people", "person_years", "new_infections", "rescaled_infections"]
    kept = cohort.counts.groupby("province", sort=False)[columns].sum()
    print("Followed from one survey to the next")
    print(kept.rename_axis(None).to_string(float_format="{:,.1f}".format))
    tallies = {
        "Dropped, summed over intervals": cohort.dropped.groupby("reason")["people"].sum(),
        "How groups were chosen": cohort.people["status_rule"].value_counts(),
    }
    for title, counts in tallies.items():
        print(f"\n{title}")
        for name, count in counts.sort_values(ascending=False).items():
            print(f"{count:>9,}  {name}")
    out = Path(options.out)
    print(f"\nWrote inputs.csv, observed.csv, counts.csv, dropped.csv and people.csv to {out}.")
    print("people.csv holds individual HIV results, so guard it as you do the records.")

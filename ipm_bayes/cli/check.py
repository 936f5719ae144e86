"""`ipm-bayes check`: the input as it was understood."""

import argparse

from ipm_bayes.cli.fit_options import add_year_option
from ipm_bayes.cli.parser import Commands, add_encoding_option
from ipm_bayes.cli.printing import print_csv, print_remarks, print_status, read_aloud


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "check",
        help="check input tables, and show them as they were understood",
        description="Print the joined table as CSV. Remarks go to standard error.",
    )
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a CSV, TSV or spreadsheet file")
    parser.add_argument(
        "--equations",
        choices=("revised", "paper"),
        default="revised",
        help="the form of the model, which decides how totals are used (default: revised)",
    )
    parser.add_argument(
        "--coverage",
        action="store_true",
        help="print what each province has data on, instead of the table",
    )
    add_year_option(parser)
    add_encoding_option(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ipm_bayes.files.words import counted, listed
    from ipm_bayes.inputs import read_inputs
    from ipm_bayes.model.forms import form_named
    from ipm_bayes.model.observations import observe

    inputs = read_aloud(lambda: read_inputs(options.inputs, year=options.year))
    totals = observe(inputs, form_named(options.equations)).remarks
    print_csv(inputs.coverage() if options.coverage else inputs.table)
    remarks = (*totals, *inputs.rests_on_priors())
    print_remarks(remark for remark in remarks if remark not in inputs.remarks)
    print_status(
        f"No faults in {counted(len(inputs.table), 'row')} on "
        f"{counted(len(inputs.provinces), 'province')}: {listed(inputs.provinces)}."
    )
    if inputs.warnings:
        print_status(
            f"But look into the {counted(len(inputs.warnings), 'warning')} above. Until then, a "
            "fit's verdict will be 'Not yet'."
        )

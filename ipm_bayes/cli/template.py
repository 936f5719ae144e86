"""`ipm-bayes template`: an Excel workbook to fill in."""

import argparse

from ipm_bayes.cli.parser import Commands, add_encoding_option
from ipm_bayes.cli.printing import print_status


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "template",
        help="write an Excel workbook to fill in",
        description="Write an Excel workbook for a census, a survey report and a fact sheet.",
    )
    parser.add_argument(
        "provinces", nargs="*", metavar="PROVINCE", help="a name, in quotes if it has spaces"
    )
    parser.add_argument(
        "--like", metavar="TABLE", help="also take the provinces of this table, such as dhs writes"
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the .xlsx file to write")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    add_encoding_option(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ipm_bayes.inputs import write_template
    from ipm_bayes.inputs.parsing import provinces_in
    from ipm_bayes.inputs.reading import grids_of

    # A shell splits `North, South` at the space, and leaves `North,South` whole.
    provinces = [name for word in options.provinces for name in word.split(",") if name.strip()]
    if options.like:
        provinces += provinces_in(grids_of(options.like))
    write_template(provinces, options.out, overwrite=options.overwrite)
    print_status(
        f"Wrote {options.out}. Its sheet 'guide' says where to type a census, a survey report or "
        "a fact sheet. Then run `ipm-bayes check` on it."
    )

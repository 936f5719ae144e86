"""What the commands share that turn other programs' files into an input table."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

import ipm_bayes as ipm
from ipm_bayes.cli.parser import Parser, add_encoding_option, add_quiet_option
from ipm_bayes.cli.printing import print_status, read_aloud
from ipm_bayes.errors import InputError


def add_output(
    parser: Parser, run: Callable[[argparse.Namespace], None], required: bool = True
) -> None:
    parser.add_argument(
        "--out", required=required, type=Path, metavar="FILE", help="the CSV file to write"
    )
    add_quiet_option(parser)
    add_encoding_option(parser)
    parser.set_defaults(run=run)


def convert(read: Callable[[], "ipm.Inputs"], out: Path, sources: Iterable[str | None]) -> None:
    """Write the table that `read` makes from other programs' files."""
    from ipm_bayes.files.writing import protect_inputs, require_writable, write_csv

    protect_inputs(sources, [out])
    if out.suffix.lower() in (".xlsx", ".xls", ".zip", ".dta", ".sav", ".pjnz"):
        raise InputError(f"--out {out} would hold CSV text. End its name in .csv.")
    require_writable(out.parent)
    table = read_aloud(read).table
    write_csv(table, out)
    print_status(f"Wrote {len(table):,} rows to {out}.")

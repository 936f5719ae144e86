"""Reading inputs for the commands whose result is an input table."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ipm_bayes.cli.printing import print_notes, print_status
from ipm_bayes.errors import InputError, InputWarning

if TYPE_CHECKING:
    from ipm_bayes.inputs import Inputs


def read_aloud(read: Callable[[], "Inputs"]) -> "Inputs":
    """Read, and print each remark once: as a warning if it was one, and otherwise as a note."""
    remarks: tuple[str, ...] = ()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            inputs = read()
            remarks = inputs.remarks
        finally:  # a sheet or column that was passed over may be what explains a fault
            doubts = dict.fromkeys(str(warning.message) for warning in caught)
            print_notes(remark for remark in remarks if remark not in doubts)
            print_notes(doubts, kind="warning")
    return inputs


def convert(read: Callable[[], "Inputs"], out: Path, sources: Iterable[str | None]) -> None:
    """Write the table that `read` makes from other programs' files."""
    from ipm_bayes.files.writing import protect_inputs, write_csv

    protect_inputs(sources, [out])
    if out.suffix.lower() in (".xlsx", ".xls", ".zip", ".dta", ".sav"):
        raise InputError(f"--out {out} would hold CSV text. End its name in .csv.")
    table = read_aloud(read).table
    write_csv(table, out)
    print_status(f"Wrote {len(table):,} rows to {out}.")

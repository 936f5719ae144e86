"""One source's cells to rows of the input table, whatever its shape, units and words.

`parser` takes each table through these steps:

1. `columns` decides what each column is for, and `entries` makes one entry of each figure, with
   the help of `sections` and `places`. `companions` gives it its bounds and sample size.
2. `phrases` reads the words round a figure, and `quantities` says what they come to, with the help
   of `whom` and `measures`.
3. `selection` leaves out other ages and years.
4. `values` turns cells into numbers, with `scales` and `bounds`, and `sums` adds up parts.
5. `account` tells the user what was done, and `guards`, `titles` and `notes` what may be wrong.
"""

from collections.abc import Collection

from ipm_bayes.errors import InputError
from ipm_bayes.files.grids import Grids
from ipm_bayes.inputs.parsing.columns import layout_of
from ipm_bayes.inputs.parsing.entries import entries_of
from ipm_bayes.inputs.parsing.parser import Parsed, TableParser

__all__ = ["Parsed", "parse", "provinces_in"]


def parse(source: Grids, years: Collection[int] = ()) -> Parsed:
    """Faults of single rows are listed in the result. A source that gives no row raises its own."""
    said = source.messages
    found = Parsed(list(said.faults), list(said.warnings), list(said.remarks))
    for grid in source.grids:
        TableParser(grid, found).parse(years)
    if source.refusal and not (found.rows or found.refused or found.faults):
        if source.lacks_one_column or not found.left_out:
            raise source.refusal
        raise InputError(f"{source.name} has no figure that the model can use.", *found.left_out)
    return found


def provinces_in(source: Grids) -> list[str]:
    """As they are first written, whether or not their rows have estimates."""
    first: dict[str, str] = {}
    for grid in source.grids:
        for entry in entries_of(grid, layout_of(grid)):
            if not entry.objection:
                first.setdefault(entry.province.casefold(), entry.province)
    if source.refusal and not first:
        raise source.refusal
    return list(first.values())

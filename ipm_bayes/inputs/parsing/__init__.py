"""One source's cells to rows of the input table, whatever its shape, units and words.

A figure is used only when six facts about it are known: what, in whom, where, at what ages, in what
unit and for what year. `stated` holds those that the user gives. `parser` takes these steps:

1. `columns` decides what each column is for, and `entries` makes one entry of each figure, with
   its `places`. `companions` gives it its bounds and sample size.
2. `phrases` reads the words round a figure, and `facts` says what they come to, with the help of
   `whom`, `measures` and `notes`.
3. `selection` leaves out other countries, years and levels.
4. `values` turns cells into numbers, with `scales` and `bounds`, and `sums` adds up parts.
5. `account` tells the user what was done.
"""

from ipm_bayes.errors import InputError
from ipm_bayes.files.grids import Grids
from ipm_bayes.inputs.parsing.columns import layout_of
from ipm_bayes.inputs.parsing.entries import entries_of
from ipm_bayes.inputs.parsing.parser import Parsed, TableParser
from ipm_bayes.inputs.parsing.selection import selected
from ipm_bayes.inputs.parsing.stated import Stated

__all__ = ["Parsed", "parse", "provinces_in"]


def parse(source: Grids, stated: Stated) -> Parsed:
    """Faults of single rows are listed in the result. A source that gives no row raises its own."""
    said = source.messages
    found = Parsed(list(said.faults), list(said.warnings), list(said.remarks))
    for grid in source.grids:
        TableParser(grid, stated, found).parse()
    if not (found.rows or found.refused or found.faults):
        if source.refusal and (source.lacks_one_column or not found.left_out):
            raise source.refusal
        if found.lost or (found.left_out and not found.is_for_the_model):
            raise InputError(*(text.replace(": left out ", ", ", 1) for text in found.left_out))
        found.warnings += found.left_out
    return found


def provinces_in(source: Grids, stated: Stated) -> list[str]:
    """As they are first written, whether or not their rows have estimates."""
    first: dict[str, str] = {}
    for grid in source.grids:
        layout = layout_of(grid)
        for entry in selected(entries_of(grid, layout, stated), layout, stated, grid.name):
            if (
                not entry.objection
                or entry.objection.kind == "doubt"
                or entry.facts.measure == "population"
            ):
                first.setdefault(entry.province.casefold(), entry.province)
    if source.refusal and not first:
        raise source.refusal
    return list(first.values())

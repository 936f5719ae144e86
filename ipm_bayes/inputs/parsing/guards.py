"""Warnings on a table as a whole: columns, words and units that could change what it means."""

import re
from collections.abc import Iterator, Sequence

from ipm_bayes.files.figures import PERCENT
from ipm_bayes.files.grids import Grid
from ipm_bayes.files.words import listed, plain, quoted
from ipm_bayes.inputs.parsing.account import rows_in_words
from ipm_bayes.inputs.parsing.columns import COMPANIONS, Layout, TableColumn
from ipm_bayes.inputs.parsing.companions import unattached
from ipm_bayes.inputs.parsing.measures import says_coverage
from ipm_bayes.inputs.parsing.notes import note_warnings
from ipm_bayes.inputs.parsing.phrases import role_of
from ipm_bayes.inputs.parsing.titles import title_warnings
from ipm_bayes.inputs.parsing.values import Reading
from ipm_bayes.inputs.vocabulary import FRACTIONS

_AWARE = re.compile(r"aware|diagnos|know|conna|conhec").search


def table_warnings(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    if not layout.of_kind("estimate") and any(c.figures for c in layout.of_kind(*COMPANIONS)):
        rows = rows_in_words(number for number, _ in grid.rows)
        yield f"left out {rows}: no column's heading says that it holds estimates."
    if layout.export or not readings:
        return
    for column in (*layout.of_kind("", "unknown"), *unattached(layout)):
        if column.cells and (why := _why_it_matters(column, layout)):
            yield why
    for column in layout.labelling if layout.is_ours else ():
        if unknown := [quoted(words.text) for words in column.labels if words.unknown]:
            yield (
                f"the column {column.name} is not used where it says {listed(unknown)}. Those rows "
                "are taken to be for ages 15 to 49 and for the sex that their group names, in "
                "people, fractions or years."
            )
    if not layout.is_ours:
        yield from title_warnings(grid, readings)
        yield from _cascade(layout, readings)
    yield from note_warnings(grid, layout, readings)
    yield from _divided_twice(readings)


def _why_it_matters(column: TableColumn, layout: Layout) -> str:
    unused = f"the column {column.name} is not used"
    if not column.holds_figures:
        if layout.is_ours or column.kind != "unknown":
            return ""
        cure = "If it says whom a row is for, keep only rows for all adults. Then remove it."
        return f"{unused}. {cure}"
    if layout.is_ours and role_of(column.headings) == "se":
        cure = "Give 95% bounds as 'lower' and 'upper', or the sample size as 'n'."
        return f"standard errors in {column.name} are not used. {cure}"
    if column.has("lacking"):
        return ""
    if column.kind in COMPANIONS:
        cure = "Head it like 'Women tested', 'Prevalence, lower bound' or 'Size estimate'."
        return f"{unused}, as it is not clear which figures it goes with. {cure}"
    if len(column.labels) > 1 and all(w.years and not w.unknown for w in column.labels):
        return f"{unused}, but it seems to hold years. If so, head it 'year'."
    if column.holds_ranges:
        return f"{unused}, but it seems to hold bounds or ages. Head it '95% CI' or 'age'."
    if layout.is_ours and role_of(column.headings) != "estimate" and not column.numbers_the_rows:
        cure = "If so, head it 'lower', 'upper' or 'n'."
        return f"{unused}, but it seems to hold bounds or sample sizes. {cure}"
    return ""


def _cascade(layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    """The second step of the cascade is often printed as a fraction of the first."""
    on_art = dict.fromkeys(r.entry.column for r in readings if r.row.measure == "art_coverage")
    if any(_AWARE(plain(column.heading)) for column in layout.columns):
        for column in on_art:
            if "with_hiv" not in column.lowest["measure"] and not says_coverage(column.heading):
                yield (
                    f"the column {column.name} may be of those who know their status, but is read "
                    "as of all who have HIV. If it is of them all, head it 'ART coverage (%)'."
                )


def _divided_twice(readings: Sequence[Reading]) -> Iterator[str]:
    """A spreadsheet's cell that shows 5.9% holds 0.059, and a CSV file may be saved with that."""
    rows = [
        r.row
        for r in readings
        if r.unit is PERCENT and r.row.measure in ("prevalence", "art_coverage")
    ]
    finest = next((row for row in rows if round(row.estimate, 4) != row.estimate), None)
    if finest and max(row.estimate for row in rows) <= 0.01:
        yield (
            f"its figures are said to be in per cent, so one {finest.measure} is read as "
            f"{100 * finest.estimate:g}%. If they are fractions, take out the % sign."
        )


def percent_column(readings: Sequence[Reading]) -> Iterator[str]:
    """A fault that explains many others."""
    values = [reading.row.estimate for reading in readings if reading.row.measure in FRACTIONS]
    if sum(1 < value <= 100 for value in values) >= max(3, len(values) / 2):
        yield (
            "the whole column of estimates looks like percentages. If so, add (%) to its heading, "
            "as in 'estimate (%)'."
        )

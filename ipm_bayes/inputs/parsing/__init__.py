"""One source's cells to rows of the input table, whatever its shape, units and words.

Each step has a file:

1. `columns` decides what each column is for, and `entries` makes one entry of each figure.
2. `phrases` reads the words round a figure, and `quantities` its measure, group and unit from them.
3. `selection` leaves out other years and ages.
4. `values` and `bounds` turn cells into numbers, and `sums` adds up parts.
5. `account` tells the user what was done.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from math import nan

from ipm_bayes.errors import MOST_FAULTS
from ipm_bayes.files.figures import figure, has_figure
from ipm_bayes.files.grids import Grid, Grids
from ipm_bayes.files.messages import Messages, once_each
from ipm_bayes.files.units import PERCENT
from ipm_bayes.files.words import counted, quoted
from ipm_bayes.inputs.parsing import account, selection
from ipm_bayes.inputs.parsing.columns import Layout, layout_of
from ipm_bayes.inputs.parsing.entries import Entry, entries_of
from ipm_bayes.inputs.parsing.sums import added_up
from ipm_bayes.inputs.parsing.values import BadCell, LeftOut, Reading, Scales, read_entry
from ipm_bayes.inputs.row_faults import row_faults
from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import FRACTIONS


@dataclass
class Parsed(Messages):
    """Rows that are sound, that have a fault and that have no estimate."""

    rows: list[Row] = field(default_factory=list)
    refused: list[Row] = field(default_factory=list)
    unfilled: list[Row] = field(default_factory=list)
    wording: dict[str, str] = field(default_factory=dict)  # of marital status, by a row's place
    published: dict[str, str] = field(default_factory=dict)  # each such row's file and sheet
    lost_populations: list[str] = field(default_factory=list)  # remarks on those left out


def parse(source: Grids, years: Collection[int] = ()) -> Parsed:
    found = Parsed(
        *map(list, (source.messages.faults, source.messages.warnings, source.messages.remarks))
    )
    for grid in source.grids:
        _Table(grid, found).parse(years)
    if not (found.rows or found.refused or found.faults or source.refusal is None):
        found.faults += _nothing_read(source, found)
        found.warnings.clear()
    return found


def provinces_in(source: Grids) -> list[str]:
    """As they are written, whether or not their rows have estimates."""
    entries = (entry for grid in source.grids for entry in entries_of(grid, layout_of(grid)))
    names = [entry.province for entry in entries if entry.province and not entry.quantity.problem]
    if not names and source.refusal:
        raise source.refusal
    first: dict[str, str] = {}
    return [*dict.fromkeys(first.setdefault(name.casefold(), name) for name in names)]


def _nothing_read(source: Grids, found: Parsed) -> list[str]:
    assert source.refusal
    faults = list(source.refusal.faults)
    reasons = [said for said in found.said() if ": left out " in said]
    is_nearly_ours = 0 < len(faults) < 2 and "no column is headed" in faults[0]
    if is_nearly_ours or not reasons:
        return faults
    return [f"{source.name} has no figure that the model can use.", *reasons]


class _Table:
    def __init__(self, grid: Grid, found: Parsed) -> None:
        self.grid, self.found = grid, found
        self.layout: Layout = layout_of(grid)
        self.is_wide = len(self.layout.of_kind("estimate")) > 1

    def place(self, entry: Entry) -> str:
        column = quoted(entry.column.heading) if entry.column.headings else entry.column.at + 1
        return f"{self.grid.name}, row {entry.row}" + f", column {column}" * self.is_wide

    def unread(self, entry: Entry) -> Row:
        found = entry.quantity
        return Row(
            entry.province, found.measure, found.group, *[nan] * 5, entry.source, self.place(entry)
        )

    def refuse(self, entry: Entry, cause: str) -> None:
        self.found.faults.append(f"{self.place(entry)}: {cause}")
        self.found.refused.append(self.unread(entry))

    def parse(self, years: Collection[int]) -> None:
        grid, layout, found = self.grid, self.layout, self.found
        everything = list(entries_of(grid, layout))
        entries = list(selection.with_companions(everything))
        entries = selection.of_the_years(entries, years, grid.name, layout.is_ours, found)
        entries = list(selection.of_adults(entries))
        if layout.is_ours:
            entries = list(selection.as_our_table_means(entries))
        scales = Scales(
            everything,
            [e for e in entries if not e.quantity.problem],
            grid.delimiter,
            layout.is_ours,
        )
        left_out: list[Entry] = []
        withheld: list[Entry] = []
        first_fault = len(found.faults)
        readings = list(self.readings(entries, scales, left_out, withheld))
        sound = []
        for reading in readings:
            faults = row_faults(reading.row) if len(found.faults) <= MOST_FAULTS else []
            found.faults += faults
            if faults:
                found.refused.append(reading.row)
            else:
                sound.append(reading)
        found.faults[first_fault:] = sorted(found.faults[first_fault:], key=_row_number)
        found.faults[first_fault:first_fault] = _percent_column(grid, readings)
        whole = added_up(sound, withheld, left_out)
        found.rows += [reading.row for reading in whole]
        found.wording |= {
            r.row.place: r.entry.quantity.wording for r in whole if r.entry.quantity.parts
        }
        if not layout.is_ours:
            found.published |= dict.fromkeys((reading.row.place for reading in whole), grid.name)
        found.unfilled += map(self.unread, withheld)

        found.remarks += account.understood(grid, layout, sound)
        if scales.two_way:
            found.remarks.append(f"{grid.name}: {scales.two_way}")
        account.tell_columns(grid, layout, entries, found)
        for severity, sentence, measures in account.left_out(grid, layout, left_out):
            (found.warnings if severity == "warning" else found.remarks).append(sentence)
            found.lost_populations += [sentence] * (
                severity == "remark" and "population" in measures
            )
        found.warnings += grid.header.warnings(grid.name, _used(layout)) if grid.header else []
        found.remarks += account.notes(grid, layout, whole)
        found.remarks += account.unstated_ages(grid, entries, whole)
        found.remarks += once_each(
            (why, f"{r.row.place}: {why}") for r in whole for why in r.remarks
        )
        found.warnings += once_each(
            (why[-25:], f"{r.row.place}: {why}") for r in whole for why in r.warnings
        )
        found.warnings += _divided_twice(sound)
        if withheld and layout.is_ours:
            found.remarks.append(
                f"{grid.name}: skipped {counted(len(withheld), 'row')} with no estimate."
            )
        elif marked := [entry.row for entry in withheld if entry.estimate not in (None, "")]:
            found.remarks.append(
                f"{grid.name}: skipped the figures that are marked as missing in {account.rows_in_words(marked)}."
            )

    def readings(
        self, entries: Sequence[Entry], scales: Scales, left_out: list[Entry], withheld: list[Entry]
    ) -> Iterator[Reading]:
        for entry in entries:
            problem = entry.quantity.problem
            if problem and problem.severity != "fault":
                left_out.append(entry)
            elif problem and figure(entry.estimate) is not None and not has_figure(entry.estimate):
                withheld.append(entry)
            elif problem:
                self.refuse(
                    entry,
                    f"{quoted(problem.text)} {problem.cause}." if problem.text else problem.cause,
                )
            else:
                try:
                    if reading := read_entry(entry, self.place(entry), scales):
                        yield reading
                    else:
                        withheld.append(entry)
                except BadCell as bad:
                    self.refuse(entry, str(bad))
                except LeftOut as left:
                    left_out.append(entry.with_problem(left.problem))


def _used(layout: Layout) -> list[str]:
    return [use.heading for use in layout.uses if use.kind not in ("", "unknown")]


def _row_number(fault: str) -> int:
    digits = fault.partition(", row ")[2].partition(":")[0].partition(",")[0]
    return int(digits) if digits.isdecimal() else 0


def _percent_column(grid: Grid, readings: Sequence[Reading]) -> list[str]:
    values = [reading.row.estimate for reading in readings if reading.row.measure in FRACTIONS]
    past_one = sum(1 < value <= 100 for value in values)
    if past_one < max(3, len(values) / 2):
        return []
    return [
        f"{grid.name}: the whole column of estimates looks like percentages. If so, add (%) to "
        "its heading, as in 'estimate (%)'."
    ]


def _divided_twice(readings: Sequence[Reading]) -> list[str]:
    """A spreadsheet's cell that shows 5.9% holds 0.059, and a CSV file may be saved with that."""
    rows = [
        r.row
        for r in readings
        if r.unit is PERCENT
        and not r.has_own_sign
        and r.row.measure in FRACTIONS
        and r.row.measure != "share"
    ]
    if (
        rows
        and max(row.estimate for row in rows) <= 0.01
        and any(round(row.estimate, 4) != row.estimate for row in rows)
    ):
        return [
            f"{rows[0].place}: {rows[0].measure} is said to be in per cent, and so is read as "
            f"{100 * rows[0].estimate:g}%, but the figures look like fractions. If they are, take out the % sign."
        ]
    return []

"""One table through every step, from its cells to rows and messages."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import nan

from ipm_bayes.errors import MOST_FAULTS
from ipm_bayes.files.figures import figure, has_figure
from ipm_bayes.files.grids import Grid
from ipm_bayes.files.messages import Messages, once_each
from ipm_bayes.files.words import counted, listed, quoted
from ipm_bayes.inputs.faults import row_faults
from ipm_bayes.inputs.parsing import account, guards, selection
from ipm_bayes.inputs.parsing.columns import layout_of
from ipm_bayes.inputs.parsing.companions import attach_columns, attach_rows
from ipm_bayes.inputs.parsing.entries import Entry, entries_of
from ipm_bayes.inputs.parsing.objections import Unusable
from ipm_bayes.inputs.parsing.scales import Scales
from ipm_bayes.inputs.parsing.sums import added_up
from ipm_bayes.inputs.parsing.values import Reading, read_entry
from ipm_bayes.inputs.table import Row


@dataclass
class Parsed(Messages):
    """Rows that are sound, that have a fault and that have no estimate."""

    rows: list[Row] = field(default_factory=list)
    refused: list[Row] = field(default_factory=list)
    unfilled: list[Row] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # those remarks and warnings again
    lost_populations: list[str] = field(default_factory=list)  # and those of them on populations
    # By a row's place: how its marital status was put, and which published table it is from
    wording: dict[str, str] = field(default_factory=dict)
    published: dict[str, str] = field(default_factory=dict)

    def extend(self, other: "Parsed") -> None:
        for name, theirs in vars(other).items():
            ours = getattr(self, name)
            (ours.update if isinstance(ours, dict) else ours.extend)(theirs)


class TableParser:
    def __init__(self, grid: Grid, found: Parsed) -> None:
        self.grid, self.found = grid, found
        self.layout = layout_of(grid)
        attach_columns(self.layout)
        self.is_wide = self.layout.is_wide
        self.readings: list[Reading] = []
        self.sound: list[Reading] = []
        self.left_out: list[Entry] = []
        self.withheld: list[Entry] = []

    def parse(self, years: Collection[int]) -> None:
        grid, layout, found = self.grid, self.layout, self.found
        entries: Sequence[Entry] = attach_rows(list(entries_of(grid, layout)))
        entries = list(selection.of_adults(entries))
        if layout.is_ours:
            entries = list(selection.as_our_table_means(entries))
        entries = selection.of_the_years(entries, years, grid.name, layout.is_ours, found)
        scales, first_fault = Scales(entries, grid.delimiter, layout.is_ours), len(found.faults)
        for entry in entries:
            self._take(entry, scales)
        found.faults[first_fault:first_fault] = self._named(guards.percent_column(self.readings))
        whole = list(added_up(self.sound, self.withheld, self.left_out))

        found.rows += [reading.row for reading in whole]
        found.unfilled += map(self._unread, self.withheld)
        for reading in whole:
            if reading.entry.quantity.wording:
                found.wording[reading.row.place] = reading.entry.quantity.wording
            if not layout.is_ours:
                found.published[reading.row.place] = grid.name
        found.remarks += self._named(account.understood(grid, layout, self.sound))
        found.remarks += self._named(filter(None, [scales.remark]))
        found.remarks += self._named(account.unstated_ages(layout, entries, whole))
        self._tell(whole)

    def _named(self, sentences: Iterable[str]) -> list[str]:
        return [f"{self.grid.name}: {sentence}" for sentence in sentences]

    def _place(self, entry: Entry) -> str:
        place = f"{self.grid.name}, row {entry.row}"
        return f"{place}, column {entry.column.name}" if self.is_wide else place

    def _unread(self, entry: Entry) -> Row:
        names = entry.province, entry.quantity.measure, entry.quantity.group
        return Row(*names, nan, nan, nan, nan, nan, entry.source, self._place(entry))

    def _take(self, entry: Entry, scales: Scales) -> None:
        """Put an entry among the sound, the refused, the left out or the withheld."""
        objection, reading, faults = entry.objection, None, []
        if objection is None:
            try:
                reading = read_entry(entry, self._place(entry), scales)
            except Unusable as unusable:
                objection = unusable.objection
        if reading and len(self.found.faults) <= MOST_FAULTS:
            faults = row_faults(reading.row)
        elif objection and objection.severity == "fault":
            cause = (
                f"{quoted(objection.text)} {objection.cause}."
                if objection.text
                else objection.cause
            )
            is_unfilled = figure(entry.estimate) is not None and not has_figure(entry.estimate)
            faults = [] if is_unfilled else [f"{self._place(entry)}: {cause}"]
        if faults and (plainer := self._without_extra_columns(entry)):
            self._take(plainer, scales)
            return
        self.readings += [reading] if reading else []
        if faults:
            self.found.faults += faults
            self.found.refused.append(reading.row if reading else self._unread(entry))
        elif reading:
            self.sound.append(reading)
        elif objection and objection.severity != "fault":
            self.left_out.append(entry.with_objection(objection))
        else:
            self.withheld.append(entry)

    def _without_extra_columns(self, entry: Entry) -> Entry | None:
        """Our own table is never refused for a column that it need not have."""
        ours = self.grid.header.positions if self.grid.header else entry.companions
        columns = entry.column.companions
        if not (
            extra := [
                columns[kind].name
                for kind in entry.companions
                if kind not in ours and kind in columns
            ]
        ):
            return None
        kept = {kind: cell for kind, cell in entry.companions.items() if kind in ours}
        warning = f"{listed(extra)} cannot be read with the rest of the row, and is not used."
        return replace(entry, companions=kept, warning=warning)

    def _tell(self, whole: Sequence[Reading]) -> None:
        grid, layout, found = self.grid, self.layout, self.found
        for is_warning, text, measures in account.left_out(layout, self.left_out):
            (sentence,) = self._named([text])
            (found.warnings if is_warning else found.remarks).append(sentence)
            found.left_out.append(sentence)
            if "population" in measures:
                found.lost_populations.append(sentence)
        found.remarks += _once_each((r.row.place, text) for r in whole for text in r.said.remarks)
        found.warnings += _once_each((r.row.place, text) for r in whole for text in r.said.warnings)
        found.warnings += self._named(guards.table_warnings(grid, layout, self.readings))
        if grid.header:
            used = [c.heading for c in layout.columns if c.kind not in ("", "unknown")]
            found.warnings += grid.header.warnings(grid.name, used)
        if self.withheld and layout.is_ours:
            found.remarks += self._named(
                [f"skipped {counted(len(self.withheld), 'row')} with no estimate."]
            )
        elif marked := [entry.row for entry in self.withheld if entry.estimate not in (None, "")]:
            rows = account.rows_in_words(marked)
            found.remarks += self._named(
                [f"skipped the figures that are marked as missing in {rows}."]
            )


def _once_each(said: Iterable[tuple[str, str]]) -> list[str]:
    """Sentences that differ only in their numbers are of one kind."""
    return once_each((re.sub(r"[\d.,]+", "", text), f"{place}: {text}") for place, text in said)

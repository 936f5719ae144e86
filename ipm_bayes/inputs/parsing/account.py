"""Sentences on how a table was understood, and on what was left out of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ipm_bayes.files.figures import has_figure
from ipm_bayes.files.grids import Grid
from ipm_bayes.files.words import keyword, listed, quoted, tidy
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.parsing.columns import Layout, TableColumn
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.phrases import ADULTS
from ipm_bayes.inputs.parsing.values import Reading
from ipm_bayes.inputs.vocabulary import row_group_named

_FOR_PEOPLE = ("note", "notes", "notas", "comment", "comments")
_COMPANION_NAMES = {
    "n": "sample size",
    "people": "number of people",
    "weighted": "weighted number",
    "lower": "lower bound",
    "upper": "upper bound",
    "sd": "standard deviation",
    "se": "standard error",
}
_MOST_SHOWN = 40


def rows_in_words(rows: Iterable[object]) -> str:
    """`rows 4 to 9 and 12`."""
    words = list(dict.fromkeys(rows))
    noun = "rows" if len(words) > 1 else "row"
    numbers = sorted(row for row in words if isinstance(row, int))
    if len(numbers) == len(words):
        words = []
        for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
            run = [number for _, number in pairs]
            words += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"{noun} {listed(words, _MOST_SHOWN)}"


def _clauses(texts: Sequence[str]) -> str:
    more = f"; and {len(texts) - _MOST_SHOWN:,} more" if len(texts) > _MOST_SHOWN else ""
    return "; ".join(texts[:_MOST_SHOWN]) + more


def left_out(layout: Layout, entries: Sequence[Entry]) -> Iterator[tuple[bool, str, set[str]]]:
    """For each cause: whether it is a warning, a sentence, and the measures concerned."""
    by_cause: dict[tuple[bool, str], dict[Entry, str]] = defaultdict(dict)
    for entry in entries:
        if (objection := entry.objection) and has_figure(entry.estimate):
            # An export holds many indicators, whose names its user did not choose.
            is_unknown = "not known" in objection.cause or entry.quantity.role != "estimate"
            is_warning = objection.severity == "warning" and not (layout.export and is_unknown)
            by_cause[is_warning, objection.cause][entry] = objection.text
    for (is_warning, cause), text_of in by_cause.items():
        columns = dict.fromkeys(entry.column for entry in text_of)
        texts = dict.fromkeys(filter(None, text_of.values()))
        where = rows_in_words(entry.row for entry in text_of)
        if len(columns) < len(layout.of_kind("estimate")):
            where = f"{where}, column {listed(column.name for column in columns)}"
            for words in (words for column in columns for words in column.headings):
                texts.pop(words.text, None)
        what = listed(map(quoted, texts))
        extra = layout.labelling if layout.is_ours else []
        if under := [c.name for c in extra if any(words.text in texts for words in c.labels)]:
            what += f" under {listed(under)}"
        sentence = f"left out {where}{f' ({what})' if what else ''}: {cause}"
        yield is_warning, sentence + "." * (cause[-1] != "?"), {e.quantity.measure for e in text_of}


def understood(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    distinct = list({(r.entry.setting, r.unit): r for r in readings}.values())
    if layout.export:
        yield f"read as an export of {layout.export}."
    told = _our_words(distinct) if layout.is_ours else _published_words(layout, distinct)
    for clauses in (told, _companions(grid, layout, distinct)):
        if clauses:
            yield f"read {_clauses(clauses)}."
    if readings and not layout.is_ours and all(r.row.province == NATIONAL for r in readings):
        yield f"no province is named, so its figures are taken as '{NATIONAL}'."
    unused = [
        c for c in layout.of_kind("", "unknown") if c.headings and (c.cells or layout.is_ours)
    ]
    if names := [column.name for column in unused if keyword(column.heading) not in _FOR_PEOPLE]:
        yield f"did not use the columns headed {listed(names)}."
    yield from _notes(grid, layout, readings)


def _our_words(readings: Sequence[Reading]) -> list[str]:
    measures_in: dict[str, dict[str, None]] = defaultdict(dict)
    names = []
    for reading in readings:
        if reading.unit:
            measures_in[reading.unit.name][reading.row.measure] = None
        text, group = reading.entry.setting.names[1].text, reading.row.group
        if row_group_named(text) != group:
            names.append(f"{quoted(text)} as {group}")
    units = [f"{listed(measures)} {unit}" for unit, measures in measures_in.items()]
    return [*units, *dict.fromkeys(names)]


def _published_words(layout: Layout, readings: Sequence[Reading]) -> list[str]:
    by_column: dict[str, list[Reading]] = defaultdict(list)
    by_label: dict[str, list[Reading]] = defaultdict(list)
    is_wide = layout.is_wide
    for reading in readings:
        setting = reading.entry.setting
        labels = [
            words.text
            for words in (*reversed(setting.sections), *setting.labels)
            if words.has("measure", "group", "name", "sex", "status") or words.units
        ]
        if labels:
            by_label[quoted(" / ".join(labels), 90)].append(reading)
        if is_wide or not labels:
            by_column[f"column {reading.entry.column.name}"].append(reading)
    return [f"{words} as {_meaning(theirs)}" for words, theirs in (by_column | by_label).items()]


def _meaning(readings: Sequence[Reading]) -> str:
    measures = dict.fromkeys(reading.row.measure for reading in readings)
    groups = sorted({reading.row.group for reading in readings}, key=lambda name: (len(name), name))
    units = {reading.unit.name if reading.unit else "" for reading in readings}
    unit = f", {min(units)}" if len(units) == 1 and all(units) else ""
    return f"{listed(measures)} of {listed(groups, 2)}{unit}"


def _companions(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> list[str]:
    ours = grid.header.positions.values() if grid.header else ()
    owners: dict[TableColumn, list[str]] = defaultdict(list)
    for column in dict.fromkeys(reading.entry.column for reading in readings):
        for companion in column.companions.values():
            if companion.at not in ours:
                owners[companion].append(column.name)
    return [
        f"column {companion.name} as the {_COMPANION_NAMES.get(companion.kind, companion.kind)}"
        + f" of {listed(names, 3)}" * layout.is_wide
        for companion, names in owners.items()
    ]


def _notes(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    """A fact sheet's note may say that a figure covers only a few towns."""
    used = {reading.entry.row for reading in readings}
    notes = [
        f"row {number}, {quoted(text, 120)}"
        for column in layout.of_kind("note")
        for number, cells in grid.rows
        if number in used and (text := tidy(column.cell(cells)))
    ]
    if notes:
        yield f"check that these notes do not narrow whom a figure is for: {_clauses(notes)}."


def unstated_ages(
    layout: Layout, entries: Sequence[Entry], readings: Sequence[Reading]
) -> Iterator[str]:
    """Where other rows are for other ages, and for a population, which is often of all ages."""
    has_others = any(entry.quantity.ages not in (None, ADULTS) for entry in entries)
    rows = [
        reading.entry.row
        for reading in readings
        if reading.entry.quantity.ages is None
        and (has_others or (reading.row.measure == "population" and not layout.is_ours))
    ]
    if rows:
        yield f"no ages are stated for {rows_in_words(rows)}, so 15 to 49 is assumed."

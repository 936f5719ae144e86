"""Sentences on how a table was understood, and on what was left out of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ipm_bayes.files.figures import has_figure
from ipm_bayes.files.grids import Grid
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import keyword, listed, quoted, squeezed, tidy
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.parsing.columns import Layout, Use
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.phrases import ADULTS
from ipm_bayes.inputs.parsing.quantities import Problem, role_of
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
    distinct = list(dict.fromkeys(rows))
    if not all(isinstance(row, int) for row in distinct):
        return f"row{'s' * (len(distinct) > 1)} {listed(distinct, _MOST_SHOWN)}"
    numbers = sorted(row for row in distinct if isinstance(row, int))
    words: list[object] = []
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        words += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"row{'s' * (len(numbers) > 1)} {listed(words, _MOST_SHOWN)}"


def left_out(
    grid: Grid, layout: Layout, entries: Sequence[Entry]
) -> Iterator[tuple[str, str, set[str]]]:
    """For each cause, its severity, a sentence and the measures concerned."""
    by_cause: dict[tuple[str, str], list[tuple[Entry, Problem]]] = defaultdict(list)
    for entry in entries:
        if (problem := entry.quantity.problem) and has_figure(entry.estimate):
            # An export holds many indicators, whose names its user did not choose.
            severity = (
                "remark" if layout.export and "not known" in problem.cause else problem.severity
            )
            by_cause[severity, problem.cause].append((entry, problem))
    is_wide = len(layout.of_kind("estimate")) > 1
    for (severity, cause), pairs in by_cause.items():
        columns = dict.fromkeys(entry.column.heading for entry, _ in pairs)
        texts = [text for text in dict.fromkeys(problem.text for _, problem in pairs) if text]
        where = rows_in_words(entry.row for entry, _ in pairs)
        if is_wide and len(columns) < len(layout.of_kind("estimate")):
            where = f"{listed(map(quoted, columns))} in {where}"
            texts = [text for text in texts if text not in columns]
        if layout.is_ours:
            holding = [
                use
                for use in layout.of_kind("label")
                if any(words.text in texts for words in use.labels)
            ]
            under = f" under {listed(quoted(use.heading) for use in holding)}" if holding else ""
        else:
            under = ""
        what = f" ({listed(map(quoted, texts))}{under})" if texts else ""
        sentence = (
            f"{grid.name}: left out {where}{what}: {cause}{'' if cause.endswith('?') else '.'}"
        )
        yield severity, sentence, {entry.quantity.measure for entry, _ in pairs}


def tell_columns(grid: Grid, layout: Layout, entries: Sequence[Entry], messages: Messages) -> None:
    """Those that were not used. It is a warning where they could change what rows mean."""
    unused = [
        use
        for use in layout.of_kind("", "unknown")
        if use.headings and (use.cells or layout.is_ours)
    ]
    if names := [use.heading for use in unused if keyword(use.heading) not in _FOR_PEOPLE]:
        messages.remarks.append(
            f"{grid.name}: did not use the columns headed {listed(map(quoted, names))}."
        )
    if layout.export:
        return
    for use in (*unused, *layout.unattached):
        if warning := _why_it_matters(use, layout):
            heading = quoted(use.heading) if use.headings else f"number {use.at + 1}"
            messages.warnings.append(f"{grid.name}: {warning.format(heading)}")
    if layout.is_ours:
        for use in layout.of_kind("label", "unit", "year"):
            if unknown := [words.text for words in use.labels if words.unknown]:
                messages.warnings.append(
                    f"{grid.name}: the column {quoted(use.heading)} is not used where it says {listed(map(quoted, unknown))}. Those rows are taken to be for "
                    "ages 15 to 49 and for the sex that their group names, in people, fractions or years."
                )
    for title in dict.fromkeys(title for entry in entries[:1] for title in entry.setting.titles):
        if title.unknown_people:
            messages.warnings.append(
                f"{grid.name}: the word '{title.unknown_people}' in the title {quoted(title.text)} is not known. "
                "If the figures are not for all adults of their groups, do not use the table."
            )


def _why_it_matters(use: Use, layout: Layout) -> str:
    if not use.cells or not use.holds_figures:
        return ""
    role = use.kind or role_of(use.headings)
    if role == "se" and layout.is_ours:
        return "standard errors in {} are not used. Give 95% bounds as 'lower' and 'upper', or the sample size as 'n'."
    if use.kind not in ("", "unknown") and not use.has("lacking"):
        return "the column {} is not used, as it is not clear which figures it goes with. Name their measure and sex in its heading."
    labels = use.labels
    if all(words.years and not words.unknown for words in labels) and len(labels) > 1:
        return "the column {} is not used, but it seems to hold years. If so, head it 'year'."
    if use.holds_ranges and not use.has("lacking"):
        return "the column {} is not used, but it seems to hold bounds or ages. Head it '95% CI' or 'age'."
    return ""


def understood(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    if not readings:
        return
    if layout.is_ours:
        yield from _our_table(grid, layout, readings)
        return
    if layout.export:
        yield f"{grid.name}: read as an export of {layout.export}."
    by_words: dict[str, list[Reading]] = defaultdict(list)
    is_wide = len(layout.of_kind("estimate")) > 1
    for reading in {(r.entry.setting, r.unit): r for r in readings}.values():
        setting = reading.entry.setting
        labels = [
            words.text
            for words in (*reversed(setting.sections), *setting.labels)
            if words.has("measure", "group", "name", "sex", "status") or words.units
        ]
        if labels:
            by_words[quoted(" / ".join(labels), 90)].append(reading)
        if is_wide or not labels:
            by_words[f"the column {_column_name(reading.entry.column)}"].append(reading)
    columns_first = sorted(by_words, key=lambda words: words.startswith("'"))
    told = [f"{words} as {_meaning(by_words[words])}" for words in columns_first]
    more = f"; and {len(told) - _MOST_SHOWN:,} more" if len(told) > _MOST_SHOWN else ""
    yield f"{grid.name}: read {'; '.join(told[:_MOST_SHOWN])}{more}."
    yield from _companions(grid, layout, readings)
    if all(reading.row.province == NATIONAL for reading in readings):
        yield f"{grid.name}: {rows_in_words(r.entry.row for r in readings)} name no province, and are taken as '{NATIONAL}'."


def notes(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    """A fact sheet's note may say that a figure covers only a few towns."""
    used = {reading.entry.row for reading in readings}
    texts = [
        f"row {number}, {quoted(cells[use.at], 120)}"
        for use in layout.of_kind("note")
        for number, cells in grid.rows
        if number in used and use.at < len(cells) and tidy(cells[use.at])
    ]
    if texts:
        yield f"{grid.name}: check that these notes do not narrow whom a figure is for: {'; '.join(texts[:_MOST_SHOWN])}."


def unstated_ages(
    grid: Grid, entries: Sequence[Entry], readings: Sequence[Reading]
) -> Iterator[str]:
    if any(entry.quantity.ages not in (None, ADULTS) for entry in entries) and (
        rows := [reading.entry.row for reading in readings if reading.entry.quantity.ages is None]
    ):
        yield f"{grid.name}: no ages are stated for {rows_in_words(rows)}, so 15 to 49 is assumed."


def _column_name(use: Use) -> str:
    return quoted(use.heading) if use.headings else f"in place {use.at + 1}"


def _meaning(readings: Sequence[Reading]) -> str:
    measures = dict.fromkeys(reading.row.measure for reading in readings)
    groups = sorted({reading.row.group for reading in readings}, key=lambda name: (len(name), name))
    units = {r.unit.name if r.unit and not r.has_own_sign else "" for r in readings}
    unit = f", {min(units)}" if len(units) == 1 and all(units) else ""
    return f"{listed(measures)} of {listed(groups, 2)}{unit}"


def _companions(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    owners: dict[tuple[str, Use], list[Use]] = defaultdict(list)
    for use in dict.fromkeys(reading.entry.column for reading in readings):
        for kind, companion in use.companions.items():
            if not layout.is_ours or companion.at not in grid.header.positions.values():  # type: ignore[union-attr]
                owners[kind, companion].append(use)
    is_wide = len(layout.of_kind("estimate")) > 1
    told = [
        f"{quoted(use.heading) if use.headings else f'column {use.at + 1}'} as the {_COMPANION_NAMES.get(kind, kind)}"
        + (f" of {listed((quoted(owner.heading) for owner in theirs), 3)}" if is_wide else "")
        for (kind, use), theirs in owners.items()
    ]
    if told:
        yield f"{grid.name}: read {'; '.join(told[:_MOST_SHOWN])}."


def _our_table(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    distinct = {(r.entry.setting, r.unit, r.has_own_sign): r for r in readings}.values()
    units = defaultdict(dict)  # type: ignore[var-annotated]
    names = {}
    for reading in distinct:
        if reading.unit and not reading.has_own_sign:
            units[reading.unit.name][reading.row.measure] = None
        text, group = reading.entry.setting.names[1].text, reading.row.group
        if row_group_named(text) != group and squeezed(text) != squeezed(group):
            names[f"{quoted(text)} as {group}"] = None
    if units:
        told = (f"{listed(measures)} {unit}" for unit, measures in units.items())
        yield f"{grid.name}: read {'; '.join(told)}, as its names, headings or title say."
    if names:
        yield f"{grid.name}: read {listed(names, _MOST_SHOWN)}."
    yield from _companions(grid, layout, readings)

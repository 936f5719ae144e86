"""Sentences on what a table's figures were taken to be, and on what was left out of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import is_key_population
from ipm_bayes.inputs.parsing.columns import COMPANIONS, Layout
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.table import ADULTS, ages_in_words, period_in_words

_COMPANION_NAMES = {
    "n": "sample size",
    "people": "number of people",
    "weighted": "weighted number",
    "cases": "number of cases",
    "lower": "lower bound",
    "upper": "upper bound",
    "sd": "standard deviation",
    "se": "standard error",
}
_MOST_SHOWN = 12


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


def where(layout: Layout, entries: Sequence[Entry]) -> str:
    columns = dict.fromkeys(entry.column for entry in entries)
    are_some = len(columns) < len(layout.of_kind("estimate"))
    rows = rows_in_words(entry.row for entry in entries)
    return rows + f", column {listed(column.name for column in columns)}" * are_some


def by_cause(layout: Layout, entries: Iterable[Entry]) -> Iterator[tuple[str, list[Entry]]]:
    """For each objection, where it holds and why, with the entries concerned."""
    alike = defaultdict(list)
    for entry in entries:
        if entry.objection:
            alike[entry.objection.cause].append(entry)
    for cause, theirs in alike.items():
        place = where(layout, theirs)
        texts = dict.fromkeys(
            quoted(e.objection.text) for e in theirs if e.objection and e.objection.text
        )
        what = listed(text for text in texts if text not in place)
        yield f"{place}{f' ({what})' if what else ''}: {cause.removesuffix('.')}.", theirs


def six_facts(layout: Layout, entries: Iterable[Entry]) -> Iterator[tuple[str, bool]]:
    """Each with its origin in brackets, and whether all is as the long table has it by default."""
    alike = defaultdict(list)
    for entry in entries:
        facts, origin = entry.facts, entry.setting.origin
        first, last = facts.ages or ADULTS
        if ADULTS[0] <= first <= ADULTS[1] or (
            first < ADULTS[0] <= last and is_key_population(facts.group)
        ):
            whom = origin(facts.whom.words) if facts.whom.words.text else "none is named"
            place = entry.place.origin if entry.place.name else "no province is named"
            origins = (
                origin(facts.what.words),
                whom,
                place,
                facts.ages_from,
                facts.unit_from,
                facts.years_from,
            )
            told_apart = facts.group * (whom == "heading"), layout.is_ours or facts.measure
            alike[origins, facts.unit, facts.years, told_apart].append(entry)
    for (origins, unit, years, *_), theirs in alike.items():
        bands = sorted({entry.facts.ages or ADULTS for entry in theirs})
        said = (
            listed(dict.fromkeys(entry.facts.measure for entry in theirs)),
            f"of {listed(dict.fromkeys(entry.facts.group for entry in theirs), 4)}",
            f"in {listed(dict.fromkeys(quoted(entry.province) for entry in theirs), 3)}",
            f"aged {listed(map(ages_in_words, bands), 3)}",
            unit.name if unit else "in years",
            f"for {period_in_words(years) if years else 'one year'}",
        )
        clauses = (
            f"{fact} ({origin or 'default'})" for fact, origin in zip(said, origins, strict=True)
        )
        is_plain = layout.is_ours and set(origins) <= {
            "",
            "label",
            "default",
            "cell",
            "none is named",
        }
        yield f"{where(layout, theirs)}: {', '.join(clauses)}.", is_plain


def columns(layout: Layout, ours: Iterable[int], used: Iterable[Entry]) -> Iterator[str]:
    """What the columns that hold no estimates were taken for. Those at `ours` go without saying."""
    if layout.export:
        yield f"read as an export of {layout.export}."
        return
    owners = defaultdict(list)
    for column in dict.fromkeys(entry.column for entry in used):
        for companion in column.companions.values():
            owners[companion].append(column.name)
    if clauses := [
        f"column {companion.name} as the {_COMPANION_NAMES.get(companion.kind, companion.kind)}"
        + f" of {listed(names, 3)}" * layout.is_wide
        for companion, names in owners.items()
        if companion.at not in ours
    ]:
        yield f"read {listed(clauses, _MOST_SHOWN)}."
    unused = [
        c for c in layout.of_kind("", *COMPANIONS) if c.cells and c.headings and c not in owners
    ]
    if names := [column.name for column in unused if column.at not in ours]:
        yield f"did not use the columns headed {listed(names)}."

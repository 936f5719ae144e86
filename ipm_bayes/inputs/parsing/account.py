"""Sentences on what a table's figures were taken to be, and on what was left out of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import is_key_population
from ipm_bayes.inputs.parsing.columns import COMPANIONS, Layout
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.objections import THIS_FILE
from ipm_bayes.inputs.table import ADULTS, ages_in_words, period_in_words

_NAMES = {"n": "sample size", "sd": "standard deviation", "se": "standard error"}
_NAMES |= {kind: f"number of {kind}" for kind in ("people", "cases")}
_NAMES |= {"weighted": "weighted number", "lower": "lower bound", "upper": "upper bound"}
_NONE_NAMED = "none is named"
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


def by_cause(layout: Layout, entries: list[Entry], file: str) -> Iterator[tuple[str, list[Entry]]]:
    """For each objection, where it holds and why, with the entries concerned."""
    alike: dict[str, dict[Entry, str]] = defaultdict(dict)
    for entry in entries:
        if entry.objection:
            alike[entry.objection.cause.replace(THIS_FILE, file)][entry] = entry.objection.text
    for cause, texts in alike.items():
        place = where(layout, list(texts))
        what = listed({quoted(t): None for t in texts.values() if t and quoted(t) not in place})
        yield f"{place}{f' ({what})' if what else ''}: {cause.removesuffix('.')}.", list(texts)


def _origins(entry: Entry) -> tuple[str, ...]:
    facts, origin = entry.facts, entry.setting.origin
    whom = origin(facts.whom.words) if facts.whom.words.text else _NONE_NAMED
    place = entry.place.origin if entry.place.name else _NONE_NAMED
    rest = facts.ages_from, facts.unit_from, facts.years_from or "default"
    return origin(facts.what.words), whom, place, *rest


def six_facts(layout: Layout, entries: Iterable[Entry]) -> Iterator[tuple[str, bool]]:
    """Each with its origin in brackets, and whether all is as the long table has it by default."""
    alike = defaultdict(list)
    for entry in entries:
        facts, origins = entry.facts, _origins(entry)
        if is_key_population(facts.group) or ADULTS[0] <= (facts.ages or ADULTS)[0] <= ADULTS[1]:
            column = facts.group * (origins[1] == "heading"), layout.is_ours or facts.measure
            alike[origins, facts.unit, facts.years, column].append(entry)
    for (origins, unit, years, _), theirs in alike.items():
        bands = sorted({entry.facts.ages or ADULTS for entry in theirs})
        said = (
            listed(dict.fromkeys(entry.facts.measure for entry in theirs)),
            f"of {listed(dict.fromkeys(entry.facts.group for entry in theirs), 4)}",
            f"in {listed(dict.fromkeys(quoted(entry.province) for entry in theirs), 3)}",
            f"aged {listed(map(ages_in_words, bands), 3)}",
            unit.name if unit else "in years",
            f"for {period_in_words(years) if years else 'one year'}",
        )
        is_plain = layout.is_ours and set(origins) <= {"label", "default", "cell", _NONE_NAMED}
        clauses = map("{} ({})".format, said, origins)
        yield f"{where(layout, theirs)}: {', '.join(clauses)}.", is_plain


def columns(layout: Layout, used: Iterable[Entry]) -> Iterator[str]:
    """What the columns that hold no estimates were taken for."""
    if layout.export:
        yield f"read as an export of {layout.export}."
        return
    extra = [c for c in layout.of_kind("", *COMPANIONS) if c.cells and c.headings and not c.is_ours]
    owners, unused = dict.fromkeys(entry.column for entry in used), []
    for column in extra:
        if names := [owner.name for owner in owners if column in owner.companions.values()]:
            whose = f" of {listed(names, 3)}" * layout.is_wide
            yield f"read column {column.name} as the {_NAMES.get(column.kind, column.kind)}{whose}."
        else:
            unused.append(column.name)
    if unused:
        yield f"did not use the columns headed {listed(unused)}."

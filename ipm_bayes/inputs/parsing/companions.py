"""Which estimate a bound or a sample size goes with, whether it has a column or a row."""

import re
from collections import defaultdict
from collections.abc import Iterator

from ipm_bayes.files.figures import PERCENT, Figure, figure, has_figure
from ipm_bayes.groups import is_key_population
from ipm_bayes.inputs.parsing.columns import COMPANIONS, SIZES, Layout, TableColumn
from ipm_bayes.inputs.parsing.entries import Companion, Entry
from ipm_bayes.inputs.parsing.objections import means
from ipm_bayes.inputs.parsing.phrases import says_sampled
from ipm_bayes.inputs.vocabulary import COUNTS

_Fact = tuple[str, object]
_ROWS_TO_LOOK_BACK = 50


def attach_columns(layout: Layout) -> None:
    alike: dict[tuple[str, frozenset[_Fact]], list[TableColumn]] = defaultdict(list)
    for column in layout.of_kind(*COMPANIONS):
        alike[column.kind, _subject(column)].append(column)
    estimates = layout.of_kind("estimate")
    # Those whose headings say most choose first.
    for (kind, _), companions in sorted(alike.items(), key=lambda pair: -len(pair[0][1])):
        free = [
            column
            for column in estimates
            if kind not in column.companions
            and (layout.is_ours or _fits(companions[0], column))
            and not (kind in SIZES and column.measures & set(COUNTS))
        ]
        for companion, owner in _pairs(companions, free, estimates):
            owner.companions[kind] = companion


def _subject(column: TableColumn) -> frozenset[_Fact]:
    """What a column's headings say of whom and what it is about."""
    facts: set[_Fact] = set()
    for kind in ("sex", "group", "name", "status", "lacking"):
        facts.update([(kind, words[kind]) for words in column.headings if words.has(kind)][:1])
    facts -= {("group", frozenset(["couples"])), ("name", frozenset(["couples"]))}
    facts.update(("measure", name.replace("with_hiv", "prevalence")) for name in column.measures)
    for words in column.headings:
        facts.update(("unknown", word) for word in words.unknown)
        facts.update(("ages", ages) for _, ages in words.ages)
        facts.update([("years", words.years)] if words.years else [])
    return frozenset(facts)


def _fits(companion: TableColumn, estimate: TableColumn) -> bool:
    """`Number of women` fits a column that names no sex, but not one of men or of the total."""
    facts = _subject(estimate)
    groups = {group for words in companion.headings for group in words["group"] | words["name"]}
    is_a_number = companion.kind == "people" and not says_sampled(companion.heading)
    if is_a_number and any(map(is_key_population, groups)):
        return False  # `Number of sex workers` may be all of them, or those in a study
    stated = {kind for kind, _ in facts} | {"unknown", "lacking", "group"}
    stated |= {"sex"} if estimate.has("total") else set()
    return all(fact in facts or fact[0] not in stated for fact in _subject(companion))


def _pairs(
    companions: list[TableColumn], free: list[TableColumn], estimates: list[TableColumn]
) -> Iterator[tuple[TableColumn, TableColumn]]:
    is_size = companions[0].kind in SIZES
    parts = [column for column in free if column.has("status", "group", "name")]
    sexes = {fact for column in parts for fact in _subject(column) if fact[0] == "sex"}
    are_shares = all(column.measures <= {"share"} for column in parts)
    if is_size and len(companions) == 1 < len(parts) and len(sexes) <= 1 and are_shares:
        yield from ((companions[0], part) for part in parts)  # one sample, divided up
    elif len(companions) == len(free):
        yield from zip(companions, free, strict=True)
    else:
        previous = -1
        for companion in companions:
            before = [column for column in estimates if previous < column.at < companion.at]
            previous = companion.at
            if before and before[-1] in free:
                # One sample size after the figures of both sexes could be of either, or of both.
                rivals = [c for c in before[:-1] if c in free and c.measures == before[-1].measures]
                yield from [] if is_size and rivals else [(companion, before[-1])]


def attach_rows(entries: list[Entry]) -> list[Entry]:
    """The entries, less those that have become companions of others."""
    if all(map(_is_an_estimate, entries)):
        return entries
    kept, waiting = [], []
    above: dict[object, list[Entry]] = defaultdict(list)
    for entry in entries:
        in_column = above[entry.column, entry.province, entry.source, entry.facts.years]
        if _is_an_estimate(entry):
            kept.append(entry)
            in_column.append(entry)
        elif has_figure(entry.estimate):
            waiting.append((entry, in_column[-_ROWS_TO_LOOK_BACK:]))
    named = {_figure_of(entry): entry for entry in kept if not entry.objection}
    for entry, candidates in waiting:
        facts, role = entry.facts, entry.facts.what.role
        owner = named.get(_figure_of(entry)) if facts.measure else _nearest(entry, candidates)
        if owner and role not in owner.companions:
            units = (facts.unit,) if facts.unit and facts.unit_from == "label" else ()
            owner.companions[role] = Companion(entry.estimate, units, facts.level)
            continue
        text, cause = (
            next((words.text for words in entry.setting.near), ""),
            "no estimate goes with it",
        )
        if role == "people" and is_key_population(facts.group):
            cause += f". If it is how many there are, say {means(text, f'{text}, size estimate')}"
        kept.append(entry.with_objection("foreign", text, cause))
    return kept


def _is_an_estimate(entry: Entry) -> bool:
    if entry.objection or (role := entry.facts.what.role) == "estimate":
        return True
    cell = figure(entry.estimate) or Figure()
    return cell.is_compound or (role in SIZES and any(n.unit is PERCENT for n in cell.numbers()))


def _figure_of(entry: Entry) -> tuple[object, ...]:
    return entry.subject, entry.place.country, entry.source, entry.facts.years, entry.facts.ages


def _nearest(companion: Entry, above: list[Entry]) -> Entry | None:
    """For a row such as `Number tested` or `95% CI`, which does not name its measure."""
    is_tested = any(re.search(r"(?i)test", words.text) for words in companion.setting.labels)
    for entry in reversed(above):
        takes_it = companion.facts.what.role not in SIZES or entry.facts.measure not in COUNTS
        is_of_them = companion.facts.group in ("all", entry.facts.group)
        if takes_it and is_of_them and (entry.facts.measure == "prevalence" or not is_tested):
            return entry
    return None

"""Which of a table's entries are used: those for ages 15 to 49, in the year that was asked for."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ipm_bayes.files.figures import figure, has_figure
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted
from ipm_bayes.inputs.parsing.entries import Cell, Entry
from ipm_bayes.inputs.parsing.phrases import ADULTS, reason
from ipm_bayes.inputs.parsing.quantities import Problem, quantity


def key_of(entry: Entry) -> tuple[object, ...]:
    found = entry.quantity
    return entry.province.casefold(), found.measure, found.group, found.parts


def with_companions(entries: Sequence[Entry]) -> Iterator[Entry]:
    """Bounds and sample sizes that have rows of their own join their estimates."""
    by_subject: dict[tuple[object, ...], list[Entry]] = defaultdict(list)
    companions = []
    for entry in entries:
        found, cell = entry.quantity, figure(entry.estimate)
        is_estimate = found.role == "estimate" or (found.role == "bounds" and cell and cell.value)
        if found.problem or is_estimate:
            by_subject[entry.province, entry.source, found.years].append(entry)
            yield entry
        elif has_figure(entry.estimate):
            before = by_subject[entry.province, entry.source, found.years][-50:]
            companions.append((entry, before))
    owners: dict[tuple[object, ...], Entry] = {}
    if companions:
        for group in by_subject.values():
            owners |= {
                (*key_of(e), e.source, e.quantity.years, e.quantity.ages): e
                for e in group
                if not e.quantity.problem
            }
    for entry, before in companions:
        found = entry.quantity
        if found.measure:
            owner = owners.get((*key_of(entry), entry.source, found.years, found.ages))
        else:
            fitting = (
                e
                for e in reversed(before)
                if e.column is entry.column and found.group in ("all", e.quantity.group)
            )
            owner = next(fitting, None)
        if owner and found.role not in owner.companions:
            owner.companions[found.role] = Cell(
                entry.estimate, (found.unit,) if found.unit and found.measure else ()
            )
        else:
            text = next((words.text for words in entry.setting.labels), entry.column.heading)
            yield entry.with_problem(
                Problem("warning", text, "no estimate was found for it to go with")
            )


def of_the_years(
    entries: Sequence[Entry], wanted: Collection[int], name: str, is_ours: bool, messages: Messages
) -> list[Entry]:
    """A source with one year is used whole, whatever was asked for."""
    dated = [
        e
        for e in entries
        if e.quantity.years and has_figure(e.estimate) and (is_ours or not e.quantity.problem)
    ]
    held = _periods(dated)
    if len(held) <= 1:
        if held and wanted and not held[0] & set(wanted):
            messages.remarks.append(f"{name}: it has only {_in_words(held)}, which is used.")
        return list(entries)
    if wanted:
        dated = [entry for entry in dated if entry.quantity.years & set(wanted)]
        if not dated:
            messages.faults.append(
                f"{name} has no figures for {listed(sorted(wanted))}. Add one of its years, {_in_words(held)}, with another --year."
            )
        cause = f"only {listed(sorted(wanted))} was asked for"
        entries = [
            e.with_problem(Problem("remark", _in_words([e.quantity.years]), cause))
            if e.quantity.years and not e.quantity.years & set(wanted) and not e.quantity.problem
            else e
            for e in entries
        ]
    years_of = defaultdict(set)
    for entry in dated:
        if not entry.quantity.problem:
            # Our own table may hold two surveys on purpose, each under its source.
            years_of[(*key_of(entry), entry.quantity.ages, entry.source * is_ours)].add(
                entry.quantity.years
            )
    left = _periods(dated)
    choose = f"Choose with --year {max(left[-1]) if left else 0} (in Python, read_inputs(..., year={max(left[-1]) if left else 0}))"
    if any(len(years) > 1 for years in years_of.values()):
        messages.faults.append(
            f"{name} has the same figures for several years: {_in_words(left)}. The model is of one year. {choose}."
        )
        return []
    if len(left) > 1 and not wanted:
        messages.warnings.append(
            f"{name}: its years differ ({_in_words(left)}), but every row is taken to describe one year. "
            f"{choose}, or give each year that you want."
        )
    return list(entries)


def _periods(entries: Sequence[Entry]) -> list[frozenset[int]]:
    return sorted({entry.quantity.years for entry in entries}, key=sorted)


def _in_words(periods: Sequence[frozenset[int]]) -> str:
    return listed(("-".join(map(str, sorted({min(p), max(p)}))) for p in periods), most=40)


def of_adults(entries: Sequence[Entry]) -> Iterator[Entry]:
    """Bands of population that make up ages 15 to 49 are kept, to be added."""
    usable = [
        entry for entry in entries if not entry.quantity.problem and has_figure(entry.estimate)
    ]
    stated = {(*key_of(e), e.source) for e in usable if e.quantity.ages == ADULTS}
    bands = defaultdict(list)
    for entry in usable:
        ages = entry.quantity.ages
        if (
            entry.quantity.measure == "population"
            and ages
            and ADULTS[0] <= ages[0] <= ages[1] <= ADULTS[1]
        ):
            bands[(*key_of(entry), entry.source)] += range(ages[0], ages[1] + 1)
    whole = {
        key for key, ages in bands.items() if sorted(ages) == [*range(ADULTS[0], ADULTS[1] + 1)]
    }
    for entry in entries:
        ages = entry.quantity.ages
        if entry.quantity.problem or ages == ADULTS or not (ages or stated or whole):
            yield entry
            continue
        key = (*key_of(entry), entry.source)
        if ages is None and (key in stated or key in whole):
            yield entry.with_problem(
                Problem("remark", _label(entry), "the table also gives it for ages 15 to 49")
            )
        elif ages is None or (key in whole and ADULTS[0] <= ages[0] and ages[1] <= ADULTS[1]):
            yield entry
        else:
            setting = entry.setting
            words = next(w for part in (setting.names, *setting[:-1]) for w in part if w.ages)
            yield entry.with_problem(Problem("remark", words.text, reason("lacking", "ages")))


def _label(entry: Entry) -> str:
    return next((words.text for words in reversed(entry.setting.labels) if words.text), "")


def as_our_table_means(entries: Sequence[Entry]) -> Iterator[Entry]:
    """Every row of our own table was put there to be used, so leaving one out is a warning.

    That is not so where another row gives the same figure for the right people. A population is
    never left out for what an extra column says, since its province cannot do without it.
    """
    used = {
        key_of(entry)
        for entry in entries
        if not entry.quantity.problem and has_figure(entry.estimate)
    }
    for entry in entries:
        problem = entry.quantity.problem
        if (
            problem is None
            or problem.severity == "fault"
            or problem.cause.endswith("was asked for")
        ):
            yield entry
            continue
        by_names = quantity(entry.setting._replace(labels=()))
        as_named = replace(entry, quantity=by_names._replace(ages=None))
        if not by_names.problem and key_of(as_named) in used:
            yield entry
        elif (
            by_names.measure == "population"
            and not by_names.problem
            and by_names.ages in (None, ADULTS)
        ):
            as_named.doubt = f"{quoted(problem.text)} is not used, and the row is taken to be for all adults aged 15 to 49 of its group."
            yield as_named
        else:
            yield entry.with_problem(problem._replace(severity="warning"))

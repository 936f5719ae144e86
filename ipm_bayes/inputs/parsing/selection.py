"""Which of a table's entries are used: those for ages 15 to 49, in the year that was asked for."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from ipm_bayes.errors import InputError
from ipm_bayes.files.figures import has_figure
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import is_key_population
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.objections import Objection
from ipm_bayes.inputs.parsing.phrases import ADULTS, Ages, reason
from ipm_bayes.inputs.parsing.quantities import quantity

_ADULT_AGES = list(range(ADULTS[0], ADULTS[1] + 1))


def _subject(entry: Entry) -> tuple[object, ...]:
    found = entry.quantity
    return entry.province.casefold(), found.measure, found.group, found.parts


def _usable(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if not entry.objection and has_figure(entry.estimate)]


def of_adults(entries: Sequence[Entry]) -> Iterator[Entry]:
    """Bands of population that make up ages 15 to 49 are kept too, to be added."""
    stated: set[object] = set()
    bands: dict[object, list[int]] = defaultdict(list)
    for entry in _usable(entry for entry in entries if entry.quantity.ages):
        first, last = entry.quantity.ages or ADULTS
        if (first, last) == ADULTS:
            stated.add(_dated_subject(entry))
        elif entry.quantity.measure == "population" and {first, last} <= set(_ADULT_AGES):
            bands[_dated_subject(entry)] += range(first, last + 1)
    banded = {key for key, ages in bands.items() if sorted(ages) == _ADULT_AGES} - stated
    stated |= banded
    for entry in entries:
        ages = entry.quantity.ages
        if entry.objection or ages == ADULTS or not (ages or stated):
            yield entry
        elif ages is None:
            text = next((words.text for words in reversed(entry.setting.labels) if words.text), "")
            objection = Objection("remark", text, "the table also gives it for ages 15 to 49")
            yield entry.with_objection(objection) if _dated_subject(entry) in stated else entry
        elif _dated_subject(entry) in banded and set(ages) <= set(_ADULT_AGES):
            yield entry
        elif (
            is_key_population(entry.quantity.group)
            and spans_adults(ages)
            and _dated_subject(entry) not in stated
        ):
            yield replace(
                entry, quantity=entry.quantity._replace(ages=ADULTS)
            )  # as studies recruit
        else:
            text = next(words.text for words in entry.setting.everything if words.ages)
            yield entry.with_objection(Objection("remark", text, reason("lacking", "ages")))


def spans_adults(ages: Ages | None) -> bool:
    return ages is not None and ADULTS[0] <= ages[0] <= 18 and ages[1] >= ADULTS[1]


def _dated_subject(entry: Entry) -> tuple[object, ...]:
    return *_subject(entry), entry.source, entry.quantity.years


def as_our_table_means(entries: Sequence[Entry]) -> Iterator[Entry]:
    """Every row of our own table was put there to be used, so leaving one out is a warning.

    That is not so where another row gives the same figure for the right people. And an extra
    column never gets the table refused, as the loss of a province's population would. A row for
    ages such as 15 to 64 is near enough to be kept too, with a warning.
    """
    used = (
        {_subject(entry) for entry in _usable(entries)} if any(e.objection for e in entries) else ()
    )
    for entry in entries:
        if (objection := entry.objection) is None:
            yield entry
            continue
        named = quantity(entry.setting._replace(labels=()))
        as_named = replace(entry, quantity=named._replace(years=entry.quantity.years))
        if objection.severity == "fault" and (named.objection or not objection.text):
            yield entry
        elif not named.objection and _subject(as_named) in used:
            yield entry.with_objection(objection._replace(severity="remark"))
        elif (
            not named.objection
            and named.ages in (None, ADULTS)
            and (named.measure == "population" or spans_adults(entry.quantity.ages))
        ):
            whom = "all adults aged 15 to 49 of its group"
            as_named.warning = (
                f"{quoted(objection.text)} is not used, and the row stands for {whom}."
            )
            yield as_named
        else:
            yield entry.with_objection(objection._replace(severity="warning"))


def of_the_years(
    entries: Sequence[Entry], wanted: Collection[int], name: str, is_ours: bool, messages: Messages
) -> Sequence[Entry]:
    """A table with one year is used whole, whatever was asked for."""
    dated = [entry for entry in entries if entry.quantity.years and has_figure(entry.estimate)]
    held = _periods(dated if is_ours else _usable(dated))
    asked = [period for period in held if period & set(wanted)]
    if len(held) == 1 and wanted and not asked:
        messages.remarks.append(f"{name}: it has only {_in_words(held)}, which is used.")
    if len(held) <= 1:
        return entries
    if wanted and not asked:
        raise InputError(
            f"{name} has no figures for {listed(sorted(wanted))}. Add one of its years, "
            f"{_in_words(held)}, with another --year."
        )
    if wanted:
        entries = [_if_asked_for(entry, wanted) for entry in entries]
    latest = max(held[-1])
    choose = f"Choose with --year {latest}, or in Python with read_inputs(..., year={latest})"
    years_of = defaultdict(set)
    for entry in _usable(entry for entry in entries if entry.quantity.years):
        # Our own table may hold two surveys on purpose, each under its source.
        years_of[_subject(entry), entry.source * is_ours].add(entry.quantity.years)
    if any(len(periods) > 1 for periods in years_of.values()):
        raise InputError(
            f"{name} has the same figures for several years: {_in_words(asked or held)}. "
            f"The model is of one year. {choose}."
        )
    if not wanted:
        messages.warnings.append(
            f"{name}: its rows are for different years ({_in_words(held)}), but the model takes "
            f"them all for one. {choose}. Repeat that for each year that you want to keep."
        )
    return entries


def _if_asked_for(entry: Entry, wanted: Collection[int]) -> Entry:
    years = entry.quantity.years
    if not years or years & set(wanted):
        return entry
    cause = f"you asked for {listed(sorted(wanted))}"
    return entry.with_objection(Objection("remark", _in_words([years]), cause))


def _periods(entries: Sequence[Entry]) -> list[frozenset[int]]:
    return sorted({entry.quantity.years for entry in entries}, key=sorted)


def _in_words(periods: Sequence[frozenset[int]]) -> str:
    ends = (sorted({min(period), max(period)}) for period in periods)
    return listed(("-".join(map(str, pair)) for pair in ends), most=60)

"""Which of a table's entries are used: one country, level and year, and the plainest of twins."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ipm_bayes.errors import InputError
from ipm_bayes.files.figures import has_figure
from ipm_bayes.files.words import listed, plain, quoted, squeezed
from ipm_bayes.inputs.parsing.columns import Layout
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.measures import says_coverage
from ipm_bayes.inputs.parsing.objections import EACH_BY_ITSELF, Kind, means, option
from ipm_bayes.inputs.parsing.stated import ALL_AREAS, Stated
from ipm_bayes.inputs.parsing.whom import one_sex
from ipm_bayes.inputs.table import OLDEST, period_in_words
from ipm_bayes.inputs.vocabulary import COUNTS

_AWARE = re.compile(r"aware|diagnos|know|conna|conhec").search
_NEAR = ("label", "heading", "section")


def selected(entries: list[Entry], layout: Layout, stated: Stated, name: str) -> list[Entry]:
    entries = _of_one_country(entries, stated, name)
    entries = _of_the_years(entries, stated, name)
    entries = _of_one_level(entries, stated, name, "has_sites" in layout.recipe)
    entries = list(_with_ages_settled(entries))
    if layout.is_ours:
        return entries
    return _without_twins(_outside_a_cascade(_with_namesakes_apart(entries), layout))


def usable(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if not entry.objection and has_figure(entry.estimate)]


def _only(
    entries: list[Entry], keeps: Callable[[Entry], object], cause: str, kind: Kind = "unasked"
) -> list[Entry]:
    return [e if keeps(e) else e.with_objection(kind, "", cause) for e in entries]


def _of_one_country(entries: list[Entry], stated: Stated, name: str) -> list[Entry]:
    places = [entry.place for entry in entries if entry.place.country]
    names = {place.country: place.country for place in places}
    names |= {place.country: place.code for place in places if place.code and not place.name}
    asked = {key for key in names if squeezed(stated.country) in map(squeezed, (key, names[key]))}
    if len(names) > 1 and not asked:
        raise InputError(
            f"{name} has several countries: {listed(names.values())}. Choose one, as in "
            f"{option('country', next(iter(names.values())), stated.file)}. {EACH_BY_ITSELF}"
        )
    return [entry for entry in entries if entry.place.country in asked] if asked else entries


def _of_the_years(entries: list[Entry], stated: Stated, name: str) -> list[Entry]:
    """A table with one year is used whole, whatever was asked for."""
    held = sorted({entry.facts.years for entry in usable(entries) if entry.facts.years}, key=sorted)
    if len(held) < 2 or not stated.years or stated.is_checked:
        return entries
    if not any(period & stated.years for period in held):
        raise InputError(
            f"{name} has no figures for {listed(sorted(stated.years))}. Add one of its years, "
            f"{listed(map(period_in_words, held), 60)}, as in --year {max(held[-1])}."
        )
    cause = f"you asked for {listed(sorted(stated.years))}"
    return _only(entries, lambda e: not e.facts.years or e.facts.years & stated.years, cause)


def _of_one_level(entries: list[Entry], stated: Stated, name: str, has_sites: bool) -> list[Entry]:
    places = [entry.place for entry in usable(entries) if entry.place.level]
    if has_sites and stated.level is None:
        sites = listed(dict.fromkeys(quoted(place.name) for place in places))
        cause = f"a site, such as {sites}, is neither the nation nor a province. If the sites are "
        cause += f"your provinces, say {option('level', 1)}"
        return _only(entries, lambda entry: not entry.place.level, cause, "foreign")
    first = {place.level: place.name for place in reversed(places)}
    if len(first) < 2 or stated.level == ALL_AREAS:
        return entries
    if stated.level not in first:
        cures = (f"{option('level', n, stated.file)} for {quoted(first[n])}" for n in sorted(first))
        raise InputError(
            f"{name} has areas at {len(first)} levels, which would count people twice. Choose the "
            f"areas like one of these, with {' or '.join(cures)}."
        )
    level, divided = stated.level, {place.within for place in places} - {""}

    def is_wanted(entry: Entry) -> bool:
        is_undivided = entry.place.level < level and divided and entry.place.name not in divided
        return entry.place.level in (0, level) or bool(is_undivided)

    return _only(entries, is_wanted, f"you asked for level {level}")


def _with_namesakes_apart(entries: list[Entry]) -> list[Entry]:
    def whole(entry: Entry) -> tuple[str, str]:
        return entry.place.name, entry.place.code or entry.place.within

    count = Counter(name for name, wider in set(map(whole, usable(entries))) if name and wider)
    for entry in (entry for entry in entries if count[entry.place.name] > 1):
        entry.place = replace(entry.place, name="{} ({})".format(*whole(entry)))
    return entries


def _with_ages_settled(entries: list[Entry]) -> Iterator[Entry]:
    """A total beside bands is of all those bands."""
    bands = defaultdict(set)
    for entry in usable(entry for entry in entries if entry.facts.ages_from in _NEAR):
        bands[entry.subject, entry.source, entry.facts.years].add(entry.facts.ages)
    for entry in entries:
        facts, setting = entry.facts, entry.setting
        beside = bands.get((entry.subject, entry.source, facts.years), ())
        is_total = any(words.has("total") for words in (*setting.labels, *setting.headings))
        if len(beside) > 1 and is_total and facts.ages_from not in _NEAR:
            # A census may have lost its other bands, and kept its total.
            own = facts.ages or ((0, OLDEST) if facts.measure in COUNTS else ())
            ends = [age for ages in (*beside, own) if ages for age in ages]
            yield entry.with_facts(ages=(min(ends), max(ends)), ages_from="its bands")
        elif facts.ages is None:
            cure = f"Only if they are 15 to 49, say {option('ages', '15-49')}"
            # Another table may give a population, so that is refused only once they are joined.
            if facts.measure == "population":
                cause = f"no ages are stated, so it may count everyone. Give its bands. {cure}"
                yield entry.with_objection("foreign", "", cause)
            else:
                others = "If not, put their own in that option, such as 15+ or all ages"
                yield entry.with_objection("doubt", "", f"no ages are stated. {cure}. {others}")
        else:
            yield entry


def _outside_a_cascade(entries: list[Entry], layout: Layout) -> list[Entry]:
    """The second step of the cascade is often printed as a fraction of the first."""
    if layout.export or not any(_AWARE(plain(column.heading)) for column in layout.columns):
        return entries

    def settled(entry: Entry) -> Entry:
        words = entry.facts.what.words
        is_clear = "with_hiv" in words["measure"] or says_coverage(words.text)
        if entry.facts.measure != "art_coverage" or is_clear:
            return entry
        cause = "it may be of those who know their status. If it is of all who have HIV, say "
        cause += means(words.text, f"{words.text}, coverage")
        cause += f", and if not, {means(words.text, 'other')}"
        return entry.with_objection("doubt", words.text, cause)

    return list(map(settled, entries))


def _without_twins(entries: list[Entry]) -> list[Entry]:
    """`Total 15-49` is plainer than `Total`, and sex workers who are `Females` than their total."""

    def plainness(entry: Entry) -> tuple[bool, bool]:
        return entry.facts.ages_from in _NEAR, any(map(one_sex, entry.setting.labels))

    def figure_of(entry: Entry) -> object:
        return entry.subject, entry.source, entry.facts.years, entry.facts.ages

    best = {figure_of(entry): plainness(entry) for entry in sorted(usable(entries), key=plainness)}
    cause = "the table also gives it more exactly"
    return _only(entries, lambda e: plainness(e) >= best.get(figure_of(e), ()), cause)

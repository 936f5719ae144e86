"""The rule: a figure is used only when the words round it, or its user, say what it is.

This settles what it measures, in whom, at what ages, in what unit and for what year. `entries`
settles where.
"""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple, TypeVar

from ipm_bayes.errors import suggest
from ipm_bayes.files.figures import FRACTION, PEOPLE, Unit
from ipm_bayes.files.words import keyword, listed, quoted
from ipm_bayes.groups import ROW_SETS, SEXES, is_key_population
from ipm_bayes.inputs.faults import meaningless
from ipm_bayes.inputs.parsing import notes
from ipm_bayes.inputs.parsing.measures import Measured, measured, suitable_unit, unit_for
from ipm_bayes.inputs.parsing.objections import Objection, Unusable, fault, means, option
from ipm_bayes.inputs.parsing.phrases import (
    NO_WORDS,
    Phrase,
    Setting,
    is_about_hiv,
    our_phrase,
    reason,
    respelt,
)
from ipm_bayes.inputs.parsing.stated import Stated
from ipm_bayes.inputs.parsing.whom import NAMING, Whom, narrowed, whom
from ipm_bayes.inputs.table import ADULTS, Ages, period_in_words
from ipm_bayes.inputs.vocabulary import COUNTS, MEASURES

_Value = TypeVar("_Value")


class Facts(NamedTuple):
    """Each fact, and where it came from. Ages and the unit are None while they are not known."""

    years: frozenset[int] = frozenset()
    years_from: str = ""
    whom: Whom = Whom("", NO_WORDS)
    what: Measured = Measured("", NO_WORDS, "estimate", False)
    ages: Ages | None = None
    ages_from: str = ""
    unit: Unit | None = None
    unit_from: str = ""  # or the doubt, which matters only for a cell with no unit of its own
    spread: str = ""  # what a second number in its cell is: `se`, `sd`, `bounds` or `n`
    level: int = 0  # of its bounds, if that is not 95%
    objection: Objection | None = None

    @property
    def measure(self) -> str:
        return self.what.measure

    @property
    def group(self) -> str:
        return self.whom.group


@lru_cache(maxsize=8192)
def facts_of(setting: Setting, stated: Stated) -> Facts:
    dated = [words for words in (*setting.near, *filter(_is_dated, setting.titles)) if words.years]
    found = Facts(dated[0].years, setting.origin(dated[0])) if dated else Facts()
    try:
        found = found._replace(whom=whom(setting))
        found = found._replace(what=measured(setting, found.group))
        if objection := next(_narrowings(setting, found), None):
            raise Unusable(*objection)
        if setting.names:
            _require_our_names(found, stated, *setting.names)
        _require_known_words(found, setting)
        if not setting.names:
            _require_meaning(found, setting)
        _require_one_year(found, setting)
        said = list(notes.clauses(setting.notes, found.measure, found.group))
        found = _with_unit(_with_ages(found, setting, said, stated), setting, said, stated)
    except Unusable as unusable:
        # That the model lacks these people says more than any failure to name them.
        return found._replace(objection=next(_narrowings(setting, found), unusable.objection))
    words = [*setting.everything, *said]
    spreads = (roles for each in words if (roles := each["role"] & {"se", "sd", "bounds"}))
    return found._replace(
        spread=" ".join(sorted(next(spreads, ()))),
        level=next((each.level for each in words if each.level), 0),
    )


def _is_dated(title: Phrase) -> bool:
    """The day on which a file was saved is not the year of its figures."""
    is_a_day = re.search(r"\d[-/.]\d\d?[-/.]\d|\b\d\d? \w+,? \d{4}|\w \d\d?, \d{4}", title.text)
    return title.has("measure") or not (is_a_day or title.odd_words)


def _narrowings(setting: Setting, found: Facts) -> Iterator[Objection]:
    for words in setting.everything:
        is_title = words in setting.titles
        if objection := narrowed(words, found.group, "title" * is_title):
            yield objection
        ages_beside = setting.near if is_title else (*setting.labels, words)
        if "ages" in words["lacking"] and not any(each.ages for each in (words, *ages_beside)):
            yield Objection("other", words.text, reason("lacking", "ages"))
    for words in setting.near:
        if words.has("unclear"):
            cure = f"Say {means(words.text, 'never married')} if it means the first, and "
            cure += f"{means(words.text, 'other')} if not"
            if words.has("sex"):
                cure = cure.replace("=never married", f"=never married {min(words['sex'])}")
            yield Objection("doubt", words.text, f"{reason('unclear', 'single')}. {cure}")
    if found.group and (objection := notes.narrowed_by(setting.notes, found.measure, found.group)):
        yield objection


def _require_our_names(found: Facts, stated: Stated, measure: Phrase, group: Phrase) -> None:
    if measure.unknown or not found.measure:
        cure = suggest(keyword(measure.text[:80]), MEASURES)
        raise fault(f"unknown measure {quoted(measure.text)}. {cure}")
    is_everyone = not group.facts and not group.units and not group.years  # as `Adults 15-49`
    is_named = group.has(*NAMING, "sex", "total") or group.ages
    if group.unknown or not (is_named or (is_everyone and any(map(str.isalnum, group.text)))):
        cure = "The model has no such group. Remove the row, or choose from the template's list."
        if group.unknown and (mended := respelt(group.text)):
            meant = facts_of(Setting((measure, our_phrase(mended.text))), stated)
            cure = cure if meant.objection else f"Did you mean '{meant.group}'?"
        raise fault(f"unknown group {quoted(group.text)}. {cure}")


def _require_known_words(found: Facts, setting: Setting) -> None:
    """An unknown word may change the meaning, so the figure is not used."""
    for words in setting.labels if setting.names else setting.near:
        if not words.unknown:
            continue
        cause = f"the word '{words.unknown[0]}' is not known"
        if (mended := respelt(words.text)) and mended.has("measure", "sex", *NAMING):
            cure = f"If it is a slip, say {means(words.text, mended.text)}, and otherwise "
            raise Unusable("doubt", words.text, f"{cause}. {cure}{means(words.text, 'other')}")
        cure = f"If it changes nothing, say {means(words.unknown[0], 'nothing')}"
        raise Unusable("other" if found.measure else "foreign", words.text, f"{cause}. {cure}")
    for title in setting.titles if found.measure and not setting.names else ():
        if title.has("measure", "sex", *NAMING) and (odd := title.odd_words):
            cure = " ".join(means(word, "nothing") for word in odd)
            cause = f"its title has {listed(map(quoted, odd))}, which may change what it is"
            raise Unusable("doubt", "", f"{cause}. If not, say so with {cure}")


def _require_meaning(found: Facts, setting: Setting) -> None:
    """A published table holds more than the model takes, and that is no fault of its user."""
    text = next((words.text for words in reversed(setting.near) if words.text), "")
    is_whole = found.group in ("all", *SEXES)
    if not found.measure:
        if found.what.role != "estimate":
            return
        cure = means(text, f"{text}, HIV prevalence (%)") if text else "it in a title"
        cause = "nothing names a measure that the model takes. If it is one, name it, as in "
        raise Unusable("foreign", text, cause + cure)
    is_of_hiv = any(is_about_hiv(words.text) for words in setting.everything)
    for title in setting.titles if found.measure != "population" and not is_of_hiv else ():
        if "measure" in title["lacking"]:
            raise Unusable("foreign", title.text, reason("lacking", "measure"))
    if found.measure == "art_coverage" and not is_whole:
        raise Unusable("other", text, "the model's ART coverage differs only by sex")
    if is_whole and any(words["activity"] == {"active"} for words in setting.everything):
        raise Unusable("other", text, "the model has no group of all the sexually active")
    if (found.measure, found.group) == ("share", "couples"):
        raise Unusable("foreign", text, "it is the total of the kinds of couple")
    for cause in meaningless(found.measure, found.group):
        raise Unusable("foreign", text, cause.partition(". ")[0])


def _require_one_year(found: Facts, setting: Setting) -> None:
    words = [*setting.everything, *notes.clauses(setting.notes, found.measure, found.group)]
    if found.measure != "new_infections" or any("yearly" in each["period"] for each in words):
        return
    for each in (w for w in words if not w.years or len(found.years) != 1 or w.has("period")):
        # Two years in a note are more likely a survey's than a total's.
        if "several" in each["period"] or len(each.years) > 2 - (each.years == found.years):
            period = period_in_words(each.years) if len(each.years) > 1 else "several years"
            raise Unusable(
                "doubt",
                each.text,
                f"it is a total over {period}, and the model takes one year's infections. Give "
                f"those. If it is yearly, say {means(each.text, f'{each.text} yearly')}",
            )


def _settled(
    setting: Setting,
    said: list[Phrase],
    read: Callable[[Phrase], _Value | None],
    stated: _Value | None,
    default: _Value | None,
) -> tuple[_Value | None, str]:
    """One fact and its origin, or else None and the words that leave it in doubt.

    A note gives it if it can mean only one thing. The name of a source never does, since it stays
    with a figure that has been converted.
    """
    written = [(value, words) for words in setting.everything if (value := read(words))][:1]
    noted = [(value, words) for words in said if (value := read(words))]
    clear = {value for value, words in noted if not words.unknown} | {value for value, _ in written}
    noted += [
        (v, words) for words in notes.clauses((setting.source,), "", "all") if (v := read(words))
    ]
    value = next(iter(clear), default)
    if len(clear) < 2 and (written or all(other == value for other, _ in noted)):
        if clear:
            return value, setting.origin(written[0][1]) if written else "note"
        is_open = stated and not read(setting.recipe)
        return (stated, "option") if is_open else (value, setting.default if value else "")
    if stated:
        return stated, "option"
    return None, listed(dict.fromkeys(quoted(words.text) for _, words in written + noted))


def _with_ages(found: Facts, setting: Setting, said: list[Phrase], stated: Stated) -> Facts:
    sexes = {stratum.sex for stratum in ROW_SETS[found.group]}

    def read(words: Phrase) -> Ages | None:
        if words not in (*setting.everything, setting.recipe) and not notes.states_ages(words):
            return None
        # A title may give each sex its own, or those of several columns.
        own = [ages for whose, ages in words.ages if {whose} == sexes]
        ranges = own or [ages for _, ages in words.ages]
        return ADULTS if ADULTS in ranges else next(iter(ranges), None)

    if any(words.ages for words in setting.near):
        setting, said = setting._replace(source=""), []
    needs_none = is_key_population(found.group) or found.group.startswith("couples")
    default = ADULTS if setting.names or needs_none else read(setting.recipe)
    ages, origin = _settled(setting, said, read, stated.ages, default)
    if ages is None and origin:
        cure = f"State them, as in {option('ages', '15-49')}"
        raise Unusable("doubt", "", f"its ages are in doubt, because of {origin}. {cure}")
    return found._replace(
        ages=ages, ages_from="default" if needs_none and origin == "recipe" else origin
    )


def _with_unit(found: Facts, setting: Setting, said: list[Phrase], stated: Stated) -> Facts:
    measure = found.measure

    def read(words: Phrase) -> Unit | None:
        if words in setting.near:
            return suitable_unit(words.units, measure)
        return unit_for(words, measure, found.group)

    if any(map(read, setting.near)):
        said = [words for words in said if words.measure == measure]
    default = PEOPLE if measure in COUNTS else FRACTION if setting.names else read(setting.recipe)
    if measure in ("years_active", ""):
        return found
    unit, origin = _settled(setting, said, read, stated.unit_of(measure), default)
    is_default = unit is PEOPLE and origin == "recipe"
    return found._replace(unit=unit, unit_from="default" if is_default else origin)

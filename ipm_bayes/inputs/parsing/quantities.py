"""Which measure of which group a figure is, going by all the words that stand round it."""

from functools import lru_cache
from typing import NamedTuple

from ipm_bayes.errors import suggest
from ipm_bayes.files.figures import Unit
from ipm_bayes.files.words import keyword, quoted
from ipm_bayes.groups import SEXES, is_key_population
from ipm_bayes.inputs.faults import meaningless
from ipm_bayes.inputs.parsing.measures import measured, unit_of
from ipm_bayes.inputs.parsing.objections import Objection, Unusable, fault
from ipm_bayes.inputs.parsing.phrases import Ages, Phrase, Setting, reason, respelt
from ipm_bayes.inputs.parsing.whom import ages_of, require_modelled, whom
from ipm_bayes.inputs.vocabulary import MEASURES

_NO_MEASURE = (
    "nothing names a measure that the model takes. If it is one, put its name, such as "
    "'Population' or 'HIV prevalence (%)', in the title, heading or label"
)


class Quantity(NamedTuple):
    """The fields of `Whom` and of `Measured`, and the rest of what the words say."""

    years: frozenset[int]
    group: str = ""
    parts: frozenset[str] = frozenset()
    wording: str = ""
    measure: str = ""
    role: str = "estimate"
    may_be_a_count: bool = False
    unit: Unit | None = None
    unit_is_from_title: bool = False
    ages: Ages | None = None
    objection: Objection | None = None


@lru_cache(maxsize=8192)
def quantity(setting: Setting) -> Quantity:
    found = Quantity(next((words.years for words in setting.near if words.years), frozenset()))
    try:
        require_modelled(setting)
        found = found._replace(**whom(setting)._asdict())
        found = found._replace(**measured(setting, found.group)._asdict())
        if setting.names:
            _require_our_names(found, *setting.names)
        else:
            _require_known_words(found, setting)
            _require_meaning(found, setting)
    except Unusable as unusable:
        return found._replace(objection=unusable.objection)
    unit, is_from_title = unit_of(setting, found.measure, found.group)
    ages = ages_of(found.group, setting.everything)
    return found._replace(unit=unit, unit_is_from_title=is_from_title, ages=ages)


def _require_our_names(found: Quantity, measure: Phrase, group: Phrase) -> None:
    if measure.unknown or not found.measure:
        cure = suggest(keyword(measure.text[:80]), MEASURES)
        raise fault(f"unknown measure {quoted(measure.text)}. {cure}")
    is_everyone = not group.facts and not group.units and not group.years  # as `Adults 15-49`
    is_named = group.has("name", "group", "status", "sex", "total")
    if group.unknown or not (is_named or (is_everyone and any(map(str.isalnum, group.text)))):
        cure = "The model has no such group. Remove the row, or choose from the template's list."
        if group.unknown and (mended := respelt(group.text)):
            meant = quantity(Setting((measure, mended)))
            cure = cure if meant.objection else f"Did you mean '{meant.group}'?"
        raise fault(f"unknown group {quoted(group.text)}. {cure}")


def _require_known_words(found: Quantity, setting: Setting) -> None:
    """An unknown word may change the meaning, so the figure is not used."""
    ours = ("measure", "sex", "group", "name", "status")
    for words in setting.near:
        if not words.unknown:
            continue
        cause = f"the word '{words.unknown[0]}' is not known"
        if (mended := respelt(words.text)) and mended.has(*ours):
            raise Unusable("warning", words.text, f"{cause}. Did you mean {quoted(mended.text)}?")
        if found.measure and (words.has(*ours) or words not in setting.headings):
            cure = "Reword it like 'HIV prevalence, women (%)', if that keeps its meaning"
            raise Unusable("warning", words.text, f"{cause}. {cure}")
        raise Unusable("remark", words.text, cause if found.measure else _NO_MEASURE)


def _require_meaning(found: Quantity, setting: Setting) -> None:
    """A published table holds more than the model takes, and that is no fault of its user."""
    text = next((words.text for words in setting.near if words.text), "")
    is_whole = found.group in ("all", *SEXES)
    if not found.measure:
        if found.role == "estimate":
            raise Unusable(
                "warning" if is_key_population(found.group) else "remark", text, _NO_MEASURE
            )
        return
    if found.measure == "new_infections" and len(found.years) > 2:
        raise Unusable("warning", text, reason("lacking", "not_as_it_stands"))
    if found.measure == "art_coverage" and not is_whole:
        raise Unusable("remark", text, "the model's ART coverage differs only by sex")
    if is_whole and any(words["activity"] == {"active"} for words in setting.everything):
        raise Unusable("remark", text, "the model has no group of all the sexually active")
    for cause in meaningless(found.measure, found.group):
        raise Unusable("remark", text, cause.partition(". ")[0])

"""Which measure of which group a figure is, going by all the words that stand round it."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from ipm_bayes.errors import suggest
from ipm_bayes.files.units import PERCENT, Unit
from ipm_bayes.files.words import keyword, quoted
from ipm_bayes.groups import KEY_POPULATIONS, MARITAL_SETS, ROW_SETS, SEXES
from ipm_bayes.inputs.parsing.phrases import ADULTS, Ages, Phrase, reason, respelt
from ipm_bayes.inputs.row_faults import meaningless
from ipm_bayes.inputs.vocabulary import COUNTS, MEASURES, RATIOS

STATUS_OF_PART = {
    "married": "married",
    "cohabiting": "married",
    "never_married": "never_married",
    "widowed": "previously_married",
    "divorced": "previously_married",
    "separated": "previously_married",
}
_NO_MEASURE = (
    "nothing names a measure that the model takes. If it is one, put its name, such as "
    "'HIV prevalence (%)', in the heading or label"
)
_KEY_POPULATION_SETS = (*KEY_POPULATIONS, "people_who_inject")


class Setting(NamedTuple):
    """The words round a figure. Within each field, the nearest come first."""

    labels: tuple[Phrase, ...]  # in its row
    headings: tuple[Phrase, ...]
    sections: tuple[Phrase, ...]
    titles: tuple[Phrase, ...]
    names: tuple[Phrase, ...] = ()  # the measure and the group, in a table of our own columns


class Problem(NamedTuple):
    severity: Literal["fault", "warning", "remark"]
    text: str  # the words that cause it
    cause: str


class Quantity(NamedTuple):
    measure: str = ""
    group: str = ""
    role: str = "estimate"
    unit: Unit | None = None
    unit_is_from_title: bool = False
    ages: Ages | None = None
    years: frozenset[int] = frozenset()
    parts: frozenset[str] = frozenset()  # of a marital status, where words name them
    wording: str = ""  # of a marital status: `ours`, `published`, `breakdown` or `active`
    may_be_a_count: bool = False  # as `on ART` may, with no unit
    problem: Problem | None = None  # why it cannot be used


class _Unusable(Exception):
    def __init__(self, severity: Literal["fault", "warning", "remark"], text: str, cause: str):
        self.problem = Problem(severity, text, cause)


@lru_cache(maxsize=8192)
def quantity(setting: Setting) -> Quantity:
    near = (*setting.names, *setting.labels, *setting.headings, *setting.sections)
    everything = (*near, *setting.titles)
    found = Quantity(years=next((words.years for words in near if words.years), frozenset()))
    try:
        _require_modelled(setting, near)
        found = found._replace(role=role_of(near))
        found = _with_group(found, setting, near)
        found = _with_measure(found, setting, near)
        _require_understood(found, setting, near)
        found = _with_unit(found, near, setting.titles)
        sexes = {stratum.sex for stratum in ROW_SETS[found.group]}
        found = found._replace(ages=_ages(everything, sexes.pop() if len(sexes) == 1 else "both"))
        if not setting.names and found.measure:
            _require_meaning(found, near)
    except _Unusable as unusable:
        return found._replace(problem=unusable.problem)
    return found


def role_of(phrases: Iterable[Phrase]) -> str:
    roles = {role for words in phrases for role in words["role"]}
    if {"lower", "upper"} <= roles:
        return "bounds"
    if "weighted" in roles and roles & {"people", "n"}:
        return "weighted"
    ranked = ("lower", "upper", "bounds", "sd", "se", "n", "people")
    if role := next((role for role in ranked if role in roles), ""):
        return role
    return "people" if roles == {"unweighted"} else "estimate"


def _require_modelled(setting: Setting, near: tuple[Phrase, ...]) -> None:
    are_adults = any(ages == ADULTS for words in near for _, ages in words.ages)
    for words in (*near, *setting.titles):
        lacking = words["lacking"]
        if words in setting.titles:  # which may name many things that the table also holds
            lacking &= {"ages", "people"} if words.unknown or words.has("topic") else lacking
            lacking -= {"ages"} if are_adults else set()
            lacking -= {"measure"}
        if lacking:
            raise _Unusable("remark", words.text, reason("lacking", min(lacking)))
    for words in near:
        for name in words["unclear"]:
            raise _Unusable("fault", words.text, reason("unclear", name))


def _first(phrases: Iterable[Phrase], *kinds: str) -> Phrase | None:
    return next((words for words in phrases if words.has(*kinds)), None)


def _sex(words: Phrase | None) -> str:
    return "" if words is None else "both" if len(words["sex"]) > 1 else min(words["sex"])


def _with_group(found: Quantity, setting: Setting, near: tuple[Phrase, ...]) -> Quantity:
    titles = [words for words in setting.titles if len(words["group"]) + len(words["status"]) <= 2]
    own = [_first(phrases, "sex") for phrases in (setting.names, setting.labels, setting.headings)]
    sexed = [words for words in (*own, *setting.labels) if words and _sex_of(words) in SEXES]
    if len({_sex_of(words) for words in sexed}) > 1:
        raise _Unusable("warning", sexed[-1].text, f"{quoted(sexed[0].text)} names the other sex")
    # A column headed Total is for both sexes, unless a section or the title is for one.
    sex = _sex(next(iter(sexed), None) or _first((*near, *setting.titles), "sex"))
    naming = [words for words in near if words.has("name", "group", "status")]
    naming = naming or [words for words in titles if words.has("name", "group", "status")][:1]
    if not naming:
        return found._replace(group=sex if sex in SEXES else "all")
    text = naming[0].text
    groups = {name for words in naming for name in words["name"] | words["group"]}
    groups -= {"couples"} if len(groups) > 1 else set()
    parts = frozenset().union(*(words["status"] for words in naming))
    statuses = {STATUS_OF_PART[part] for part in parts}
    if any(group.startswith("couples") for group in groups):
        statuses -= {"married"}
    if len(groups) + len(statuses) > 1:
        both = " and ".join(dict.fromkeys(quoted(words.text) for words in naming))
        raise _Unusable("remark", text, f"the model has no group that is all of {both}")
    if groups:
        return found._replace(group=_of_sex(groups.pop(), sex, bool(sexed), text), wording="ours")
    if sex not in SEXES:
        raise _Unusable("remark", text, "the model takes marital status for each sex by itself")
    activity = frozenset().union(*(words["activity"] for words in (*near, *setting.titles)))
    is_breakdown = any("marital" in words["topic"] for words in (*near, *setting.titles))
    wording = "active" if "active" in activity else "breakdown" if is_breakdown else "published"
    group = f"{'all_' * ('either' in activity)}{statuses.pop()}_{sex}"
    return found._replace(group=group, parts=parts, wording=wording)


def _sex_of(words: Phrase) -> str:
    return _sex(words) if words.has("sex") else ""


def _of_sex(group: str, sex: str, sex_is_near: bool, text: str) -> str:
    """The part of a group that is of one sex."""
    if sex not in SEXES or group.startswith("couples"):
        return group
    members = frozenset(stratum for stratum in ROW_SETS[group] if stratum.sex == sex)
    if members == ROW_SETS[group] or not (members or sex_is_near):
        return group
    names = [name for name in ROW_SETS if ROW_SETS[name] == members]
    if not names:
        raise _Unusable("remark", text, f"the model has no such group of {sex}")
    return max(names, key=len)


def measure_in(words: Phrase) -> str:
    """The one measure that a phrase names, if it names one."""
    named = set(words["measure"])
    has_rate = any(not unit.is_for_counts for unit in words.units)
    if len(named) > 1:
        named -= {"population"}
    if len(named) > 1:
        named -= {"share"}
    if len(named) > 1:
        named -= {"with_hiv", "new_infections"} if "incidence" in named else {"with_hiv"}
    if named == {"new_infections"} and has_rate and PERCENT not in words.units:
        return "incidence"
    return named.pop() if len(named) == 1 else ""


def _title_measure(title: Phrase) -> str:
    measure = measure_in(title)
    # `Prevalence of anaemia` is not ours.
    is_doubtful = title.unknown and not re.search(r"(?i)hiv|vih|aids|sida", title.text)
    if "measure" in title["lacking"] or (is_doubtful and measure in ("prevalence", "incidence")):
        return ""
    return measure


def _with_measure(found: Quantity, setting: Setting, near: tuple[Phrase, ...]) -> Quantity:
    named = [(measure_in(words), words) for words in near]
    named += [(_title_measure(words), words) for words in setting.titles]
    weak = ("", "share")
    measure, words = next(
        (pair for pair in named if pair[0] not in weak), ("", near[0] if near else Phrase(""))
    )
    if setting.names:
        measure, words = named[0]
    elif clash := _clash(setting):
        raise _Unusable(
            "warning", clash[0].text, f"it stands under the heading {quoted(clash[1].text)}"
        )
    elif unclear := [w for name, w in named[: len(near)] if w.has("measure") and not name]:
        raise _Unusable("warning", unclear[0].text, "it names more than one measure")
    says_share = any(name == "share" for name, _ in named)
    is_subgroup = found.group not in ("all", *SEXES)
    in_percent = any(PERCENT in each.units for _, each in named)
    if not setting.names:
        is_by_status = found.group.startswith("couples_")
        is_part = found.parts or found.group.startswith(("circumcised", "inactive", "all_"))
        is_part = is_part or found.group in MARITAL_SETS
        if (is_by_status and measure in ("", "prevalence", "with_hiv")) or (
            not measure and (says_share or (is_part and in_percent))
        ):
            measure = "share"
        elif measure != "share" and _is_share_in_heading(found, setting, words):
            measure = "share"
    own_rate = any(PERCENT in each.units for each in near if each is words or not setting.names)
    if measure == "population" and is_subgroup and (own_rate or says_share):
        measure = "share"
    elif measure in COUNTS and own_rate and found.role in ("estimate", "people"):
        if (
            PERCENT in words.units
            or any(
                PERCENT in each.units and measure_in(each) == "" for each in setting.headings[:1]
            )
            and len(setting.labels) == 0
        ):
            raise _Unusable(
                "remark", words.text, f"the model takes {measure} as a number of people"
            )
    is_counted = found.role == "people" and not any(
        re.search(r"(?i)test|sampl|resp|interv", w.text) for w in near
    )
    if found.role == "people" and (measure in COUNTS or setting.names and measure not in RATIOS):
        found = found._replace(role="estimate" if is_counted else "people")
    elif (
        is_counted
        and measure in ("with_hiv", "art_coverage")
        and words in near
        and (words.has("role") or not any(w.has("role") for w in setting.headings))
    ):
        raise _Unusable("remark", words.text, AS_A_FRACTION)
    may_be_a_count = measure in ("with_hiv", "art_coverage") and not setting.names
    measure = "prevalence" if measure == "with_hiv" else measure
    return found._replace(measure=measure, may_be_a_count=may_be_a_count)


AS_A_FRACTION = (
    "the model takes people with HIV, and people on ART, as fractions and not as numbers"
)


def _clash(setting: Setting) -> tuple[Phrase, Phrase] | None:
    """A label and a heading that name different measures."""
    pairs = ((label, heading) for label in setting.labels for heading in setting.headings[:1])
    for label, heading in pairs:
        named = {measure_in(label), measure_in(heading)} - {"", "share", "with_hiv"}
        if len(named) > 1:
            return label, heading
    return None


def _is_share_in_heading(found: Quantity, setting: Setting, naming: Phrase) -> bool:
    """`Circumcised (%)` is a share, even in a table whose title speaks of prevalence."""
    return (
        naming in setting.titles
        and any(
            words.has("group", "status")
            and (PERCENT in words.units or measure_in(words) == "share")
            for words in (*setting.labels, *setting.headings)
        )
        and found.group not in _KEY_POPULATION_SETS
    )


def _require_understood(found: Quantity, setting: Setting, near: tuple[Phrase, ...]) -> None:
    if setting.names:
        _require_our_names(found, *setting.names)
        return
    for words in near:
        if not words.unknown:
            continue
        mended = respelt(words.text)
        is_near_miss = mended is not None and mended.has(
            "measure", "sex", "group", "name", "status"
        )
        is_about_ours = words.has("measure", "sex", "group", "status") or words in setting.sections
        if is_near_miss or (found.measure and is_about_ours):
            cure = "If it makes no difference to the figures, remove it"
            if is_near_miss and mended:
                cure = f"Did you mean {quoted(mended.text)}?"
            raise _Unusable(
                "warning", words.text, f"the word '{words.unknown[0]}' is not known. {cure}"
            )
        raise _Unusable(
            "remark", words.text, _NO_MEASURE if not found.measure else "it is not known"
        )
    if not found.measure and found.role == "estimate":
        raise _Unusable("remark", next((w.text for w in near if w.text), ""), _NO_MEASURE)


def _require_our_names(found: Quantity, measure: Phrase, group: Phrase) -> None:
    if measure.unknown or not found.measure:
        raise _Unusable(
            "fault",
            "",
            f"unknown measure {quoted(measure.text)}. {suggest(keyword(measure.text[:80]), MEASURES)}",
        )
    if group.unknown or not (group.says_anything or group.text.isalpha()):
        cure = "The model has no such group. Remove the row, or choose from the template's list."
        if group.unknown and (mended := respelt(group.text)):
            meant = quantity(Setting((), (), (), (), (measure, mended)))
            if meant.problem is None:
                cure = f"Did you mean '{meant.group}'?"
        raise _Unusable("fault", "", f"unknown group {quoted(group.text)}. {cure}")


def _with_unit(found: Quantity, near: tuple[Phrase, ...], titles: tuple[Phrase, ...]) -> Quantity:
    for words in (*near, *titles):
        is_title = words in titles
        if found.measure in COUNTS:
            units = [unit for unit in words.units if unit.is_for_counts]
        elif found.measure == "incidence":
            units = sorted(
                (u for u in words.units if not u.is_for_counts), key=lambda u: u is PERCENT
            )
        else:
            units = sorted(
                (u for u in words.units if not u.is_for_counts), key=lambda u: u is not PERCENT
            )
            units = units if found.measure != "years_active" else []
        if units and (not is_title or _title_covers(words, found)):
            return found._replace(unit=units[0], unit_is_from_title=is_title)
    return found


def _title_covers(title: Phrase, found: Quantity) -> bool:
    """Whether a title's unit is for this measure, in a table that may hold several."""
    if found.measure in COUNTS:
        is_whole = found.group in ("all", *SEXES) or title.has("group")
        return is_whole and (
            found.measure in title["measure"] or not title["measure"] & set(COUNTS)
        )
    rates = [unit for unit in title.units if not unit.is_for_counts]
    if found.measure == "incidence":
        return "incidence" in title["measure"] or not title.has("measure")
    return PERCENT in rates or "incidence" not in title["measure"]


def _ages(phrases: Iterable[Phrase], sex: str) -> Ages | None:
    for words in phrases:
        if words.ages:
            own = [ages for whose, ages in words.ages if whose == sex]
            stated = own or [ages for _, ages in words.ages]
            return ADULTS if ADULTS in stated else stated[0]
    return None


def _require_meaning(found: Quantity, near: tuple[Phrase, ...]) -> None:
    """A published table holds more than the model takes, and that is no fault of its user."""
    text = next((words.text for words in near if words.text), "")
    if found.measure == "art_coverage" and found.group not in ("all", *SEXES):
        raise _Unusable("remark", text, "the model's ART coverage differs only by sex")
    if (
        any(words["activity"] == {"active"} for words in near)
        and not found.parts
        and found.group in ("all", *SEXES)
    ):
        raise _Unusable("remark", text, "the model has no group of all the sexually active")
    for cause in meaningless(found.measure, found.group):
        raise _Unusable("remark", text, cause.partition(". ")[0])

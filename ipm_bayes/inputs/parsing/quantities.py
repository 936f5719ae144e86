"""Which measure of which group a figure is, going by all the words that stand round it."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from ipm_bayes.errors import suggest
from ipm_bayes.files.units import PERCENT, Unit
from ipm_bayes.files.words import keyword, quoted
from ipm_bayes.groups import MARITAL_SETS, ROW_SETS, SEXES
from ipm_bayes.inputs.parsing.phrases import ADULTS, Ages, Phrase, reason, respelt
from ipm_bayes.inputs.row_faults import meaningless
from ipm_bayes.inputs.vocabulary import COUNTS, MEASURES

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
AS_A_FRACTION = (
    "the model takes people with HIV, and people on ART, as fractions and not as numbers"
)
_OF_PEOPLE_WITH_HIV = ("with_hiv", "art_coverage")
_SAMPLED = re.compile(r"(?i)test|sampl|resp|interv|enqu|amostra|entrevist|denomin").search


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
    if setting.names:
        measure, naming = measure_in(setting.names[0]), setting.names[0]
        beside: tuple[Phrase, ...] = (naming,)  # `estimate (%)` is not meant for counts
    else:
        measure, naming = _published_measure(found, setting, near)
        beside = (naming, *setting.headings[:1]) if naming not in setting.labels else (naming,)
    if measure in COUNTS and any(_is_fraction(words) for words in beside if words in near):
        if measure != "population" or found.group in ("all", *SEXES):
            raise _Unusable(
                "remark", naming.text, f"the model takes {measure} as a number of people"
            )
        measure = "share"
    # `Number` is the estimate itself for a count, and otherwise the sample behind an estimate.
    if found.role == "people" and not any(_SAMPLED(words.text) for words in near):
        if measure in COUNTS or setting.names:
            found = found._replace(role="estimate")
        if measure in _OF_PEOPLE_WITH_HIV and naming in near and not setting.names:
            raise _Unusable("remark", naming.text, AS_A_FRACTION)
    return found._replace(
        measure="prevalence" if measure == "with_hiv" else measure,
        may_be_a_count=measure in _OF_PEOPLE_WITH_HIV and not setting.names,
    )


def _is_fraction(words: Phrase) -> bool:
    return PERCENT in words.units or "share" in words["measure"]


def _published_measure(
    found: Quantity, setting: Setting, near: tuple[Phrase, ...]
) -> tuple[str, Phrase]:
    """The measure, and the words that name it. A share needs no name but its unit."""
    if clash := _clash(setting):
        raise _Unusable(
            "warning", clash[0].text, f"it stands under the heading {quoted(clash[1].text)}"
        )
    for words in near:
        if words.has("measure") and not measure_in(words):
            raise _Unusable("warning", words.text, "it names more than one measure")
    named = [(measure_in(words), words) for words in near]
    named += [(_title_measure(words), words) for words in setting.titles]
    measure, naming = next(
        (pair for pair in named if pair[0] not in ("", "share")), ("", Phrase(""))
    )
    is_part = bool(found.parts) or found.group.startswith(("circumcised", "inactive", "couples"))
    is_part = is_part or found.group.removeprefix("all_") in MARITAL_SETS
    if found.group.startswith("couples") and measure in ("prevalence", "with_hiv"):
        # Reports head the table of couples' status `HIV prevalence among couples`.
        is_share = found.group != "couples" or naming not in near
    elif not measure:
        is_share = any(
            name == "share" or (is_part and PERCENT in words.units) for name, words in named
        )
    else:  # `Circumcised (%)` is a share, even below a title that speaks of prevalence
        is_share = (
            is_part
            and naming not in near
            and any(w.has("group", "status") and _is_fraction(w) for w in near)
        )
    return ("share" if is_share else measure), naming


def _clash(setting: Setting) -> tuple[Phrase, Phrase] | None:
    """A label and a heading that name different measures."""
    pairs = ((label, heading) for label in setting.labels for heading in setting.headings[:1])
    for label, heading in pairs:
        named = {measure_in(label), measure_in(heading)} - {"", "share", "with_hiv"}
        if len(named) > 1:
            return label, heading
    return None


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

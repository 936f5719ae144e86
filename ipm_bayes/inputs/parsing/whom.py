"""Whom a figure is for: which group, of which sex and at which ages."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ipm_bayes.files.words import quoted
from ipm_bayes.groups import ROW_SETS, SEXES
from ipm_bayes.inputs.parsing.objections import Severity, Unusable
from ipm_bayes.inputs.parsing.phrases import ADULTS, Ages, Phrase, Setting, reason

_STATUS_OF_PART = {
    "married": "married",
    "cohabiting": "married",
    "never_married": "never_married",
    "widowed": "previously_married",
    "divorced": "previously_married",
    "separated": "previously_married",
}
_NAMING = ("name", "group", "status")


class Whom(NamedTuple):
    group: str
    parts: frozenset[str] = frozenset()  # of a marital status, where words name them
    # How it was put: `published`, in a `breakdown` of all adults, or as sexually `active`
    wording: str = ""


def require_modelled(setting: Setting) -> None:
    are_adults = any(ages == ADULTS for words in setting.near for _, ages in words.ages)
    for words in setting.everything:
        lacking = words["lacking"]
        severity: Severity = "remark"
        if words in setting.titles:  # which may name many things that the table also holds
            lacking &= {"ages", "people", "residence", "not_as_it_stands"}
            lacking -= {"ages"} if are_adults else set()
            lacking -= {"residence"} if names_both_residences(words) else set()
            severity = "warning" if "not_as_it_stands" in lacking else "remark"
        if lacking:
            raise Unusable(severity, words.text, reason("lacking", min(lacking)))
    for words in setting.near:
        if words.has("unclear"):
            raise Unusable("fault", words.text, reason("unclear", min(words["unclear"])))


def names_both_residences(words: Phrase) -> bool:
    return bool(re.search("urba.*rura|rura.*urba", words.text.lower()))


def whom(setting: Setting) -> Whom:
    sex, is_its_own_sex = _sex(setting)
    naming = [words for words in setting.near if words.has(*_NAMING)]
    if not naming:
        titles = (words for words in setting.titles if words.has(*_NAMING))
        naming = [words for words in titles if len(words["group"] | words["status"]) <= 2][:1]
    if not naming:
        return Whom(sex or "all")
    text = naming[0].text
    groups = {name for words in naming for name in words["name"] | words["group"]}
    groups -= {"couples"} if len(groups) > 1 else set()
    parts = frozenset().union(*(words["status"] for words in naming))
    groups -= {"all"} if parts or len(groups) > 1 else set()
    statuses = {_STATUS_OF_PART[part] for part in parts}
    if any(group.startswith("couples") for group in groups):
        statuses -= {"married"}
    if len(groups) + len(statuses) > 1:
        raise Unusable("remark", text, "the model has no one group for these people")
    if groups:
        return Whom(_of_sex(groups.pop(), sex, is_its_own_sex, text))
    if not sex:
        raise Unusable("remark", text, "the model takes marital status for each sex by itself")
    activity = frozenset().union(*(words["activity"] for words in setting.everything))
    is_breakdown = any("marital" in words["topic"] for words in setting.everything)
    wording = "active" if "active" in activity else "breakdown" if is_breakdown else "published"
    return Whom(f"{'all_' * ('either' in activity)}{statuses.pop()}_{sex}", parts, wording)


def _one_sex(words: Phrase) -> str:
    return min(words["sex"]) if len(words["sex"]) == 1 and words["sex"] <= set(SEXES) else ""


def _sex(setting: Setting) -> tuple[str, bool]:
    """Nothing for both sexes. It comes with whether the figure's own row or column names it."""
    heading = [words for words in setting.headings if words.has("sex")][:1]
    own = [words for words in (*setting.names, *setting.labels, *heading) if _one_sex(words)]
    if len(set(map(_one_sex, own))) > 1:
        raise Unusable("warning", own[-1].text, f"{quoted(own[0].text)} names the other sex")
    nearest = own or [words for words in setting.everything if words.has("sex")]
    return (_one_sex(nearest[0]) if nearest else ""), bool(own)


def _of_sex(group: str, sex: str, is_its_own_sex: bool, text: str) -> str:
    """The part of a group that is of one sex."""
    if not sex or group.startswith("couples"):
        return group
    members = frozenset(stratum for stratum in ROW_SETS[group] if stratum.sex == sex)
    if members == ROW_SETS[group] or not (members or is_its_own_sex):
        return group
    names = [name for name in ROW_SETS if ROW_SETS[name] == members]
    if not names:
        raise Unusable("remark", text, f"the model has no such group of {sex}")
    return max(names, key=len)


def ages_of(group: str, phrases: Iterable[Phrase]) -> Ages | None:
    """The nearest that are stated. A title may give each sex its own."""
    sexes = {stratum.sex for stratum in ROW_SETS[group]}
    for words in phrases:
        if words.ages:
            stated = [ages for whose, ages in words.ages if {whose} == sexes]
            stated = stated or [ages for _, ages in words.ages]
            return ADULTS if ADULTS in stated else stated[0]
    return None

"""What each province has data on, and what rests on priors."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import pandas as pd

from ipm_bayes.files.words import listed
from ipm_bayes.groups import (
    CATEGORIES,
    KEY_POPULATIONS,
    NATIONAL,
    ROW_SETS,
    SEXES,
    in_sentence,
    share_base,
)

PRIORS, WIDER, NATIONAL_ROWS, OWN = ("priors", "wider groups", "national rows", "own rows")
_NOTHING, _INDIRECT, _DIRECT = range(3)


class Topic(NamedTuple):
    heading: str
    whom: str
    evidence: Callable[[str, str], int]  # from a row's measure and group

    @property
    def name(self) -> str:
        return f"{self.heading} {self.whom}".strip()


def _within(heading: str, measures: tuple[str, ...], whom: str) -> Topic:
    """A topic that rows on these people measure, and rows on more people bear on."""

    def evidence(measure: str, group: str) -> int:
        if measure not in measures or not ROW_SETS[group] & ROW_SETS[whom]:
            return _NOTHING
        return _DIRECT if ROW_SETS[group] <= ROW_SETS[whom] else _INDIRECT

    return Topic(heading, in_sentence(whom), evidence)


def _shares(heading: str, whom: str, tells: Callable[[str], bool]) -> Topic:
    return Topic(
        heading, whom, lambda measure, group: _DIRECT * (measure == "share" and tells(group))
    )


def _by_sex(sex: str) -> list[Topic]:
    inactive, bases = ROW_SETS[f"inactive_{sex}"], (f"general_{sex}", f"all_general_{sex}")
    return [
        _shares(
            "marital status of",
            sex,
            lambda group: share_base(group) in bases and ROW_SETS[group] != inactive,
        ),
        _shares("sexual inactivity of", sex, lambda group: ROW_SETS[group] == inactive),
    ]


def _couples(measure: str, group: str) -> int:
    if measure == "share":
        return _DIRECT * (share_base(group) == "couples")
    return _INDIRECT * (measure == "prevalence" and bool(ROW_SETS[group] & ROW_SETS["unions"]))


_UNMARRIED = [category for category in CATEGORIES if "married" in category]
# Sentences leave this out, since they speak of each sex's coverage.
_ANY_ART = Topic("ART coverage", "", lambda measure, _: _DIRECT * (measure == "art_coverage"))
TOPICS = (
    *_by_sex("men"),
    *_by_sex("women"),
    Topic("couples' HIV status", "", _couples),
    _shares("circumcision", "", lambda group: "circumcised" in group),
    _ANY_ART,
    *(_within("ART coverage of", ("art_coverage",), sex) for sex in SEXES),
    *(_within("prevalence in", ("prevalence",), whom) for whom in _UNMARRIED),
    *(_within("prevalence in", ("prevalence",), whom) for whom in KEY_POPULATIONS),
    *(_within("number of", ("share",), whom) for whom in KEY_POPULATIONS),
    *(_within("years active of", ("years_active",), whom) for whom in _UNMARRIED[:2]),
    *(_within("years active of", ("years_active",), whom) for whom in KEY_POPULATIONS),
    _within("new infections", ("new_infections", "incidence"), "all")._replace(whom=""),
)
_TOPIC_NAMED = {topic.name: topic for topic in TOPICS}


@cache
def _evidence(measure: str, group: str) -> tuple[int, ...]:
    return tuple(topic.evidence(measure, group) for topic in TOPICS)


def coverage(table: pd.DataFrame, provinces: tuple[str, ...]) -> pd.DataFrame:
    best = {province: (_NOTHING,) * len(TOPICS) for province in (*provinces, NATIONAL)}
    for province, measure, group in table[["province", "measure", "group"]].to_numpy():
        best[province] = tuple(map(max, best[province], _evidence(measure, group)))
    return pd.DataFrame(
        [
            (province, topic.name, _basis(own, national, alone=len(provinces) == 1))
            for province in provinces
            for topic, own, national in zip(TOPICS, best[province], best[NATIONAL], strict=True)
        ],
        columns=["province", "topic", "basis"],
    )


def _basis(own: int, national: int, alone: bool) -> str:
    if own == _DIRECT or (alone and national == _DIRECT):
        return OWN
    if national == _DIRECT:
        return NATIONAL_ROWS
    return WIDER if own or national else PRIORS


_ELSEWHERE = "other provinces' rows"  # a basis of `priors`, which pooling can better
_GAPS = {
    PRIORS: "these have no rows and rest on priors",
    _ELSEWHERE: "these have no rows, and follow the other provinces (or, unpooled, the priors)",
    WIDER: "these are measured only within wider groups, and lean on priors",
    NATIONAL_ROWS: "these have only national rows",
}


def gaps_in_words(bases: pd.DataFrame, priors: pd.DataFrame | None) -> list[str]:
    """One sentence for each basis and set of provinces that share the same gaps.

    Nothing is lacking for a key population whose size the `priors` fix at 0.
    """
    everywhere = bases["province"].unique().tolist()
    fixed = {} if priors is None else priors.loc[priors["family"] == "fixed", "centre"]
    nobody = [in_sentence(group) for group in KEY_POPULATIONS if fixed.get(f"size_{group}") == 0]
    told = [topic.name for topic in TOPICS if topic.whom not in nobody and topic is not _ANY_ART]
    bases = bases[bases["topic"].isin(told)]
    has_rows = bases["basis"] != PRIORS
    only_elsewhere = ~has_rows & has_rows.groupby(bases["topic"]).transform("any")
    bases = bases.assign(basis=bases["basis"].mask(only_elsewhere, _ELSEWHERE))
    sentences = []
    for basis, meaning in _GAPS.items():
        topics_of: dict[tuple[str, ...], list[Topic]] = {}
        for name, rows in bases[bases["basis"] == basis].groupby("topic", sort=False):
            topics_of.setdefault(tuple(rows["province"]), []).append(_TOPIC_NAMED[str(name)])
        for provinces in sorted(topics_of, key=len, reverse=True):
            topics = _topics_in_words(topics_of[provinces])
            sentences.append(f"In {_where(provinces, everywhere)}, {meaning}: {topics}.")
    if nobody:
        sentences.append(f"The number of {listed(nobody)} is fixed at 0.")
    return sentences


def _where(provinces: tuple[str, ...], everywhere: list[str]) -> str:
    among = set(provinces)
    others = [province for province in everywhere if province not in among]
    if len(provinces) > 1 and not others:
        return "every province"
    return (
        f"every province but {listed(others)}"
        if 0 < 2 * len(others) < len(provinces)
        else listed(provinces)
    )


def _topics_in_words(topics: list[Topic]) -> str:
    whom_of: dict[str, list[str]] = {}
    for topic in topics:
        whom_of.setdefault(topic.heading, []).append(topic.whom)
    key_populations = listed(map(in_sentence, KEY_POPULATIONS))
    return "; ".join(
        f"{heading} {listed(whom, most=10)}".strip()
        .replace(", " + key_populations, " and key populations")
        .replace(key_populations, "key populations")
        .replace("number of key populations", "size of key populations")
        for heading, whom in whom_of.items()
    )

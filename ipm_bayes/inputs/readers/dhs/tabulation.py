"""Weighted estimates by province, as rows of the input table."""

from collections.abc import Iterator
from math import nan, sqrt
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import counted
from ipm_bayes.inputs.vocabulary import MARITAL_STATUSES, input_table

_SMALL_SAMPLE = 25  # DHS's own reports leave out figures on fewer people
_SPLIT_BY_CIRCUMCISION = (
    "never_married_men",
    "previously_married_men",
    "couples_woman_positive",
    "couples_both_negative",
)
_COUPLE_OF = {  # by whether the wife and the husband are positive
    (True, False): "couples_woman_positive",
    (False, True): "couples_man_positive",
    (False, False): "couples_both_negative",
    (True, True): "couples_both_positive",
}


class _Sample(NamedTuple):
    """The values and weights of the people behind one row."""

    measure: str
    group: str
    values: pd.Series
    weights: pd.Series


def tabulate(
    people: pd.DataFrame,
    couples: pd.DataFrame,
    kish: bool,
    smallest_sample: int,
    source: str,
    messages: Messages,
) -> pd.DataFrame:
    split = bool(people.loc[people["sex"] == "men", "circumcised"].notna().any())
    people = people[people["counts"]]
    couples_in = dict(iter(couples.groupby("province_wife")))
    rows, sizes = [], []
    for province, residents in people.groupby("province", sort=False):
        samples = [
            sample for sex in ("men", "women") for sample in _of_one_sex(residents, sex, split)
        ]
        if province in couples_in:
            samples += _of_couples(couples_in[province], split)
        for measure, group, values, weights in samples:
            sizes.append(len(values))
            if values.empty and measure == "prevalence":  # shows that nobody was in the group
                rows.append((province, measure, group, nan, 0, nan, nan, nan, source))
            if len(values) < max(smallest_sample, 1):
                continue
            mean = float(np.average(values, weights=weights))
            n = weights.sum() ** 2 / (weights**2).sum() if kish else len(values)
            sd = nan
            if measure == "years_active" and values.nunique() > 1:
                sd = sqrt(np.average((values - mean) ** 2, weights=weights))
            rows.append((province, measure, group, mean, n, nan, nan, sd, source))
    if left_out := sum(0 < size < smallest_sample for size in sizes):
        messages.remarks.append(
            f"Left out {counted(left_out, 'estimate')} on fewer than {smallest_sample} people."
        )
    if small := sum(max(smallest_sample, 1) <= size < _SMALL_SAMPLE for size in sizes):
        messages.remarks.append(
            f"The table has {counted(small, 'estimate')} on fewer than {_SMALL_SAMPLE} people. The "
            "fit allows for that, but such a figure can reveal a person's status: before you "
            f"share the table, make it again with --smallest-sample {_SMALL_SAMPLE}."
        )
    return input_table(rows)


def _cells(
    name: str, members: pd.Series, circumcised: pd.Series, split: bool
) -> list[tuple[str, pd.Series]]:
    if not split or name not in _SPLIT_BY_CIRCUMCISION:
        return [(name, members)]
    stem = f"{name}_man" if name.startswith("couples") else name
    return [
        (f"{stem}_circumcised", members & (circumcised == 1)),
        (f"{stem}_uncircumcised", members & (circumcised != 1)),
    ]


def _of_one_sex(residents: pd.DataFrame, sex: str, split: bool) -> Iterator[_Sample]:
    people = residents[residents["sex"] == sex]
    weights = people["weight"]
    cells = [
        cell
        for status in MARITAL_STATUSES
        for cell in _cells(
            f"{status}_{sex}", people["status"] == status, people["circumcised"], split
        )
    ]
    for group, members in cells:
        yield _Sample("share", group, members, weights)
    # Married people's results are in the couples' shares, and must not count twice.
    for group, members in cells[1:]:
        yield _Sample("prevalence", group, people["positive"][members], weights[members])
    timed = (people["status"] == "never_married") & people["years"].notna()
    yield _Sample("years_active", f"never_married_{sex}", people["years"][timed], weights[timed])


def _of_couples(couples: pd.DataFrame, split: bool) -> Iterator[_Sample]:
    for (wife, husband), name in _COUPLE_OF.items():
        members = (couples["positive_wife"] == wife) & (couples["positive_husband"] == husband)
        for group, cell in _cells(name, members, couples["circumcised_husband"], split):
            yield _Sample("share", group, cell, couples["weight_husband"])

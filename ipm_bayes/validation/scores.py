"""Predictive distributions of counts and of their sums, and how well they did."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ipm_bayes._intervals import TAILS
from ipm_bayes.groups import (
    COUPLE_GROUPS,
    GROUP_SETS,
    GROUPS,
    INACTIVE_GROUPS,
    LEVELS,
    NATIONAL,
    SEXES,
)
from ipm_bayes.validation.observed import UNLINKED


def predict(expected: np.ndarray, observed: np.ndarray) -> pd.DataFrame:
    """Judge counts that are Poisson around `expected`, which is by draw and count.

    The mixture over draws is evaluated exactly, so no further random numbers enter.
    """
    lower, upper = (_quantile(expected, tail) for tail in TAILS)
    log_chance = special.xlogy(observed, expected) - expected - special.gammaln(observed + 1)
    with np.errstate(divide="ignore"):  # a count that is impossible in every draw
        log_score = special.logsumexp(log_chance, axis=0) - np.log(len(expected))
    return pd.DataFrame(
        {
            "observed": observed,
            "mean": expected.mean(axis=0),
            "lower": lower,
            "upper": upper,
            "inside": (lower <= observed) & (observed <= upper),
            "log_score": log_score,
        }
    )


def score(predicted: pd.DataFrame) -> dict[str, float]:
    """Means over the rows of `predict`. A higher log score is better."""
    return {
        "counts": len(predicted),
        "inside": int(predicted["inside"].sum()),
        "coverage": predicted["inside"].mean(),
        "interval_width": (predicted["upper"] - predicted["lower"]).mean(),
        "mean_absolute_error": (predicted["mean"] - predicted["observed"]).abs().mean(),
        "log_score": predicted["log_score"].mean(),
    }


def _quantile(expected: np.ndarray, probability: float) -> np.ndarray:
    """The least count at which the mixture's distribution reaches the probability."""
    largest = expected.max(axis=0)
    low, high = np.zeros_like(largest), np.ceil(largest + 3 * np.sqrt(largest) + 3)
    while (open_ := np.flatnonzero(low < high)).size:
        middle = (low[open_] + high[open_]) // 2
        reached = special.pdtr(middle, expected[:, open_]).mean(axis=0) >= probability
        high[open_[reached]] = middle[reached]
        low[open_[~reached]] = middle[~reached] + 1
    return low.astype(int)


def compare(
    observed: pd.DataFrame, expected: dict[str, np.ndarray]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables of predictions for the observed rows and for their sums, and of scores."""
    counts, scored = observed["new_infections"].to_numpy(), observed["scored"].to_numpy()
    by_method = {method: predict(draws, counts) for method, draws in expected.items()}
    rows = observed[["province", "group"]].join(_with_baselines(by_method))
    rows = rows.join(observed[["sex", "person_years", "scored"]])
    scores = [_scores("row", {method: table[scored] for method, table in by_method.items()})]

    sums = []
    for level, names in _levels(observed[scored]):
        order = list(names.dropna().unique())
        if level != "province":
            order.sort(key=_place_among_groups)
        adding = pd.get_dummies(names, dtype=float)[order]
        matrix = adding.to_numpy()
        by_method = {
            method: predict(draws[:, scored] @ matrix, counts[scored] @ matrix)
            for method, draws in expected.items()
        }
        labels = {"province": NATIONAL, "level": level, "group": adding.columns}
        if level == "province":
            labels |= {"province": adding.columns, "group": "all"}
        sums.append(pd.DataFrame(labels).join(_with_baselines(by_method)))
        # The baselines are scaled to the sum of all rows, so that sum tests nothing.
        if 1 < len(adding.columns) < scored.sum():
            scores.append(_scores(level, by_method))
    return rows, pd.concat(sums, ignore_index=True), pd.concat(scores, ignore_index=True)


def _levels(rows: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each way to sum the rows that their names allow, with the sum that each row goes to."""
    if (rows["province"] != NATIONAL).all():
        yield "province", rows["province"]
    if not rows["group"].isin([*SEXES, "all"]).all():
        yield "group", rows["group"]
    for level in ("category", "sex", "all"):
        names = rows["strata"].apply(_name_that_holds, names=LEVELS[level])
        inactive = rows["group"].isin([*INACTIVE_GROUPS, "inactive"]) & (level == "category")
        if names.notna().any() and (names.notna() | inactive).all():
            yield level, names


def _name_that_holds(strata: frozenset, names: tuple[str, ...]) -> str | None:
    return next((name for name in names if strata <= GROUP_SETS[name]), None)


def _place_among_groups(name: str) -> tuple[int, str]:
    groups = {stratum.group for stratum in GROUP_SETS[UNLINKED.get(name, name)]}
    place = len(COUPLE_GROUPS) - 1 if name in UNLINKED else min(map(GROUPS.index, groups))
    return place, name


def _with_baselines(by_method: dict[str, pd.DataFrame]) -> pd.DataFrame:
    means = {method: table["mean"] for method, table in by_method.items() if method != "model"}
    return by_method["model"].assign(**means)


def _scores(level: str, by_method: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(
        {"level": level, "method": method, **score(table)} for method, table in by_method.items()
    )

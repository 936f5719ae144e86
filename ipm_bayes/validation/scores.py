"""The counts that the model and two baselines predict, and how well they did."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ipm_bayes._intervals import TAILS
from ipm_bayes.groups import (
    COUPLE_GROUPS,
    GROUP_SETS,
    GROUPS,
    LEVELS,
    NATIONAL,
    SEXES,
)
from ipm_bayes.model.cells import Cells, membership
from ipm_bayes.results.fit import Fit, draws_of
from ipm_bayes.validation.observed import UNLINKED

ART_EFFECT = 0.91  # Baggaley 2013, as in the prior for art_rr


class Draws(NamedTuple):
    """A posterior's counts by draw, province and stratum."""

    provinces: tuple[str, ...]
    without_hiv: np.ndarray
    new_infections: np.ndarray


def posterior_counts(fit: Fit) -> tuple[Draws, np.ndarray]:
    """The model's counts, and each province's ART coverage for the baseline."""
    table = fit.inputs.table
    art_rows = table[table["measure"] == "art_coverage"]
    without_hiv, new_infections, art_coverage = [], [], []
    for province, _, cells in draws_of(fit).by_province():
        without_hiv.append(cells.without_hiv)
        new_infections.append(cells.new_infections)
        art_coverage.append(_adult_art_coverage(art_rows, province, cells))
    draws = Draws(fit.inputs.provinces, np.stack(without_hiv, 1), np.stack(new_infections, 1))
    return draws, np.array(art_coverage)


def _adult_art_coverage(art_rows: pd.DataFrame, province: str, cells: Cells) -> float:
    """From the province's rows, or else the nation's, so that the baseline owes the fit little."""
    with_hiv = cells.with_hiv.mean(axis=0) @ membership(GROUP_SETS[sex] for sex in SEXES)
    for place in (province, NATIONAL):
        stated = art_rows[art_rows["province"] == place].groupby("group")["estimate"].mean()
        if "all" in stated:
            return float(stated["all"])
        if all(sex in stated for sex in SEXES):
            return float(np.average(stated[list(SEXES)], weights=with_hiv))
    return float(_ratio(cells.on_art.sum(), cells.with_hiv.sum()))


def expected_counts(
    draws: Draws, observed: pd.DataFrame, art_coverage: np.ndarray
) -> dict[str, np.ndarray]:
    """For each method, the expected counts by draw and observed row."""
    model = np.empty((len(draws.new_infections), len(observed)))
    exposure, untreated = np.empty((2, len(observed)))
    strata = membership(observed["strata"])
    for column, row in enumerate(observed.itertuples()):
        where = slice(None) if row.province == NATIONAL else [draws.provinces.index(row.province)]
        at_risk = draws.without_hiv[:, where] @ strata[:, column]
        infections = (draws.new_infections[:, where] @ strata[:, column]).sum(axis=1)
        negative = at_risk.sum(axis=1)
        if np.isnan(row.person_years):
            model[:, column] = infections / row.weight
            exposure[column] = negative.mean() / row.weight
        else:
            model[:, column] = _ratio(infections, negative) * row.person_years
            exposure[column] = row.person_years
        treated = _ratio(at_risk.mean(axis=0) @ art_coverage[where], negative.mean())
        untreated[column] = 1 - ART_EFFECT * treated

    scored = observed["scored"].to_numpy()
    total = observed["new_infections"][scored].sum()
    baselines = {"one_rate": exposure, "one_rate_with_art": exposure * untreated}
    return {"model": model} | {
        name: _ratio(total, shape[scored].sum()) * shape[None] for name, shape in baselines.items()
    }


def _ratio(part: np.ndarray | float, whole: np.ndarray | float) -> np.ndarray:
    """Zero where there is nobody."""
    return np.divide(part, whole, out=np.zeros(np.shape(part)), where=np.asarray(whole) > 0)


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
        order = list(names.unique())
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
        if names.notna().all():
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

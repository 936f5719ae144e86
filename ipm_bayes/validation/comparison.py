"""Expected counts under the model and two baselines, set against the observed ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm_bayes.groups import (
    COUPLE_GROUPS,
    GROUP_SETS,
    GROUPS,
    INACTIVE_GROUPS,
    LEVELS,
    NATIONAL,
    SEXES,
)
from ipm_bayes.model.cells import membership
from ipm_bayes.validation.observed import UNLINKED
from ipm_bayes.validation.scores import predict, score

ART_EFFECT = 0.91  # Baggaley 2013, as in the prior for art_rr
BASELINES = ("one_rate", "one_rate_with_art")


class Draws(NamedTuple):
    """A posterior's counts by draw, province and stratum."""

    provinces: tuple[str, ...]
    without_hiv: np.ndarray
    new_infections: np.ndarray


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
    baselines = (
        _ratio(total, shape[scored].sum()) * shape[None]
        for shape in (exposure, exposure * untreated)
    )
    return {"model": model, **dict(zip(BASELINES, baselines, strict=True))}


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
        names = rows["strata"].map(
            lambda strata, level=level: next(
                (name for name in LEVELS[level] if strata <= GROUP_SETS[name]), None
            )
        )
        inactive = rows["group"].isin([*INACTIVE_GROUPS, "inactive"]) & (level == "category")
        if names.notna().any() and (names.notna() | inactive).all():
            yield level, names


def _place_among_groups(name: str) -> tuple[int, str]:
    groups = {stratum.group for stratum in GROUP_SETS[UNLINKED.get(name, name)]}
    place = len(COUPLE_GROUPS) - 1 if name in UNLINKED else min(map(GROUPS.index, groups))
    return place, name


def _with_baselines(by_method: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return by_method["model"].assign(**{name: by_method[name]["mean"] for name in BASELINES})


def _scores(level: str, by_method: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(
        {"level": level, "method": method, **score(table)} for method, table in by_method.items()
    )


def _ratio(part: np.ndarray | float, whole: np.ndarray | float) -> np.ndarray:
    """Zero where there is nobody."""
    return np.divide(part, whole, out=np.zeros(np.shape(part)), where=np.asarray(whole) > 0)

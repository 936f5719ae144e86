"""The paper's calibration: one parameter after another, by least squares on a grid."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ipm_bayes._seeds import settled_seed
from ipm_bayes.couples.prep import scenarios
from ipm_bayes.couples.prep.expected import expected_rates
from ipm_bayes.couples.prep.observed import CELLS, Ranges, checked_ranges, read_observed
from ipm_bayes.couples.prep.scenarios import Scenario
from ipm_bayes.errors import InputError, issue_warnings
from ipm_bayes.files.tables import Source

# The paper's three steps, and one for the ratio that it leaves out.
_STEPS = {
    ("men", "linked"): ("risk_per_act",),
    ("men", "unlinked"): ("outside_risk_ratio",),
    ("women", "linked"): ("man_to_woman_ratio",),
    ("women", "unlinked"): ("women_outside_risk_ratio", "women_underreporting_ratio"),
}
_POINTS = {1: 401, 2: 61}  # along each axis, by the number of parameters in a step
_MOST_PASSES = 10
_MISS = 0.02


@dataclass(frozen=True, eq=False)
class GridSearch:
    """What `grid_search` returns.

    `parameters` holds the best values, and `scenario` has them set, ready for `simulate`.
    `rates` compares observed and fitted incidence. `ridge` holds, for each value of
    `women_underreporting_ratio`, the best `women_outside_risk_ratio` and the rate that they give:
    many pairs fit alike, so the choice among them means nothing.
    """

    parameters: dict[str, float]
    scenario: Scenario
    rates: pd.DataFrame = field(repr=False)
    ridge: pd.DataFrame = field(repr=False)


def grid_search(
    observed: Source,
    scenario: Scenario | str = "trial",
    *,
    ranges: Ranges | None = None,
    art: str = "200",
    couples: int = 100_000,
    seed: int | None = None,
    progress: bool = True,
) -> GridSearch:
    """Fit five parameters to four observed rates in turn, as the paper does, with no interval.

    The arguments are those of `calibrate`, but `observed` must have all four rows. The steps are
    repeated until nothing moves, because each source takes people out of reach of the other.
    Warns when no value in a range reaches an observed rate.
    """
    table, scenario = read_observed(observed), scenarios.scenario(scenario)
    if list(zip(table["sex"], table["source"], strict=True)) != list(CELLS):
        raise InputError(
            "The grid search needs four rows: men and women, each linked and unlinked. "
            "Add them, or use the Bayesian calibration, which takes any of them."
        )
    ranges = checked_ranges(ranges, scenario)
    rates = expected_rates(scenario, ranges, art, couples, settled_seed(seed), progress)
    target = (table["infections"] / table["person_years"]).to_numpy()

    best = {name: float(np.clip(scenario.parameters[name], *ranges[name])) for name in ranges}
    for _ in range(_MOST_PASSES):
        before = dict(best)
        for cell, names in _STEPS.items():
            axes = [np.geomspace(*ranges[name], _POINTS[len(names)]) for name in names]
            points = dict(zip(names, map(np.ravel, np.meshgrid(*axes)), strict=True))
            grid = pd.DataFrame(best | points)
            fitted = rates.at(grid.to_numpy())[:, CELLS.index(cell)]
            error = (fitted - target[CELLS.index(cell)]) ** 2
            best = grid.iloc[error.argmin()].to_dict()
        if best == before:
            break

    closest = pd.Series(error).groupby(grid["women_underreporting_ratio"]).idxmin()
    ridge = grid[list(names)].assign(rate_per_100py=100 * fitted).loc[closest]
    table["observed_per_100py"] = 100 * target
    table["fitted_per_100py"] = 100 * rates.at(np.array([*best.values()]))[0]
    issue_warnings(_misses(table))
    fitted_scenario = scenarios.scenario(
        scenario, name=f"{scenario.name} (fitted)", tables=None, **best
    )
    return GridSearch(best, fitted_scenario, table, ridge.reset_index(drop=True))


def _misses(table: pd.DataFrame) -> Iterator[str]:
    for row in table.itertuples():
        if abs(row.fitted_per_100py - row.observed_per_100py) > _MISS * row.observed_per_100py:
            yield (
                f"The nearest that the grid comes to {row.observed_per_100py:.3g} {row.source} "
                f"infections per 100 person-years in {row.sex} is {row.fitted_per_100py:.3g}. "
                f"Widen the range of {' or '.join(_STEPS[row.sex, row.source])}, "
                "or use a scenario with these couples' behaviour."
            )

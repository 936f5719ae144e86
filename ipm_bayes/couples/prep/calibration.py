"""Calibration to observed infections: Bayesian, in PyMC, or on a grid, as in the paper."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ipm_bayes._intervals import TAILS, summarise
from ipm_bayes._seeds import settled_seed
from ipm_bayes.checks.convergence import convergence
from ipm_bayes.couples.prep import scenarios
from ipm_bayes.couples.prep.expected import (
    CELLS,
    RANGES,
    Ranges,
    cells_of,
    checked_ranges,
    expected_rates,
    read_observed,
)
from ipm_bayes.couples.prep.scenarios import Scenario
from ipm_bayes.couples.prep.tables import require_number
from ipm_bayes.errors import InputError, issue_warnings, raise_faults
from ipm_bayes.files.tables import Source
from ipm_bayes.results.findings import has_converged

_PRODUCT = "women_outside_product"
# A posterior leans on an end of its range when this much of it is in the last twentieth.
_CROWDED = 0.3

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
class Calibration:
    """The posterior of five parameters of risk, given observed infections.

    Made by `calibrate`. Pass it to `simulate` or `break_even` to carry its uncertainty into
    their results.

    Attributes:
        idata: The draws, in ArviZ's container.
        observed: The table of infections, as it was read.
        ranges: The lowest and highest value of each parameter's prior.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> made_up = prep.trial_infections().assign(infections=[2, 1, 3, 1], person_years=100)
        >>> quick = dict(couples=1000, draws=10, chains=2, progress=False)  # too few for real use
        >>> calibration = prep.calibrate(made_up, seed=1, **quick)
        >>> result = prep.simulate(calibration=calibration, couples=1000, draws=5, seed=1)
        >>> list(result.incidence().columns)
        ['sex', 'source', 'rate_per_100py', 'mcse', 'lower', 'upper']
    """

    idata: Any = field(repr=False)
    observed: pd.DataFrame = field(repr=False)
    ranges: dict[str, tuple[float, float]]

    def draws(self) -> pd.DataFrame:
        """Get the posterior draws.

        Returns:
            A DataFrame with a column for each of the five parameters, and a row for each draw of
            one chain after another.
        """
        return pd.DataFrame({name: _pooled(self.idata, name) for name in RANGES})

    def summary(self) -> pd.DataFrame:
        """Summarise each parameter's posterior.

        Returns:
            A DataFrame with a row for each `parameter`. It has the `mean`, the `median`, a 95%
            interval (`lower`, `upper`), the prior's range (`prior_from`, `prior_to`), `r_hat`,
            `ess_bulk` and `ess_tail`. The last row, `women_outside_product`, is
            `women_outside_risk_ratio` times `women_underreporting_ratio`. Incidence says much
            about that product, and little about either factor.
        """
        names = [*RANGES, _PRODUCT]
        draws = np.stack([self.idata["posterior"][name].values for name in names], axis=-1)
        ends = np.array(list(self.ranges.values()))
        ends = np.vstack([ends, ends[-2:].prod(axis=0)])
        table = pd.DataFrame({"parameter": names, **summarise(draws.reshape(-1, len(names)))})
        return table.assign(prior_from=ends[:, 0], prior_to=ends[:, 1]).join(convergence(draws))

    def rates(self) -> pd.DataFrame:
        """Set the observed incidence beside the calibrated model's.

        Returns:
            The observed table, with rates per 100 person-years added: `observed_per_100py`, the
            posterior mean `fitted_per_100py`, and its 95% interval (`lower`, `upper`).
        """
        fitted = summarise(_pooled(self.idata, "rate_per_100py"))
        return self.observed.assign(
            observed_per_100py=100 * self.observed["infections"] / self.observed["person_years"],
            fitted_per_100py=fitted["mean"],
            lower=fitted["lower"],
            upper=fitted["upper"],
        )

    @property
    def converged(self) -> bool:
        """Whether R-hat and the effective sample sizes pass, with no divergent transition."""
        diverged = self.idata["sample_stats"]["diverging"].values.any()
        return bool(has_converged(self.summary()).all() and not diverged)

    @property
    def trusted(self) -> bool:
        """Whether `calibrate` had nothing to warn of."""
        return not any(calibration_warnings(self))


def calibration_model(
    observed: Source,
    scenario: Scenario | str = "trial",
    *,
    ranges: Ranges | None = None,
    art: str = "200",
    couples: int = 100_000,
    seed: int | None = None,
    progress: bool = True,
) -> Any:
    """Build the PyMC model that `calibrate` samples, to sample or extend it yourself.

    Args:
        observed: The infections seen in couples without PrEP, as in `calibrate`.
        scenario: A `Scenario`, or the name of one, that describes the observed couples. The
            default is `"trial"`.
        ranges: Replacements for any of the parameters' ranges, as in `calibrate`.
        art: The observed couples' ART policy, as in `Strategy`. The default is `"200"`.
        couples: How many couples' exposure to simulate. The default is 100,000.
        seed: A whole number that makes the run repeatable. By default a new one is drawn.
        progress: Whether to show a progress bar. The default is true.

    Returns:
        A `pm.Model`. Its one free variable, `place_in_range`, holds each parameter's place in its
        range on the log scale. The five parameters and `rate_per_100py` are named variables, and
        `infections` is the Poisson likelihood.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> observed = prep.trial_infections()
        >>> model = prep.calibration_model(observed, couples=1000, seed=1)  # few, for speed
        >>> model.coords["row"]
        ('men linked', 'men unlinked', 'women linked', 'women unlinked')
    """
    table, scenario = read_observed(observed), scenarios.scenario(scenario)
    ranges = checked_ranges(ranges, scenario)
    rates = expected_rates(scenario, ranges, art, couples, settled_seed(seed), progress)
    low, high = np.array(list(ranges.values())).T
    cells = cells_of(table)
    silent = cells @ rates.at(high)[0] < 1e-12
    raise_faults(
        f"Scenario {scenario.name} gives {row.sex} no {row.source} exposure, so that row cannot "
        "be fitted. Remove the row, or change the scenario."
        for row in table[silent].itertuples()
    )

    import pymc as pm
    import pytensor.tensor as pt

    coords = {"parameter": list(ranges), "row": list(table["sex"] + " " + table["source"])}
    with pm.Model(coords=coords) as model:
        # Uniform on the log scale. One wide variable compiles faster than five.
        place = pm.Uniform("place_in_range", 0, 1, dims="parameter")
        logs = np.log(low) + place * np.log(high / low)
        for at, name in enumerate(ranges):
            pm.Deterministic(name, pt.exp(logs)[at])
        pm.Deterministic(
            _PRODUCT, model["women_outside_risk_ratio"] * model["women_underreporting_ratio"]
        )
        by_row = (100 * cells.reshape(-1, 2, 2) * rates(logs, pt)).sum(axis=(1, 2))
        rate = pm.Deterministic("rate_per_100py", by_row, dims="row")
        years, counts = table["person_years"].to_numpy(), table["infections"].to_numpy()
        pm.Poisson("infections", rate * years / 100, observed=counts, dims="row")
    return model


def calibrate(
    observed: Source,
    scenario: Scenario | str = "trial",
    *,
    ranges: Ranges | None = None,
    art: str = "200",
    couples: int = 100_000,
    draws: int = 1_000,
    chains: int = 4,
    seed: int | None = None,
    progress: bool = True,
) -> Calibration:
    """Estimate five parameters of risk from the infections seen in couples without PrEP.

    Each prior is uniform on the log scale over a range, and PyMC's NUTS samples the posterior.
    You get a warning if the chains have not converged, if the model cannot reach a count, or if
    the posterior leans on an end of a range.

    Args:
        observed: A file or DataFrame with the columns `sex` (`men` or `women`), `source`,
            `infections` and `person_years`. The source is `linked` (the partner), `unlinked`
            (outside) or, if it is not known, `all`.
        scenario: A `Scenario`, or the name of one, that describes the observed couples. Its
            `follow_up_months` is how long they were followed. The default is `"trial"`.
        ranges: Replacements for any of the priors' ranges, such as
            `{"risk_per_act": (0.0005, 0.003)}`. Two equal ends fix a parameter. The defaults are
            `risk_per_act` 0.0001 to 0.0014, `man_to_woman_ratio` 0.5 to 4, `outside_risk_ratio`
            1 to 40, `women_outside_risk_ratio` 0.5 to 2 and `women_underreporting_ratio` 1 to 3.
        art: The observed couples' ART policy, as in `Strategy`. The default is `"200"`.
        couples: How many couples' exposure to simulate. The default is 100,000.
        draws: The draws to keep from each chain. The default is 1,000.
        chains: How many chains to run, one after another. The default is 4.
        seed: A whole number that makes the run repeatable. By default a new one is drawn.
        progress: Whether to show a progress bar. The default is true.

    Returns:
        A `Calibration`.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> made_up = prep.trial_infections().assign(infections=[2, 1, 3, 1], person_years=100)
        >>> quick = dict(couples=1000, draws=10, chains=2, progress=False)  # too few for real use
        >>> calibration = prep.calibrate(made_up, seed=1, **quick)
        >>> calibration.draws().shape
        (20, 5)
    """
    require_number("draws", draws, 10, 1e6, whole=True)
    require_number("chains", chains, 2, 64, whole=True)
    table, scenario = read_observed(observed), scenarios.scenario(scenario)
    ranges, seed = checked_ranges(ranges, scenario), settled_seed(seed)
    model = calibration_model(
        table, scenario, ranges=ranges, art=art, couples=couples, seed=seed, progress=progress
    )

    import pymc as pm

    idata = pm.sample(
        int(draws),
        tune=min(int(draws), 1_000),
        chains=int(chains),
        cores=1,
        model=model,
        nuts_sampler="pymc",
        target_accept=0.9,
        random_seed=seed,
        progressbar=progress,
        compute_convergence_checks=False,
    )
    calibration = Calibration(idata, table, ranges)
    issue_warnings(calibration_warnings(calibration))
    return calibration


def calibration_warnings(calibration: Calibration) -> Iterator[str]:
    from scipy.stats import poisson

    if not calibration.converged:
        yield "The calibration has not converged. See its summary, and take more draws."
    places = _pooled(calibration.idata, "place_in_range").T
    for (name, ends), place in zip(calibration.ranges.items(), places, strict=True):
        for end, near in zip(ends, (place < 0.05, place > 0.95), strict=True):
            if near.mean() > _CROWDED:
                yield (
                    f"The posterior of {name} leans on the end of its range, {end:g}, so its "
                    "interval is too narrow. Widen the range, or check the scenario's behaviour."
                )
    rates = _pooled(calibration.idata, "rate_per_100py").T
    for row, rate in zip(calibration.observed.itertuples(), rates, strict=True):
        expected = rate * row.person_years / 100
        tails = poisson.cdf(row.infections, expected), poisson.sf(row.infections - 1, expected)
        if min(tail.mean() for tail in tails) < TAILS[0]:
            yield (
                f"The calibrated model expects {expected.mean():.1f} infections in the row for "
                f"{row.sex}, {row.source}, but {row.infections} were observed. Widen the ranges, "
                "or use a scenario with these couples' behaviour."
            )


def _pooled(idata: Any, name: str) -> np.ndarray:
    """A variable's posterior draws, chain after chain."""
    return np.concatenate(idata["posterior"][name].values)


@dataclass(frozen=True, eq=False)
class GridSearch:
    """The parameters that best match the observed incidence, with no interval.

    Made by `grid_search`.

    Attributes:
        parameters: The best value of each of the five parameters.
        scenario: The scenario with those values set, ready for `simulate`.
        rates: The observed table, with `observed_per_100py` and `fitted_per_100py` added.
        ridge: For each value of `women_underreporting_ratio`, the best
            `women_outside_risk_ratio` and the rate that the two give. Many pairs fit alike, so
            the choice among them means nothing.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> search = prep.grid_search(prep.trial_infections(), couples=2000, seed=1)  # few couples
        >>> prep.simulate(search.scenario, couples=2000, seed=1).scenario.name
        'trial (fitted)'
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
    """Fit five parameters of risk to four observed rates in turn, as the paper does.

    Unlike `calibrate`, it gives no interval. The steps are repeated until nothing moves, because
    each source of infection takes people out of reach of the other. You get a warning if no
    value in a range reaches an observed rate.

    Args:
        observed: The infections seen in couples without PrEP, as in `calibrate`. It must have
            four rows: men and women, each `linked` and `unlinked`.
        scenario: A `Scenario`, or the name of one, that describes the observed couples. The
            default is `"trial"`.
        ranges: Replacements for any of the parameters' ranges, as in `calibrate`.
        art: The observed couples' ART policy, as in `Strategy`. The default is `"200"`.
        couples: How many couples' exposure to simulate. The default is 100,000.
        seed: A whole number that makes the run repeatable. By default a new one is drawn.
        progress: Whether to show a progress bar. The default is true.

    Returns:
        A `GridSearch`.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> search = prep.grid_search(prep.trial_infections(), couples=2000, seed=1)  # few couples
        >>> print(f"{search.parameters['risk_per_act']:.3f}")
        0.001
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

"""Simulation-based calibration: whether the sampler draws from the posterior that it should."""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ipm_bayes._intervals import TAILS
from ipm_bayes._progress import progress_bar
from ipm_bayes._seeds import settled_seed
from ipm_bayes.errors import (
    InputError,
    SamplingError,
    require_known,
    require_true_or_false,
    require_whole_number,
)
from ipm_bayes.files.words import listed
from ipm_bayes.groups import ALL_ADULT_SETS, CATEGORIES, GROUP_SETS, NATIONAL, SEXES
from ipm_bayes.inputs import Inputs, read_inputs
from ipm_bayes.model.cells import membership
from ipm_bayes.model.changes import Changes
from ipm_bayes.model.forms import form_named
from ipm_bayes.model.priors import read_priors
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.space import SHARED, Space
from ipm_bayes.parallel import Failure, Workers
from ipm_bayes.results.summary import STRATA_TO_CATEGORIES
from ipm_bayes.sampling.chain import Chain
from ipm_bayes.sampling.posterior import Posterior

SIGNIFICANCE = 0.01  # for all quantities and tests together
TESTS = 3


def uniformity(quantiles: pd.DataFrame) -> pd.DataFrame:
    """Three exact tests for each column: of its mean, its spread and its whole distribution.

    On the normal scale uniform quantiles are standard normal, so that a shifted or a too narrow
    posterior shows in their mean or their variance sooner than in Kolmogorov's distance.
    """
    values, count = quantiles.to_numpy(), len(quantiles)
    scores = stats.norm.ppf(values)
    bias, spread = -scores.mean(axis=0), scores.std(axis=0, ddof=1)
    squares = stats.chi2(count - 1)
    p_values = [
        2 * stats.norm.sf(abs(bias) * np.sqrt(count)),
        2 * np.minimum(*(tail((count - 1) * spread**2) for tail in (squares.cdf, squares.sf))),
        stats.ks_1samp(values, stats.uniform.cdf, method="exact").pvalue,
    ]
    table = pd.DataFrame(
        {
            "quantity": quantiles.columns,
            "bias": bias,
            "spread": spread,
            "coverage": ((values > TAILS[0]) & (values < TAILS[1])).mean(axis=0),
            "p_value": np.minimum(TESTS * np.min(p_values, axis=0), 1),
        }
    )
    table["uniform"] = table["p_value"] * len(table) >= SIGNIFICANCE
    return table.sort_values("p_value", kind="stable", ignore_index=True)


# So many adults give thousands of infections, whose Poisson count is tight enough to need ridges.
_ADULTS_OF_EACH_SEX = {"North": 500_000, "Centre": 1_500_000, "South": 1_600_000}
_TOTALS = {
    "national_total": [(NATIONAL, "all")],
    "provincial_totals": [(province, "all") for province in _ADULTS_OF_EACH_SEX],
    "totals_by_sex": [(NATIONAL, sex) for sex in SEXES],
    "provincial_totals_by_sex": [(p, sex) for p in _ADULTS_OF_EACH_SEX for sex in SEXES],
    "national_surveys": [(NATIONAL, "all")],
    "all_adults": [(NATIONAL, "all")],
}
DESIGNS = tuple(_TOTALS)

# Province, measure, group, estimate, n and sd. The provinces know different amounts, so that some
# parameters are held by their own rows, some by wider ones, and some by nothing.
_SURVEYS: list[tuple] = [
    *((p, "prevalence", sex, 0.08, 1500) for p in _ADULTS_OF_EACH_SEX for sex in SEXES),
    (NATIONAL, "share", "couples_both_positive", 0.04, 2000),
    (NATIONAL, "share", "couples_man_positive", 0.04, 2000),
    (NATIONAL, "share", "couples_woman_positive", 0.03, 2000),
    (NATIONAL, "prevalence", "msm", 0.15, 300),
    *(("South", "share", f"married_{sex}", 0.55, 1000) for sex in SEXES),
    *(("South", "share", f"inactive_{sex}", 0.25, 1000) for sex in SEXES),
    ("South", "prevalence", "never_married_women", 0.05, 300),
    ("South", "years_active", "never_married_women", 4.0, 200, 3.0),
    ("South", "share", "fsw", 0.015, 500),
    ("Centre", "prevalence", "fsw", 0.4, 100),
    ("Centre", "incidence", "couples_discordant", 0.04, 200),
]
_BY_PROVINCE: list[tuple] = [
    *((p, "art_coverage", "all", 0.6, 300) for p in _ADULTS_OF_EACH_SEX),
    *((p, "share", "circumcised_men", 0.3, 1000) for p in ("Centre", "South")),
]
_NATIONAL_ONLY: list[tuple] = [
    (NATIONAL, "art_coverage", "all", 0.6, 3000),
    (NATIONAL, "share", "circumcised_men", 0.3, 5000),
]
_ALL_ADULTS: list[tuple] = [
    *(
        (place, "share", group, 1 / 3, n)
        for place, n in ((NATIONAL, 6000), ("Centre", 1500))
        for group in ALL_ADULT_SETS
    ),
    *((NATIONAL, "prevalence", group, 0.1, 1000) for group in ALL_ADULT_SETS),
    *((p, "art_coverage", sex, 0.6, 150) for p in _ADULTS_OF_EACH_SEX for sex in SEXES),
]
_FURTHER_ROWS = {"national_surveys": _NATIONAL_ONLY, "all_adults": _ALL_ADULTS}


def design_named(name: str) -> Inputs:
    require_known("design", name, DESIGNS)
    rows = [
        *((p, "population", s, adults) for p, adults in _ADULTS_OF_EACH_SEX.items() for s in SEXES),
        *_SURVEYS,
        *_FURTHER_ROWS.get(name, _BY_PROVINCE),
        *((place, "new_infections", group, 5000) for place, group in _TOTALS[name]),
    ]
    columns = ["province", "measure", "group", "estimate", "n", "sd"]
    table = pd.DataFrame([dict(zip(columns, row, strict=False)) for row in rows])
    # Rows that cover the same people are simulated apart, so they are of separate surveys.
    kind = table["measure"].mask(table["measure"] == "prevalence", table["group"])
    is_sampled = ~table["measure"].isin(["population", "new_infections"])
    return read_inputs(table.assign(source=(table["province"] + " " + kind).where(is_sampled, "")))


DRAWS = 99  # so that there are 100 ranks
_TO_SEXES = membership(GROUP_SETS[name] for name in SEXES)
# The columns of `Calibration.moves`, and the kind of move or ridge that each counts
_MOVES = {
    "total_ridge": "total_ridge",
    "survey_ridge": "survey_ridge",
    "redraw": "independence",
    "trade": "exchange",
    "offset": "contrast",
    "slow_direction": "principal_axis",
    "national_shift": "national_shift",
}


class Trials(NamedTuple):
    """What all trials share."""

    problem: Problem
    fitted_space: Space  # the problem's own, unless a fault is planted
    seed: int
    burn_in: int
    thin: int


class Trial(NamedTuple):
    quantiles: np.ndarray  # of each true quantity among its draws
    moves: dict[str, int]  # how many of each kind the sampler used


def whole_samples(problem: Problem) -> Problem:
    """A sample of 12.7 people can be fitted, but not drawn."""
    observations = [
        o._replace(size=max(1.0, round(o.size))) if o.kind in ("binomial", "multinomial") else o
        for o in problem.observations
    ]
    return replace(problem, observations=observations)


def without_jacobian(space: Space) -> Space:
    """What a sampler would see if it left out the Jacobian of the logarithm.

    That divides each lognormal prior by its variable, which is the same as lowering its centre.
    """
    priors = space.priors.copy()
    at = priors["family"] == "lognormal"
    priors.loc[at, "centre"] *= np.exp(-(priors.loc[at, "spread"] ** 2))
    return replace(space, priors=priors)


def simulated(problem: Problem, rng: np.random.Generator) -> tuple[np.ndarray, Problem]:
    """A position drawn from the prior, and the problem with data drawn given that position."""
    while True:
        truth = problem.space.draw_prior(rng, 1)
        expected = problem.expected(problem.space.named(truth))
        if not (expected < 0).any():  # or else no data could follow from it
            break
    data = problem.likelihood.simulate(expected, rng)[0]
    observations = [
        o._replace(observed=tuple(cells[: len(o.observed)]))
        for o, cells in zip(problem.observations, data, strict=True)
    ]
    return truth[0], replace(problem, observations=observations)


def run_trial(trials: Trials, number: int) -> Trial:
    rng = np.random.default_rng([trials.seed, number])
    truth, problem = simulated(trials.problem, rng)
    posterior = Posterior(replace(problem, space=trials.fitted_space))
    # As in a fit, the chain starts from the prior, and knows nothing of the truth.
    chain = Chain(posterior, posterior.space.start, rng, disperse=True)
    chain.advance(trials.burn_in, tune=True)
    values = _quantities(problem, np.vstack([truth, chain.draws(DRAWS, trials.thin)]))
    below, tied = (values[1:] < values[0]).sum(axis=0), (values[1:] == values[0]).sum(axis=0)
    # Spread at random over its rank and any ties, the quantile is exactly uniform.
    quantiles = (below + (tied + 1) * rng.random(len(below))) / (DRAWS + 1)
    return Trial(quantiles, {name: chain.plan.kinds[kind] for name, kind in _MOVES.items()})


def quantity_names(space: Space) -> pd.Index:
    provinces = list(space.population.index)
    names = [
        name if number == SHARED else f"{name} ({provinces[number]})"
        for name, number in zip(space.names, space.province, strict=True)
    ]
    names += [f"share of {category}" for category in CATEGORIES]
    names += [f"infections in {sex} ({place})" for place in (*provinces, NATIONAL) for sex in SEXES]
    names += ["infections", "log likelihood", "log prior", "sum of parameters"]
    return pd.Index(names, name="quantity")


def _quantities(problem: Problem, positions: np.ndarray) -> np.ndarray:
    """The last three see faults that no one parameter shows, such as data that are ignored."""
    space = problem.space
    infections = problem.cells(space.named(positions)).new_infections
    national = infections.sum(axis=1)
    total = national.sum(axis=1, keepdims=True)
    return np.column_stack(
        [
            positions,
            national @ STRATA_TO_CATEGORIES / total,
            (infections @ _TO_SEXES).reshape(len(positions), -1),
            national @ _TO_SEXES,
            total,
            problem.log_likelihood(positions),
            space.prior.log_densities(positions).sum(axis=1),
            (positions / space.prior.moments()[1]).sum(axis=1),
        ]
    )


_ENOUGH_TABLES = 60  # with which the planted fault in benchmarks/calibration.py is caught


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Where the true values fell among the draws, in many fits to simulated tables.

    Made by `calibrate`. `passed` gives the outcome, and `summary` shows where any fault lies.

    Attributes:
        quantiles: A row for each simulated table, and a column for each quantity. A value is the
            truth's rank among 99 draws, spread at random within that rank and scaled to lie
            between 0 and 1. If the sampler is right, each column is uniform.
        moves: A row for each table, which counts by kind the moves that the sampler added to its
            single updates. The columns `redraw`, `trade`, `offset` and `slow_direction` are the
            independence, exchange, contrast and principal axis moves.
        seed: The seed that gives this result again.

    Example:
        This run is far too short to test anything.

        >>> result = ipm.calibrate(tables=2, burn_in=50, thin=1, seed=1, cores=1)
        >>> list(result.summary().columns)
        ['quantity', 'bias', 'spread', 'coverage', 'p_value', 'uniform']
        >>> ranks = result.quantiles["share of fsw"]
    """

    quantiles: pd.DataFrame
    moves: pd.DataFrame
    seed: int

    def summary(self) -> pd.DataFrame:
        """How well each parameter and main result is calibrated.

        Returns:
            A row for each `quantity`, with the least uniform first. `bias` is how far the draws
            lie above the truth, in posterior standard deviations, and should be near 0. `spread`
            is their real error over the one that they claim, and should be near 1. `coverage` is
            the share of 95% intervals that hold the truth. `p_value` comes from three exact tests
            of this quantity's ranks: of their mean, their spread and their whole distribution.
            `uniform` says whether it passes, allowing for the number of quantities.
        """
        return uniformity(self.quantiles)

    @property
    def p_value(self) -> float:
        """The p-value for all quantities together, which is the least one, times their number."""
        return min(1.0, float(self.summary()["p_value"].min()) * self.quantiles.shape[1])

    @property
    def passed(self) -> bool:
        """Whether `p_value` is at least 0.01. A right sampler fails at most 1 run in 100."""
        return self.p_value >= SIGNIFICANCE

    def __repr__(self) -> str:
        failed = self.summary().query("not uniform")["quantity"]
        state = "passed" if self.passed else f"FAILED on {listed(failed, most=3)}"
        tables, quantities = self.quantiles.shape
        if self.passed and tables < _ENOUGH_TABLES:
            state += ", but so few tables would miss most faults"
        return (
            f"<Calibration: {tables} tables, {quantities} quantities, "
            f"p = {self.p_value:.2g}: {state}>"
        )


def calibrate(
    design: Any = "national_total",
    equations: str = "revised",
    priors: Changes | None = None,
    *,
    pooling: bool = True,
    tables: int = 500,
    seed: int | None = None,
    burn_in: int = 500,
    thin: int = 10,
    plant_fault: bool = False,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Calibration:
    """Test the default sampler on simulated tables, whose true parameters are known.

    This is simulation-based calibration. For each table, parameters are drawn from the priors,
    and the rows are simulated from them. One chain then gives 99 draws. If the sampler is right,
    each true value is equally likely to take any rank among them. This tests the computation, and
    not whether the model suits your country.

    Args:
        design: Which rows the tables have. Give what `read_inputs` returns, to simulate your own
            rows at their own precision. Or name one of six designs, each with three provinces,
            surveys and Poisson totals of infections. `national_total` (the default),
            `provincial_totals`, `totals_by_sex` and `provincial_totals_by_sex` differ in those
            totals. `national_surveys` has ART and circumcision only for the nation. `all_adults`
            has marital status for all adults, and ART by sex. Their totals are in the likelihood
            under both equations, as a hard test. Under `revised`, your own totals are left out,
            since they have no part in sampling.
        equations: `revised` (the default) or `paper`.
        priors: Priors to replace, as in `read_priors`.
        pooling: Whether provinces vary around national values, as in `fit`. The default is True.
        tables: How many tables to simulate. The default is 500, and the least is 2.
        seed: The same seed gives the same result on any workers. By default a new one is drawn,
            and kept in the result.
        burn_in: How many iterations come before the first draw, by default 500.
        thin: How many iterations lie between draws, by default 10. Too few show as a `spread`
            above 1.
        plant_fault: If True, the Jacobian of the log transform is left out, so that you can see
            the test fail. The default is False.
        cores: How many local processes to use. The default is one for each usable core.
        scheduler: The address of a Dask scheduler, to use in place of `cores`.
        progress: Whether to show a progress bar. The default is True.

    Returns:
        A `Calibration`, whose `passed` says whether the ranks are uniform.

    Example:
        For a real test, keep the defaults of `tables`, `burn_in` and `thin`.

        >>> malawi = ipm.example("malawi")
        >>> result = ipm.calibrate(malawi, tables=2, burn_in=50, thin=1, seed=1, cores=1)
        >>> outcome = result.passed, result.p_value
        >>> len(result.quantiles)
        2
    """
    tables, workers = require_whole_number("tables", tables, least=2), Workers(cores, scheduler)
    seed = settled_seed(seed)
    form = form_named(equations)
    if isinstance(design, str):  # whose totals are there to test the ridge moves
        inputs, form = design_named(design), form._replace(totals_set_the_level=False)
    else:
        inputs = read_inputs(design)
    problem = Problem.of(
        inputs,
        form,
        read_priors(priors, equations),
        require_true_or_false("pooling", pooling),
    )
    problem.check()
    if not problem.observations:
        raise InputError(
            "The design has no rows but populations and totals. Add the rows to simulate."
        )
    trials = Trials(
        whole_samples(problem),
        without_jacobian(problem.space) if plant_fault else problem.space,
        seed,
        require_whole_number("burn_in", burn_in, least=0),
        require_whole_number("thin", thin, least=1),
    )
    done: dict[int, Trial] = {}
    with (
        progress_bar("Calibrating", tables, show=progress) as advance,
        closing(workers.run(partial(run_trial, trials), range(tables))) as outcomes,
    ):
        for number, outcome in outcomes:
            if isinstance(outcome, Failure):  # to drop the hard tables would bias the ranks
                raise SamplingError(f"Table {number} of seed {seed} failed. {outcome.message}")
            done[number] = outcome
            advance()
    quantiles, moves = zip(*(done[number] for number in range(tables)), strict=True)
    names = quantity_names(problem.space)
    return Calibration(pd.DataFrame(quantiles, columns=names), pd.DataFrame(moves), seed)

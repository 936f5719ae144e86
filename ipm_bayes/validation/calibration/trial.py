"""One trial: draw the truth, simulate its table, sample, and rank the truth among the draws."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm_bayes.groups import CATEGORIES, GROUP_SETS, NATIONAL, SEXES
from ipm_bayes.model.cells import membership
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.space import SHARED, Space
from ipm_bayes.results.summary import STRATA_TO_CATEGORIES
from ipm_bayes.sampling.chain import Chain
from ipm_bayes.sampling.posterior import Posterior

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

"""Updating the ranges with a user's counts, and checking that the two agree."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from ipm_bayes._progress import progress
from ipm_bayes.checks.convergence import convergence
from ipm_bayes.couples.counts import Counts
from ipm_bayes.couples.monte_carlo import Draws, evaluate, prior_draws
from ipm_bayes.couples.ranges import Ranges
from ipm_bayes.errors import raise_faults
from ipm_bayes.results.findings import LEAST_ESS, has_converged

# A Metropolis sampler for many small posteriors at once, with nothing to compile. Countries are
# independent and have under twenty inputs each, so NumPy moves all their chains together in less
# time than PyTensor takes to compile a gradient. Positions are on a scale where the prior is
# standard normal. Each proposal leaves a Student t fitted to the posterior invariant (a
# preconditioned Crank-Nicolson step), so it can be long even in many dimensions.

WALKERS = 400
_DEGREES_OF_FREEDOM = 10
_MOVES_IN_A_ROUND = 10
_ROUNDS_AT_FULL_WEIGHT = 4
_ACCEPTANCE = 0.3


@dataclass
class Sampler:
    log_likelihood: Callable[[np.ndarray], np.ndarray]
    position: np.ndarray  # by walker, country and input; the likelihood is not 0 at the start
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.likelihood = self.log_likelihood(self.position)
        self.step = np.full(self.position.shape[1], 0.7)

    def warm_up(self, events: float, show_progress: bool) -> None:
        """Carry the walkers from prior to posterior, doubling the weight of the counts."""
        halvings = np.arange(np.ceil(np.log2(2 + events)), -_ROUNDS_AT_FULL_WEIGHT, -1)
        earlier = 0.0
        for weight in progress(np.minimum(0.5**halvings, 1), "Warming up", show=show_progress):
            if weight > earlier:
                self._resample((weight - earlier) * self.likelihood)
            self._fit_proposal()
            for _ in range(_MOVES_IN_A_ROUND):
                accepted = self._move(weight).mean(axis=0)
                self.step = np.clip(self.step * np.exp(accepted - _ACCEPTANCE), 1e-3, 1)
            earlier = weight

    def sample(self, chains: int, draws: int, thin: int, show_progress: bool) -> np.ndarray:
        """Run some walkers on as chains, with no more tuning: by chain, draw, country, input."""
        self.position, self.likelihood = self.position[:chains], self.likelihood[:chains]
        kept = np.empty((chains, draws, *self.position.shape[1:]))
        for draw in progress(range(draws), "Sampling", show=show_progress):
            for _ in range(thin):
                self._move(1.0)
            kept[:, draw] = self.position
        return kept

    def _resample(self, log_weights: np.ndarray) -> None:
        walkers, countries = log_weights.shape
        weights = softmax(log_weights, axis=0).T
        chosen = np.transpose([self.rng.choice(walkers, walkers, p=each) for each in weights])
        self.position = self.position[chosen, np.arange(countries)]
        self.likelihood = self.likelihood[chosen, np.arange(countries)]

    def _fit_proposal(self) -> None:
        self.centre = self.position.mean(axis=0)
        offsets = (self.position - self.centre).transpose(1, 0, 2)
        covariance = offsets.transpose(0, 2, 1) @ offsets / len(self.position)
        # Without a floor, walkers that were resampled onto a few points could never spread again.
        covariance += 1e-9 * np.eye(offsets.shape[-1])
        self.colour = np.linalg.cholesky(covariance).transpose(0, 2, 1)
        self.whiten = np.linalg.inv(self.colour)

    def _move(self, weight: float) -> np.ndarray:
        rng, shape = self.rng, self.likelihood.shape
        freedom = _DEGREES_OF_FREEDOM + self.position.shape[-1]
        white = _times(self.position - self.centre, self.whiten)
        reach = _DEGREES_OF_FREEDOM + _squared_length(white)
        noise = rng.standard_normal(white.shape)
        noise *= np.sqrt(reach / rng.chisquare(freedom, shape))[..., None]
        # Steps of mixed lengths cope with a posterior that is narrower in some places.
        step = np.minimum(self.step * rng.lognormal(0, 0.5, shape), 1)[..., None]
        white = np.sqrt(1 - step**2) * white + step * noise
        proposal = self.centre + _times(white, self.colour)
        likelihood = self.log_likelihood(proposal)
        log_ratio = (
            weight * (likelihood - self.likelihood)
            - (_squared_length(proposal) - _squared_length(self.position)) / 2
            + freedom / 2 * np.log((_DEGREES_OF_FREEDOM + _squared_length(white)) / reach)
        )
        accepted = -rng.standard_exponential(shape) < log_ratio
        self.position = np.where(accepted[..., None], proposal, self.position)
        self.likelihood = np.where(accepted, likelihood, self.likelihood)
        return accepted


def _times(vectors: np.ndarray, matrix_by_country: np.ndarray) -> np.ndarray:
    return (vectors.transpose(1, 0, 2) @ matrix_by_country).transpose(1, 0, 2)


def _squared_length(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", vectors, vectors)


CHAINS = 10
_THINNING = (3, 12, 48)  # each is tried until the chains converge
_STARTING_DRAWS = 20_000
_LEAST_STARTS = 40
_SURPRISING = 0.005  # in either tail
_CHECKED_DRAWS = 4_000


def log_likelihood(ranges: Ranges, counts: Sequence[Counts], quantiles: np.ndarray) -> np.ndarray:
    """By country. A draw with no solution is impossible."""
    values = ranges.at(quantiles)
    with np.errstate(invalid="ignore", divide="ignore"):
        results, solved = ranges.analysis.equations(values)
        total = np.zeros(solved.shape)
        for kind in counts:
            rates = np.stack(kind.rates(ranges.analysis, values | results), axis=-1)
            total[..., kind.rows] += kind.log_likelihood(rates)
    return np.where(solved & ~np.isnan(total), total, -np.inf)


def posterior_draws(
    ranges: Ranges, counts: Sequence[Counts], draws: int, seed: int, show_progress: bool
) -> tuple[Draws, pd.DataFrame]:
    """Inputs and results by draw (one chain after another) and country, and their diagnostics."""
    rng = np.random.default_rng(seed)
    sampler = Sampler(
        lambda position: log_likelihood(ranges, counts, ndtr(position)),
        _starts(ranges, counts, rng),
        rng,
    )
    sampler.warm_up(_events(ranges, counts), show_progress)
    for thin in _THINNING:
        values = ranges.at(ndtr(sampler.sample(CHAINS, draws // CHAINS, thin, show_progress)))
        values |= evaluate(ranges.analysis, values)
        diagnostics = _diagnostics(values, ranges.countries)
        if diagnostics["converged"].all() or draws < 2 * LEAST_ESS:
            break
    return {name: value.reshape(draws, -1) for name, value in values.items()}, diagnostics


def _events(ranges: Ranges, counts: Sequence[Counts]) -> float:
    """A bound on how sharp the likelihood is: a rate is below 1, so exposure bounds a count."""
    by_country = np.zeros(len(ranges.countries))
    for kind in counts:
        by_country[kind.rows] += kind.exposure
    return by_country.max()


def _starts(ranges: Ranges, counts: Sequence[Counts], rng: np.random.Generator) -> np.ndarray:
    """Prior draws under which the counts are possible."""
    shape = (WALKERS, len(ranges.countries), len(ranges.analysis.inputs))
    found = [np.empty((0, shape[-1])) for _ in ranges.countries]
    for _ in range(_STARTING_DRAWS // WALKERS):
        position = rng.standard_normal(shape)
        possible = np.isfinite(log_likelihood(ranges, counts, ndtr(position)))
        for index, starts in enumerate(found):
            found[index] = np.concatenate([starts, position[possible[:, index], index]])[:WALKERS]
        if min(map(len, found)) == WALKERS:
            break
    raise_faults(
        f"{country}: hardly any draw from the inputs' ranges both has a solution and allows these "
        "counts. Run without counts to see the share with no solution, and widen the bounds."
        for country, starts in zip(ranges.countries, found, strict=True)
        if len(starts) < _LEAST_STARTS
    )
    return np.stack([starts[np.arange(WALKERS) % len(starts)] for starts in found], axis=1)


def _diagnostics(values: Draws, countries: Sequence[str]) -> pd.DataFrame:
    stacked = np.stack(list(values.values()), axis=-1)
    table = convergence(stacked.reshape(*stacked.shape[:2], -1))
    table["converged"] = has_converged(table)
    table.index = pd.MultiIndex.from_product([countries, values], names=["country", "quantity"])
    varies = np.ptp(stacked, axis=(0, 1)).ravel() > 0
    table["converged"] &= table["ess_bulk"].notna()  # too few draws to tell
    return table[varies].reset_index()


def conflicts(ranges: Ranges, counts: Sequence[Counts], seed: int) -> Iterator[str]:
    """Counts that the ranges cannot produce, or cannot learn from.

    No posterior leaves a range, so such counts give a narrow interval at the wrong place.
    """
    prior = prior_draws(ranges, _CHECKED_DRAWS, seed)
    solved = ~np.isnan(prior["within_risk"])
    for kind in counts:
        rates = np.stack(kind.rates(ranges.analysis, prior), axis=-1)
        at_least = kind.chance_of_at_least(kind.observed, rates)
        at_most = 1 - kind.chance_of_at_least(kind.observed + 1, rates)
        for row, index in enumerate(kind.rows):
            country, kept = ranges.countries[index], solved[:, index]
            if kept.sum() < 2:
                continue
            tails = np.minimum(at_least[kept, row].mean(axis=0), at_most[kept, row].mean(axis=0))
            cell = int(tails.argmin())
            fixed = np.ptp(rates[kept, row], axis=0) == 0
            if fixed.any():
                yield (
                    f"{country}: {kind.cells[fixed.argmax()]} cannot move an input that is held "
                    "fixed. Give that input bounds."
                )
            elif tails[cell] < _SURPRISING:
                expected = rates[kept, row, cell].mean() * kind.exposure[row]
                yield (
                    f"{country}: {kind.cells[cell]} is {kind.observed[row, cell]:g}, where the "
                    f"inputs' ranges predict about {expected:,.1f}. The posterior cannot "
                    "leave those ranges, so it may be too narrow and misplaced. Widen them, or "
                    "check that the counts come from the same population."
                )

"""Updating the ranges with a user's counts, and checking that the two agree."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ipm_bayes.checks.convergence import convergence
from ipm_bayes.couples.counts import Counts
from ipm_bayes.couples.monte_carlo import Draws, evaluate, prior_draws
from ipm_bayes.couples.ranges import Ranges
from ipm_bayes.couples.sampler import WALKERS, Sampler
from ipm_bayes.errors import raise_faults
from ipm_bayes.results.verdict import LEAST_ESS, has_converged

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

"""Sums over couples, and the Monte Carlo error of anything computed from them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ipm_bayes._intervals import summarise
from ipm_bayes.couples.prep.codes import Tally

# From tallies per couple, by (..., strategy, tally), to any array with the same leading axes.
Statistic = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Totals:
    """The same sums twice over. Every posterior draw is run on the same couples."""

    by_batch: np.ndarray  # batch of couples, strategy, tally
    by_draw: np.ndarray  # draw of the parameters, strategy, tally

    @property
    def is_posterior(self) -> bool:
        return len(self.by_draw) > 1

    def estimate(self, statistic: Statistic) -> dict[str, np.ndarray]:
        """The `value`, its `mcse` by the jackknife and, over posterior draws, an interval."""
        with np.errstate(divide="ignore", invalid="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # what is undefined stays missing
            value = statistic(per_couple(self.by_batch.sum(axis=0)))
            variance = _jackknife(statistic, self.by_batch)
            if not self.is_posterior:
                return {"value": value, "mcse": np.sqrt(variance)}
            variance += _jackknife(statistic, self.by_draw)
            draws = statistic(per_couple(self.by_draw))
            # Leaving out the draws with no gain would make a price look surer than it is.
            summary = summarise(np.where(np.isnan(draws).any(axis=0), np.nan, draws))
            interval = {end: summary[end] for end in ("lower", "upper")}
            return {"value": value, "mcse": np.sqrt(variance), **interval}

    def is_clearly_positive(self, statistic: Statistic) -> np.ndarray:
        """Whether it is more than two Monte Carlo errors above zero, and so safe to divide by."""
        estimate = self.estimate(statistic)
        return estimate["value"] > 2 * estimate["mcse"]

    def replicates(self, count: int = 400) -> np.ndarray:
        """Tallies per couple as other couples, and other posterior draws, might have given them."""
        batches = len(self.by_batch)
        weights = np.random.default_rng(0).multinomial(batches, [1 / batches] * batches, count)
        # Not a matrix product, whose rounding can part two strategies that are the same.
        resampled = per_couple(np.stack([(self.by_batch.T * row).T.sum(axis=0) for row in weights]))
        draws = per_couple(self.by_draw)
        return resampled + (draws - draws.mean(axis=0))[np.arange(count) % len(draws)]


def per_couple(sums: np.ndarray) -> np.ndarray:
    return sums / sums[..., [Tally.COUPLES]]


def _jackknife(statistic: Statistic, parts: np.ndarray) -> np.ndarray:
    leave_one_out = statistic(per_couple(parts.sum(axis=0) - parts))
    return (len(parts) - 1) * (leave_one_out - leave_one_out[0]).var(axis=0)

"""Costs and gains with their Monte Carlo errors, and which strategies no budget would choose."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ipm_bayes._intervals import summarise
from ipm_bayes.couples.prep.codes import FIRST_EVENTS, Tally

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


def tally(*which: Tally) -> Statistic:
    return lambda tallies: tallies[..., list(which)].sum(axis=-1)


def ratio(top: Statistic, bottom: Statistic, scale: float = 1) -> Statistic:
    return lambda tallies: scale * top(tallies) / bottom(tallies)


def price(numerator: Statistic, gain: Statistic) -> Statistic:
    """Per unit gained, which has no meaning where nothing is gained."""
    return lambda tallies: np.where(gain(tallies) > 0, numerator(tallies) / gain(tallies), np.nan)


def beyond(statistic: Statistic, comparators: object = (0,)) -> Statistic:
    """The difference from the first strategy, or from each strategy's own comparator."""
    return lambda tallies: statistic(tallies) - statistic(tallies)[..., np.asarray(comparators)]


def cost(values: Mapping[str, float]) -> Statistic:
    return lambda tallies: (
        values["prep_cost_per_year"] * tallies[..., Tally.DISCOUNTED_PREP_YEARS]
        + values["art_cost_per_year"] * tallies[..., Tally.DISCOUNTED_ART_YEARS]
    )


infections = tally(Tally.LINKED_INFECTIONS, Tally.UNLINKED_INFECTIONS)

# More is better in each.
BENEFITS: dict[str, Statistic] = {
    "qalys": tally(Tally.DISCOUNTED_QALYS),
    "infections": lambda tallies: -infections(tallies),
    "alive_and_hiv_free": tally(Tally.ALIVE_AND_HIV_FREE),
}


def outcomes(values: Mapping[str, float]) -> dict[str, Statistic]:
    under_50 = tally(*FIRST_EVENTS)
    lifetime = tuple(Tally)[Tally.LINKED_INFECTIONS :]
    return {
        **{f"by_50_{event.name.lower()}": ratio(tally(event), under_50) for event in FIRST_EVENTS},
        "infections": infections,
        **{which.name.lower(): tally(which) for which in lifetime},
        "discounted_cost": cost(values),
    }


def efficient(costs: np.ndarray, benefits: np.ndarray) -> list[int]:
    """The frontier, cheapest first: each step buys more, at a higher price for each unit."""

    def step_price(start: int, end: int) -> float:
        return (costs[end] - costs[start]) / (benefits[end] - benefits[start])

    frontier: list[int] = []
    for strategy in np.lexsort((-benefits, costs)).tolist():
        if frontier and benefits[strategy] <= benefits[frontier[-1]]:
            continue
        while len(frontier) > 1 and step_price(*frontier[-2:]) > step_price(frontier[-1], strategy):
            frontier.pop()
        frontier.append(strategy)
    return frontier


def dominance(costs: np.ndarray, benefits: np.ndarray) -> list[str]:
    """For each strategy: `efficient`, `duplicate`, `dominated` or `extendedly_dominated`."""
    frontier = efficient(costs, benefits)

    def status(strategy: int) -> str:
        same = (costs == costs[strategy]) & (benefits == benefits[strategy])
        if strategy in frontier:
            return "efficient"
        if same[frontier].any():
            return "duplicate"
        as_good = (costs <= costs[strategy]) & (benefits >= benefits[strategy])
        return "dominated" if (as_good & ~same).any() else "extendedly_dominated"

    return [status(strategy) for strategy in range(len(costs))]


def next_cheapest(costs: np.ndarray, benefits: np.ndarray) -> np.ndarray:
    """For a strategy on the frontier, the one before it. For any other, and the first, itself."""
    comparators = np.arange(len(costs))
    for cheaper, dearer in pairwise(efficient(costs, benefits)):
        comparators[dearer] = cheaper
    return comparators

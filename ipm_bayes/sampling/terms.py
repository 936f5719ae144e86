"""The likelihood as a sum of terms of one form, each of which costs one logarithm."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ipm_bayes.model.cells import Tally
from ipm_bayes.model.observations import Observation


class Ratio(NamedTuple):
    """A value of the model in one place: a province's number, or the next for the nation."""

    place: int
    numerator: Tally
    denominator: Tally | None


class Pool(NamedTuple):
    """Provinces' fractions of one national total.

    A change in any province moves the total, and so every fraction. Expanding each
    `(log part - log total - centre)^2` leaves one national term, which needs only the sum over
    provinces of `precision log(part)`. That keeps an update's cost free of their number.
    """

    part: Tally
    total: Tally


class Terms:
    """For each ratio `v`: `events log(v) - exposure v - precision log(v)^2 / 2`.

    Rows on the same ratio add up, whichever survey and likelihood they come from. A multinomial's
    cells are written as Poisson counts, which adds a constant since their values sum to 1.
    """

    def __init__(self, observations: list[Observation], provinces: int) -> None:
        self.weights: dict[Ratio, np.ndarray] = defaultdict(lambda: np.zeros(3))
        # These two only guide the moves, and leave out the rows that are in a pool.
        self.plain_weights: dict[Ratio, np.ndarray] = defaultdict(lambda: np.zeros(3))
        self.information: dict[Ratio, float] = defaultdict(float)  # Fisher's, on log(v)
        self.pools: dict[Pool, np.ndarray] = defaultdict(lambda: np.zeros(provinces))
        for observation in observations:
            for cell in zip(observation.numerators, observation.observed, strict=True):
                self._add(observation, *cell)

    def _add(self, observation: Observation, numerator: Tally, observed: float) -> None:
        ratio = Ratio(observation.place, numerator, observation.denominator)
        if observation.kind != "lognormal":
            self._add_plain(ratio, (observed, observation.size, 0), information=observed)
            return
        precision = observation.sigma**-2
        pull = precision * np.log(observed)
        if observation.denominator is None or observation.denominator_place == observation.place:
            self._add_plain(ratio, (pull, 0, precision), information=precision)
        else:
            total = Ratio(observation.denominator_place, observation.denominator, None)
            self.weights[ratio._replace(denominator=None)] += (pull, 0, precision)
            self.weights[total] += (-pull, 0, precision)
            self.pools[Pool(numerator, observation.denominator)][observation.place] += precision

    def _add_plain(self, ratio: Ratio, weights: tuple, information: float) -> None:
        self.weights[ratio] += weights
        self.plain_weights[ratio] += weights
        self.information[ratio] += information

"""The observations as padded arrays: the model's value for each, and simulated data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from ipm_bayes.model.cells import Tally
from ipm_bayes.model.observations import Observation
from ipm_bayes.model.parameters import Number

COUNTS, POISSON, LOGNORMAL = range(3)
_CODE = {"binomial": COUNTS, "multinomial": COUNTS, "poisson": POISSON, "lognormal": LOGNORMAL}


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Arrays by observation, and by cell: a multinomial has several, a Poisson count one."""

    tallies: list[Tally]
    numerator: np.ndarray
    denominator: np.ndarray
    observed: np.ndarray
    used: np.ndarray  # false in the padding
    kind: np.ndarray
    size: np.ndarray
    sigma: np.ndarray

    @classmethod
    def of(cls, observations: Sequence[Observation]) -> "Likelihood":
        tallies = list(
            dict.fromkeys(t for o in observations for t in (*o.numerators, o.denominator) if t)
        )
        column = {tally: index for index, tally in enumerate(tallies)}
        shape = (len(observations), max((len(o.observed) for o in observations), default=1))
        # Indices into the tallies by place, flattened, with a 1 after them at index -1.
        numerator, denominator, observed = np.full(shape, -1), np.full(shape, -1), np.zeros(shape)
        for row, o in enumerate(observations):
            cells = slice(len(o.observed))
            observed[row, cells] = o.observed
            numerator[row, cells] = [o.place * len(tallies) + column[t] for t in o.numerators]
            if o.denominator:
                denominator[row, cells] = o.denominator_place * len(tallies) + column[o.denominator]
        return cls(
            tallies,
            numerator,
            denominator,
            observed,
            used=numerator >= 0,
            kind=np.array([_CODE[o.kind] for o in observations], dtype=int),
            size=np.array([o.size for o in observations]),
            sigma=np.array([o.sigma for o in observations]),
        )

    def expected(self, tallies: Number, arrays: Any = np) -> Number:
        """The model's value of each cell, from tallies by province. `arrays` may be PyTensor."""
        by_place = arrays.concatenate([tallies, tallies.sum(axis=-2, keepdims=True)], axis=-2)
        flat = by_place.reshape((*tuple(by_place.shape)[:-2], -1))
        flat = arrays.concatenate([flat, arrays.ones_like(flat[..., :1])], axis=-1)
        return flat[..., self.numerator] / flat[..., self.denominator]

    def log_density(self, expected: np.ndarray) -> np.ndarray:
        """Of all the data, up to a constant, for each set of expected values."""
        return self._kernels(expected).sum(axis=-1)

    def pointwise(self, expected: np.ndarray) -> np.ndarray:
        """The whole log likelihood of each observation, as the PyMC model has it."""
        first, at = self.observed[:, 0], self.kind == LOGNORMAL
        constants = np.where(self.kind == COUNTS, gammaln(self.size + 1), xlogy(first, self.size))
        constants -= gammaln(self.observed + 1).sum(axis=-1)
        constants[at] = -np.log(first[at] * self.sigma[at] * np.sqrt(2 * np.pi))
        return self._kernels(expected) + constants

    def _kernels(self, expected: np.ndarray) -> np.ndarray:
        first, at = expected[..., 0], self.kind == LOGNORMAL
        terms = xlogy(self.observed, np.maximum(expected, 0)).sum(axis=-1)
        terms -= (self.kind == POISSON) * self.size * first
        terms[..., at] = (
            -((np.log(self.observed[at, 0] / first[..., at]) / self.sigma[at]) ** 2) / 2
        )
        return terms

    def simulate(self, expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Data like `observed`, one set for each set of expected values."""
        return simulate(expected, self.used, self.kind, self.size, self.sigma, rng=rng)


def simulate(
    expected: np.ndarray,
    used: np.ndarray,
    kind: np.ndarray,
    sample_size: np.ndarray,
    sigma: np.ndarray,
    rng: np.random.Generator,
    size: Sequence[int] | None = None,
) -> np.ndarray:
    """Draw each observation from its own distribution. The arguments follow `pm.CustomDist`."""
    if size is not None:
        expected = np.broadcast_to(expected, (*size, expected.shape[-1]))
    expected = np.maximum(expected, 0) * used  # key populations can outnumber their sex
    kind, sample_size, sigma = (
        np.broadcast_to(array, expected.shape[:-1]) for array in (kind, sample_size, sigma)
    )
    data = np.zeros(expected.shape)

    at = kind == COUNTS
    whole = np.maximum(np.rint(sample_size[at]), 1)  # a fractional size is drawn whole, then scaled
    shares = expected[at] / expected[at].sum(axis=-1, keepdims=True)
    data[at] = rng.multinomial(whole.astype(int), shares) * (sample_size[at] / whole)[:, None]
    at = kind == POISSON
    data[at, 0] = rng.poisson(expected[at, 0] * sample_size[at])
    at = kind == LOGNORMAL
    data[at, 0] = expected[at, 0] * rng.lognormal(0, sigma[at])
    return data

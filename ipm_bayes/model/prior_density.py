"""The prior of a position: every family in one form, with each parameter's parents."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import digamma, polygamma

# A province's value can follow its national value, its own level and the nation's level.
MOST_PARENTS = 3
NO_PARENT = -1
_GENERATIONS = 2  # a national level, then national values and provinces' levels, then the rest


class Prior(NamedTuple):
    """With `z` unconstrained and `p = expit(z)`, each parameter's log-density is

    `successes log(p) + failures log(1 - p) - precision (z - mean - slopes . z[parents])^2 / 2`.
    """

    successes: np.ndarray
    failures: np.ndarray
    mean: np.ndarray
    precision: np.ndarray
    parents: np.ndarray  # by parameter and slot
    slopes: np.ndarray  # the same

    @classmethod
    def flat(cls, size: int) -> "Prior":
        successes, failures, mean, precision = np.zeros((4, size))
        parents = np.full((size, MOST_PARENTS), NO_PARENT)
        return cls(successes, failures, mean, precision, parents, np.zeros(parents.shape))

    def has_parents(self) -> np.ndarray:
        return (self.parents != NO_PARENT).any(axis=1)

    def stands_alone(self) -> np.ndarray:
        """Whether each parameter neither has a parent nor is one."""
        return ~self.has_parents() & ~np.isin(np.arange(len(self.mean)), self.parents)

    def links(self) -> sparse.csr_array:
        """The slopes, by parameter and parent."""
        child, slot = np.nonzero(self.parents != NO_PARENT)
        entries = self.slopes[child, slot], (child, self.parents[child, slot])
        return sparse.csr_array(entries, (len(self.mean),) * 2)

    def inherited(self, position: np.ndarray) -> np.ndarray:
        """What each parameter's parents add to its mean."""
        pairs = zip(self.parents.T, self.slopes.T, strict=True)
        return sum((position[..., at] * slope for at, slope in pairs), np.zeros(position.shape))

    def carried(self, own: np.ndarray) -> np.ndarray:
        """Positions or steps, from what each parameter adds to what its parents give it."""
        position = own
        for _ in range(_GENERATIONS):
            position = own + self.inherited(position)
        return position

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of each `z`, with its parents at 0."""
        is_beta = self.precision == 0
        a, b = np.where(is_beta, self.successes, 1), np.where(is_beta, self.failures, 1)
        precision = np.where(is_beta, 1 / (polygamma(1, a) + polygamma(1, b)), self.precision)
        return np.where(is_beta, digamma(a) - digamma(b), self.mean), precision**-0.5

    def draw(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        """Draws of each `z`, one set a row, with its parents at 0."""
        position, is_beta = np.empty((draws, len(self.mean))), self.precision == 0
        if position.size:
            normal = rng.standard_normal((draws, len(is_beta) - np.count_nonzero(is_beta)))
            position[:, ~is_beta] = self.mean[~is_beta] + normal * self.precision[~is_beta] ** -0.5
            shapes = np.array([self.successes[is_beta], self.failures[is_beta]])
            gammas = rng.standard_gamma(shapes, (draws, *shapes.shape))
            position[:, is_beta] = np.log(gammas[:, 0] / gammas[:, 1])
        return position

    def log_densities(self, position: np.ndarray) -> np.ndarray:
        """Each parameter's term, up to a constant."""
        residual = position - self.mean - self.inherited(position)
        return -(
            self.successes * np.logaddexp(0, -position)
            + self.failures * np.logaddexp(0, position)
            + self.precision * residual**2 / 2
        )

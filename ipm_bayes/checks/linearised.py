"""What the other rows predict for each row, from the model linearised over its posterior.

A precise row pulls the posterior to itself, so that its own fit says nothing, and importance
weights cannot undo a pull that strong. In a linear model with normal errors it can be undone
exactly. With the prior whitened, let `G` be the slopes of the cells, in their own errors. The
residuals then have the covariance `I + G G'`, and its inverse holds every leave-one-out prediction.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipm_bayes.checks.block_inverse import BlockInverse
from ipm_bayes.checks.whitened_prior import whitened_prior
from ipm_bayes.model.likelihood import COUNTS, LOGNORMAL
from ipm_bayes.model.problem import Problem
from ipm_bayes.results.draws import Draws

_NUDGE = 1e-5
_TINY = 1e-12


class Prediction(NamedTuple):
    """A normal distribution for each cell's logit (proportions) or logarithm (all else)."""

    mean: np.ndarray
    sd: np.ndarray


class Linearised:
    """Cells are numbered in the order of `likelihood.used`.

    `widening` makes each parameter's prior so many times as wide, with the same straight lines.
    """

    def __init__(self, draws: Draws, widening: np.ndarray | float = 1.0) -> None:
        problem, data = draws.problem, draws.problem.likelihood
        self.observation = np.nonzero(data.used)[0]
        kind, size, sigma = (a[self.observation] for a in (data.kind, data.size, data.sigma))
        observed = data.observed[data.used]
        values = np.maximum(problem.expected(draws.named)[:, data.used], _TINY)
        self.fitted = values.mean(axis=0)

        logs, is_share = np.log(values), kind == COUNTS
        self._centre = (logs - is_share * np.log(np.maximum(1 - values, _TINY))).mean(axis=0)
        self._weight = np.where(kind == LOGNORMAL, 1 / sigma, np.sqrt(size * self.fitted))
        self._per_log = 1 / np.where(is_share, np.maximum(1 - self.fitted, _TINY), 1)
        self._residual = np.where(
            kind == LOGNORMAL,
            (np.log(np.maximum(observed, _TINY)) - logs.mean(axis=0)) / sigma,
            (observed - size * self.fitted) / self._weight,
        )

        centre, spread, distance = whitened_prior(draws)
        slopes = sparse.csr_array(_log_slopes(problem, centre, spread) * self._weight[:, None])
        self._inverse = BlockInverse(sparse.csr_array(slopes * widening), problem.space.province)
        self._pull = self._inverse.times(self._residual + slopes @ distance)

    def held_out(self) -> Prediction:
        """Each cell, as predicted without the observation that it belongs to."""
        shift, variance = np.empty((2, len(self.observation)))
        for cells in _groups_by_size(self.observation):
            covariance = np.linalg.inv(self._inverse.entries(cells[..., None], cells[:, None]))
            missed = np.einsum("oij,oj->oi", covariance, self._pull[cells])
            shift[cells] = self._residual[cells] - missed
            variance[cells] = np.einsum("oii->oi", covariance) - 1
        scale = self._per_log / self._weight
        return Prediction(self._centre + shift * scale, np.sqrt(np.maximum(variance, 0)) * scale)

    def rival(self, cell: int) -> int | None:
        """The other observation without which most of this cell's surprise goes, if any."""
        everyone = np.arange(len(self.observation))
        coupling = self._inverse.times((everyone == cell).astype(float))
        others = everyone[self.observation != self.observation[cell]]
        if not len(others):
            return None
        share = coupling[others] / self._inverse.diagonal[others]
        left = np.abs(self._pull[cell] - share * self._pull[others]) / np.sqrt(
            np.maximum(coupling[cell] - share * coupling[others], _TINY)
        )
        halved = left.min() < abs(self._pull[cell]) / np.sqrt(coupling[cell]) / 2
        return int(self.observation[others[left.argmin()]]) if halved else None


def _groups_by_size(observation: np.ndarray) -> list[np.ndarray]:
    """Cells by observation, with one array for each number of cells."""
    _, first, sizes = np.unique(observation, return_index=True, return_counts=True)
    return [first[sizes == size, None] + np.arange(size) for size in np.unique(sizes)]


def _log_slopes(problem: Problem, centre: np.ndarray, spread: np.ndarray) -> sparse.csr_array:
    """By cell and whitened parameter. Each parameter is nudged in every province at once."""
    space, prior, data = problem.space, problem.space.prior, problem.likelihood
    steps = _NUDGE * spread * space.each_name()
    points = centre + prior.carried(steps)  # a level or a national value takes its followers
    tallies = problem.tallies(space.named(points), data.tallies)
    relative = space.relative_changes(tallies) / _NUDGE
    return relative[data.numerator[data.used]] - relative[data.denominator[data.used]]

"""What the other rows predict for each row, from the model linearised over its posterior.

A precise row pulls the posterior to itself, so that its own fit says nothing, and importance
weights cannot undo a pull that strong. In a linear model with normal errors it can be undone
exactly. With the prior whitened, let `G` be the slopes of the cells, in their own errors. The
residuals then have the covariance `I + G G'`, and its inverse holds every leave-one-out prediction.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import betainc, betaln, expit, ndtri

from ipm_bayes.model.likelihood import COUNTS, LOGNORMAL
from ipm_bayes.model.parameters import FRACTION, PARAMETERS, parameter_of
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.space import SHARED, to_unconstrained
from ipm_bayes.results.draws import Draws

_TINY = 1e-12


class Whitened(NamedTuple):
    """By entry of a position. Each prior is taken given its parents, such as a national value."""

    centre: np.ndarray  # of the posterior
    spread: np.ndarray  # the prior's sd there
    distance: np.ndarray  # from the prior's centre to the posterior's, in that sd


def whitened_prior(draws: Draws) -> Whitened:
    space, prior = draws.problem.space, draws.problem.space.prior
    (centre, medians), is_beta = np.empty((2, len(space.names))), prior.precision == 0
    for name, values in draws.named.items():
        is_fraction = PARAMETERS[parameter_of(name)].range == FRACTION
        inside = np.clip(values, _TINY, 1 - _TINY) if is_fraction else values
        at, position = space.indices(name), to_unconstrained(name, inside)
        centre[at] = position.mean(axis=0)
        if is_beta[at].any():
            medians[at] = np.median(position, axis=0)
    spread = prior.moments()[1]
    distance = (centre - prior.mean - prior.inherited(centre)) / spread

    # A beta prior goes by its quantiles. Its curvature would make 97% look impossible under a
    # uniform prior.
    z = centre[is_beta] = medians[is_beta]
    a, b = prior.successes[is_beta], prior.failures[is_beta]
    below, above = (
        np.maximum(p, 1e-300) for p in (betainc(a, b, expit(z)), betainc(b, a, expit(-z)))
    )
    normal = distance[is_beta] = np.where(below < above, ndtri(below), -ndtri(above))
    log_density = prior.log_densities(centre)[is_beta] - betaln(a, b)
    log_density = np.maximum(log_density, np.log(np.minimum(below, above)) - 10)
    spread[is_beta] = np.exp(-(normal**2) / 2 - log_density) / np.sqrt(2 * np.pi)
    return Whitened(centre, spread, distance)


class BlockInverse:
    """The inverse of `I + G G'`, as a block for each province plus a term of low rank.

    Only shared parameters, national values and national rows tie provinces together. They enter by
    Woodbury's identity and a Schur complement, so no matrix of all rows by all rows is ever made.
    """

    def __init__(self, slopes: sparse.csr_array, province: np.ndarray) -> None:
        cells = slopes.shape[0]
        shared, own = slopes[:, province == SHARED].toarray(), slopes[:, province != SHARED]
        province = province[province != SHARED]
        touches = abs(own) @ sparse.csr_array(np.equal.outer(province, np.unique(province)) * 1.0)
        home = np.where((touches > 0).sum(axis=1) > 1, SHARED, touches.argmax(axis=1).ravel())
        (wide,) = np.nonzero(home == SHARED)

        local = sparse.csr_array(own * (home != SHARED)[:, None])
        covariance = sparse.csr_array(local @ local.T)
        entries = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for number in np.unique(home[home != SHARED]):
            (at,) = np.nonzero(home == number)
            block = np.linalg.inv(np.eye(len(at)) + covariance[at][:, at].toarray())
            entries.append((block.ravel(), np.repeat(at, len(at)), np.tile(at, len(at))))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        self._blocks = sparse.csr_array((values, (rows, columns)), shape=(cells, cells))

        cross = own @ own[wide].toarray().T
        self._left = -(self._blocks @ cross)
        self._left[wide] = np.eye(len(wide))
        self._right = np.linalg.solve(np.eye(len(wide)) + cross.T @ self._left, self._left.T).T

        through = self.times(shared)
        coupling = np.eye(shared.shape[1]) + shared.T @ through
        self._left = np.hstack([self._left, through])
        self._right = np.hstack([self._right, -np.linalg.solve(coupling, through.T).T])
        self.diagonal = self.entries(np.arange(cells), np.arange(cells))

    def times(self, vectors: np.ndarray) -> np.ndarray:
        return self._blocks @ vectors + self._left @ (self._right.T @ vectors)

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        low_rank = np.einsum("...k,...k->...", self._left[rows], self._right[columns])
        at = tuple(index.ravel() for index in np.broadcast_arrays(rows, columns))
        return low_rank + self._blocks[at].reshape(low_rank.shape)


_NUDGE = 1e-5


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

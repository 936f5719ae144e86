"""Steps along the posterior's long principal axes.

Where rows or priors bind several parameters together, single-site updates would crawl along them.
"""

from collections.abc import Iterator

import numpy as np

from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.geometry import Geometry, column_norms
from ipm_bayes.sampling.moves.move import FEW_PROVINCES, Move, Ridge, pruned

# A direction is slow if its variance is this many times what single-site updates can reach.
_SLOW = 4.0
_RIDGES_A_ROUND, _BRITTLE_A_ROUND, _MOST_ROUNDS = 10, 4, 8


def provincial_axes(geometry: Geometry) -> Iterator[Move]:
    """The slow axes of each province's parameters."""
    posterior, loose = geometry.posterior, geometry.without(geometry.tight).tocsc()
    for province in range(posterior.provinces):
        (at,) = np.nonzero(posterior.space.province == province)
        block, scale = loose[:, at[0] : at[-1] + 1], geometry.freedom[at]
        curvature, axes = np.linalg.eigh((block.T @ block).toarray() * np.outer(scale, scale))
        for slow in np.flatnonzero(curvature < 1 / _SLOW):
            yield pruned(
                "principal_axis", geometry, at, axes[:, slow] * scale / curvature[slow] ** 0.5
            )


def shared_axes(geometry: Geometry, ridges: tuple[Ridge, ...], shifts: list[Move]) -> list[Move]:
    """The slow axes of the shared parameters, with every province's response to them."""
    one_shared_ridge = [(ridge.province, len(ridge.terms)) for ridge in ridges] == [(SHARED, 1)]
    if one_shared_ridge and geometry.posterior.provinces <= FEW_PROVINCES:
        return []
    # These run along the ridges already, but the ridges bend away from them.
    moves = [move._replace(ridges=ridges) for move in _shared_axes(geometry, shifts)]
    return moves * _rounds(geometry, ridges)


def _shared_axes(geometry: Geometry, shifts: list[Move]) -> Iterator[Move]:
    (shared,) = np.nonzero(geometry.posterior.space.province == SHARED)
    if not len(shared):
        return
    stiffness = column_norms(geometry.root)[shared]
    for shift in shifts:  # which reach further than single-site updates
        stiffness[shift.parameters[0]] = 1 / shift.weights[0]
    covariance = _covariance_with(geometry, shared) * stiffness
    variance, axes = np.linalg.eigh(stiffness[:, None] * covariance[shared])
    for slow in np.flatnonzero(variance > _SLOW):
        response = covariance @ axes[:, slow] / variance[slow] ** 0.5
        yield pruned("principal_axis", geometry, np.arange(len(response)), response)


def _covariance_with(geometry: Geometry, parameters: np.ndarray) -> np.ndarray:
    """The national rows enter by Woodbury's identity."""
    wide = geometry.root[geometry.national].toarray()
    units = np.equal.outer(np.arange(len(geometry.position)), parameters)
    solved = geometry.covariance_times(np.hstack([units, wide.T]), without=geometry.national)
    columns, response = np.hsplit(solved, [len(parameters)])
    return columns - response @ np.linalg.solve(np.eye(len(wide)) + wide @ response, wide @ columns)


def _rounds(geometry: Geometry, ridges: tuple[Ridge, ...]) -> int:
    """How often a sweep repeats a move that needs all these ridges.

    The more compensators must give way at once, the shorter the steps. They are shorter still where
    those have Beta priors, since one of them is always too near 0.
    """
    precision = geometry.posterior.target.prior.precision
    brittle = sum((precision[ridge.compensators] == 0).any() for ridge in ridges)
    return min(1 + max(len(ridges) // _RIDGES_A_ROUND, brittle // _BRITTLE_A_ROUND), _MOST_ROUNDS)

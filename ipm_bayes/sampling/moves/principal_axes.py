"""Steps along the posterior's long principal axes.

Where rows or priors bind several parameters together, single-site updates would crawl along them.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.geometry import Geometry, column_norms
from ipm_bayes.sampling.moves.move import FEW_PROVINCES, Move, Ridge, as_matrix, pruned

# A direction is slow if its variance is this many times what single-site updates can reach.
_SLOW = 4.0
# Precise national rows leave the national values a curved ridge, along which only these axes run.
_ROUNDS_UNDER_NATIONAL_ROWS = 3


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
    held = reduce(np.intersect1d, (geometry.national, geometry.tight, geometry.totals))
    # One shared compensator keeps a national total by itself, so the axes need not heed it.
    is_kept = [(ridge.province, len(ridge.terms)) for ridge in ridges] == [(SHARED, 1)]
    ignored = held if is_kept and geometry.posterior.provinces <= FEW_PROVINCES else held[:0]
    (shared,) = np.nonzero(geometry.posterior.space.province == SHARED)
    if not len(shared):
        return []
    stiffness = column_norms(geometry.without(ignored))[shared]
    if shifts:  # which reach further than single-site updates
        directions, led = (
            as_matrix(shifts, len(geometry.position)),
            [m.parameters[0] for m in shifts],
        )
        curvature = column_norms(geometry.without(held) @ directions.T)
        stiffness[led] = np.minimum(stiffness[led], curvature / directions[range(len(led)), led])
    covariance = _covariance_with(geometry, shared, ignored) * stiffness
    variance, axes = np.linalg.eigh(stiffness[:, None] * covariance[shared])
    responses = covariance @ axes[:, variance > _SLOW] / variance[variance > _SLOW] ** 0.5
    everyone = np.arange(len(responses))
    # Even a move that runs along the ridges needs them, since they bend away from it.
    moves = [
        pruned("principal_axis", geometry, everyone, response)._replace(ridges=ridges)
        for response in responses.T
    ]
    return moves * (_ROUNDS_UNDER_NATIONAL_ROWS if len(geometry.tight_surveys) else 1)


def _covariance_with(geometry: Geometry, parameters: np.ndarray, ignored: np.ndarray) -> np.ndarray:
    """The national rows that are not ignored enter by Woodbury's identity."""
    wide = geometry.root[np.setdiff1d(geometry.national, ignored)].toarray()
    units = np.equal.outer(np.arange(len(geometry.position)), parameters)
    solved = geometry.covariance_times(np.hstack([units, wide.T]), without=geometry.national)
    columns, response = np.hsplit(solved, [len(parameters)])
    return columns - response @ np.linalg.solve(np.eye(len(wide)) + wide @ response, wide @ columns)

"""Contrasts: raise a figure in one province, and lower it as much in another.

A survey figure that is known only for the nation leaves provinces free to do nothing else.
"""

from collections.abc import Iterator

import numpy as np

from ipm_bayes.sampling.geometry import Geometry
from ipm_bayes.sampling.moves.move import Move, Ridge, pruned
from ipm_bayes.sampling.moves.ridge import with_ridges


def contrasts(geometry: Geometry, options: list[list[Ridge]]) -> Iterator[Move]:
    """The halves cancel only near the centre, so the whole keeps the ridges that each needs."""
    halves = [half for pair in _halves(geometry) for half in pair]
    halves = with_ridges(geometry, halves, options)
    for up, down in zip(halves[::2], halves[1::2], strict=True):
        by_order = {ridge.order: ridge for ridge in (*up.ridges, *down.ridges)}
        parameters, weights = np.r_[up.parameters, down.parameters], np.r_[up.weights, down.weights]
        yield up._replace(parameters=parameters, weights=weights, ridges=tuple(by_order.values()))


def _halves(geometry: Geometry) -> Iterator[tuple[Move, Move]]:
    """The rise in one province, and the fall in another."""
    province, surveys = geometry.posterior.space.province, geometry.tight_surveys
    if not len(surveys):
        return
    rows = geometry.term_rows[surveys].toarray()
    responses = geometry.covariance_times(rows.T, np.union1d(geometry.national, geometry.tight)).T
    members = [np.flatnonzero(province == number) for number in range(geometry.posterior.provinces)]
    for row, response in zip(rows, responses, strict=True):
        variance = np.array([row[at] @ response[at] for at in members])
        # All offset the freest province: a line of neighbours would pass a change on slowly.
        freest, *others = np.argsort(-variance)
        for other in (number for number in others if variance[number] > 1):
            shift = variance[other] ** 0.5
            up, down = members[other], members[freest]
            yield (
                pruned("contrast", geometry, up, response[up] * shift / variance[other]),
                pruned("contrast", geometry, down, -response[down] * shift / variance[freest]),
            )

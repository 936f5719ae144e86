"""Moves of several provinces at once: all together with a national value, or two apart.

A survey figure that is known only for the nation leaves provinces free to do nothing else.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ipm_bayes.model.parameters import PARAMETERS, REAL, national_name, parameter_of
from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.geometry import Geometry, column_norms
from ipm_bayes.sampling.moves.move import Move, Ridge, pruned
from ipm_bayes.sampling.moves.ridge import with_ridges

# National shifts: step a national value, and carry its provinces with it. Provinces that have
# little data of their own sit close around the national value, and hold it where they are. Its
# single-site update, which leaves them still, then barely moves it.

# A shift must reach this many times the variance that the single-site update does.
_WORTH = 2.0


def national_shifts(geometry: Geometry, options: list[list[Ridge]]) -> list[Move]:
    """Each province follows as far as its own rows let it. The national value comes first."""
    space = geometry.posterior.space
    is_national, is_provincial = np.isin(space.names, space.national), space.province != SHARED
    is_level = is_national & (space.ranges == REAL)
    root = geometry.without(geometry.national).tocsc()
    moves = [
        *_shifts(geometry, root, is_national & ~is_level, is_provincial),
        *_shifts(geometry, root, is_level, is_provincial | (is_national & ~is_level)),
    ]
    # A whole shift runs along the provinces' ridges, but they bend away from it.
    alone = with_ridges(geometry, [_own_part(move, space.names) for move in moves], options)
    return [move._replace(ridges=part.ridges) for move, part in zip(moves, alone, strict=True)]


def _shifts(
    geometry: Geometry, root: sparse.csc_array, leads: np.ndarray, follows: np.ndarray
) -> Iterator[Move]:
    if not leads.any():
        return
    leaders, followers = np.flatnonzero(leads), np.flatnonzero(follows)
    own, others = root[:, leaders], root[:, followers]
    solver = splu((others.T @ others).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    responses = -solver.solve((others.T @ own).toarray())
    width = 1 / np.linalg.norm(own + others @ responses, axis=0)
    for at in np.flatnonzero((column_norms(own) * width) ** 2 > _WORTH):
        weights = np.r_[1, responses[:, at]] * width[at]
        move = pruned("national_shift", geometry, np.r_[leaders[at], followers], weights)
        if move.parameters[0] == leaders[at]:
            yield move


def _own_part(move: Move, names: np.ndarray) -> Move:
    """Without the other parameters' response. A level is in no equation, so it keeps them."""
    assert move.weights is not None
    name = parameter_of(names[move.parameters[0]])
    if PARAMETERS[name].range == REAL:
        return move
    own = np.isin(names[move.parameters], (name, national_name(name)))
    return move._replace(parameters=move.parameters[own], weights=move.weights[own])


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

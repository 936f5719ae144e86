"""A list of moves, flattened for the compiled sweep with all that each of them touches."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipm_bayes.sampling.compiled.ridge import Ridges
from ipm_bayes.sampling.compiled.sweep import Lists, Moves
from ipm_bayes.sampling.geometry import Geometry, column_norms
from ipm_bayes.sampling.moves.move import MOST_HELD, Move, Ridge, as_matrix


class Plan(NamedTuple):
    """The first moves are the parameters' own updates, in order. Steps of 1 are about one sd."""

    moves: Moves
    ridges: Ridges
    acceptance: np.ndarray
    tries: np.ndarray  # the fewest, and the most, by move
    kinds: Counter[str]  # how many moves and ridges there are of each


def assemble(geometry: Geometry, moves: list[Move]) -> Plan:
    """Independence moves must come last."""
    posterior, size = geometry.posterior, len(geometry.position)
    ridges = list({id(ridge): ridge for move in moves for ridge in move.ridges}.values())
    ridges.sort(key=lambda ridge: ridge.order)
    number = {id(ridge): index for index, ridge in enumerate(ridges)}
    uses = _incidence([[number[id(ridge)] for ridge in move.ridges] for move in moves], len(ridges))
    compensates = uses @ _incidence([ridge.compensators for ridge in ridges], size)
    holds = uses @ _incidence([ridge.terms for ridge in ridges], geometry.root.shape[0])

    directions = as_matrix(moves, size)
    directions = sparse.csr_array(directions - directions * compensates).sorted_indices()
    directions.eliminate_zeros()
    response = directions @ geometry.root.T
    curvature = column_norms((response - response * holds).T)

    directions.data /= np.repeat(curvature, np.diff(directions.indptr))

    stepped = abs(directions)
    changed = stepped + compensates
    # A move's only ridge will evaluate its own provinces anyway.
    by_ridge = (compensates @ posterior.provinces_of) * (np.diff(uses.indptr) == 1)[:, None]
    flat = Moves(
        first_independent=sum(move.weights is not None for move in moves),
        direction=_lists(directions),
        weight=directions.data,
        stepped_provinces=_lists((stepped @ posterior.provinces_of > 0) > (by_ridge > 0)),
        ridges=_lists(uses),
        parameters=_lists(changed),
        priors=_lists(changed @ posterior.priors_of),
        provinces=_lists(changed @ posterior.provinces_of),
        tallies=_lists(changed @ posterior.tallies_of),
        terms=_lists(changed @ posterior.terms_of),
    )
    kinds = Counter([move.kind for move in moves] + [ridge.kind for ridge in ridges])
    acceptance, tries = np.array([m.acceptance for m in moves]), np.array([m.tries for m in moves])
    return Plan(flat, _flatten(geometry, ridges), acceptance, tries.T, kinds)


def _flatten(geometry: Geometry, ridges: list[Ridge]) -> Ridges:
    term, compensator = np.zeros((2, len(ridges), MOST_HELD), dtype=int)
    for number, ridge in enumerate(ridges):
        term[number, : len(ridge.terms)] = ridge.terms
        compensator[number, : len(ridge.terms)] = ridge.compensators
    anchor = geometry.linear_scale()[compensator]
    return Ridges(
        size=np.array([len(ridge.terms) for ridge in ridges], dtype=int),
        province=np.array([ridge.province for ridge in ridges], dtype=int),
        term=term,
        compensator=compensator,
        reciprocal=geometry.reciprocal[compensator],
        anchor=anchor,
        stride=geometry.linear_scale(geometry.freedom)[compensator] - anchor,
        held=np.zeros((len(ridges), MOST_HELD)),
        system=np.zeros((MOST_HELD, MOST_HELD + 1)),
    )


def _incidence(
    columns_by_row: Sequence[Sequence[int] | np.ndarray], width: int
) -> sparse.csr_array:
    start = np.cumsum([0, *map(len, columns_by_row)])
    columns = np.array([column for columns in columns_by_row for column in columns], dtype=int)
    return sparse.csr_array((np.ones(len(columns)), columns, start), (len(columns_by_row), width))


def _lists(matrix: sparse.sparray) -> Lists:
    rows = sparse.csr_array(matrix).sorted_indices()
    # Unsigned, so that the compiled code need not allow for negative indices.
    return Lists(rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32))

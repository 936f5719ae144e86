"""A list of moves, flattened for the compiled sweep with all that each of them touches."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from ipm_bayes.model.space import SHARED, Prior
from ipm_bayes.sampling.compiled import sweep
from ipm_bayes.sampling.compiled.target import MOST_HELD, NONE, records
from ipm_bayes.sampling.geometry import Geometry, column_norms
from ipm_bayes.sampling.moves.move import Move, Ridge, as_matrix
from ipm_bayes.sampling.posterior import Posterior

# A ridge can upset the terms of those after it: a survey's, then a province's, then the nation's.
_ROUNDS_OF_RIDGES = 4
_NEARLY_NORMAL = 50  # successes, and as many failures


class Plan(NamedTuple):
    """The first moves are the parameters' own updates, in order. Steps of 1 are about one sd."""

    moves: sweep.Moves
    ridges: np.ndarray | None  # None if no move has one
    acceptance: np.ndarray
    tries: np.ndarray  # the fewest, and the most, by move
    kinds: Counter[str]  # how many moves and ridges there are of each

    def items(self, move: int, kind: int) -> np.ndarray:
        """One of a move's lists."""
        return self.moves.items[slice(*self.moves.table["bounds"][move, kind : kind + 2])]


def assemble(geometry: Geometry, moves: list[Move]) -> Plan:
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

    response = _with_compensation(geometry, directions, ridges, uses) @ geometry.root.T
    response = response - response * holds
    changed = abs(directions) + compensates
    tallies, factors = changed @ posterior.tallies_of, changed @ posterior.factors_of
    lists = {
        sweep.FACTORS: _with_entries(factors, response, geometry.errors),
        sweep.DIRECTION: directions,
        sweep.RIDGES: uses,
        sweep.PARAMETERS: changed,
        sweep.PROVINCES: changed @ posterior.provinces_of,
        sweep.TALLIES: tallies,
        sweep.HELD_TALLIES: tallies * (uses @ _tallies_held(posterior, ridges)),
    }
    table = np.zeros(len(moves), sweep.MOVE)
    table["bounds"], items, weights = _end_to_end([lists[kind] for kind in sweep.LISTS])
    for column, before in (("first_normal", -2 * size), ("first_beta", -size)):
        table[column] = table["bounds"][:, sweep.FACTORS] + np.diff(factors[:, :before].indptr)
    skewed = _lone_skewed(posterior.prior, directions)
    table["skewed"] = np.diff(skewed.indptr)
    table["curvature"] = column_norms(response.T) ** 2
    table["curvature"] -= column_norms((response[:, -size:] * skewed).T) ** 2
    for column, kind in (("wanted", sweep.TALLIES), ("held_wanted", sweep.HELD_TALLIES)):
        needs = (lists[kind].toarray() > 0) * posterior.target.tallies["wanted"]
        table[column] = np.bitwise_or.reduce(needs, axis=1)
    table["afresh"] = [move.weights is None for move in moves]
    fresh = table["afresh"] * np.diff(directions.indptr)
    table["first_fresh"] = np.cumsum(fresh) - fresh

    kinds = Counter([move.kind for move in moves] + [ridge.kind for ridge in ridges])
    acceptance, tries = np.array([m.acceptance for m in moves]), np.array([m.tries for m in moves])
    flat = sweep.Moves(table, items, weights), _flatten(geometry, ridges) if ridges else None
    return Plan(*flat, acceptance, tries.T, kinds)


def _with_compensation(
    geometry: Geometry, directions: sparse.csr_array, ridges: list[Ridge], uses: sparse.csr_array
) -> sparse.csr_array:
    """The directions with what their ridges will add to them, to first order."""
    if not ridges:
        return directions
    rows = geometry.term_rows[np.concatenate([ridge.terms for ridge in ridges])]
    compensators = np.concatenate([ridge.compensators for ridge in ridges])
    ends = np.cumsum([len(ridge.terms) for ridge in ridges])
    slots = np.split(np.arange(ends[-1]), ends[:-1])
    slopes = rows[:, compensators].toarray()
    inverse = sparse.csr_array(block_diag(*(np.linalg.pinv(slopes[at][:, at]) for at in slots)))
    amounts, used = (inverse @ rows).T, uses @ _incidence(slots, ends[-1])
    to_parameters = _incidence(compensators[:, None], directions.shape[1])
    for _ in range(_ROUNDS_OF_RIDGES):
        directions = directions - ((directions @ amounts) * used) @ to_parameters
    return directions


def _tallies_held(posterior: Posterior, ridges: list[Ridge]) -> sparse.csr_array:
    """By ridge and tally."""
    both = np.array([posterior.numerator, posterior.denominator])
    tallies = [np.setdiff1d(both[:, ridge.terms], NONE) for ridge in ridges]
    return _incidence(tallies, len(posterior.quantity))


def _lone_skewed(prior: Prior, directions: sparse.csr_array) -> sparse.csr_array:
    """By move and parameter: true where it steps only that one, whose Beta prior is skewed."""
    counts = np.array([prior.successes, prior.failures])
    is_skewed = counts.any(axis=0) & (counts.min(axis=0) < _NEARLY_NORMAL)
    is_lone = np.diff(directions.indptr) == 1
    return sparse.csr_array(directions * is_skewed * is_lone[:, None] != 0)


def _with_entries(
    pattern: sparse.csr_array, entries: sparse.csr_array, column_scale: np.ndarray
) -> sparse.csr_array:
    """Every place in the pattern is kept, even where its entry is 0."""
    pattern = pattern.sorted_indices()
    rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
    entries.sum_duplicates()  # which lets SciPy search its rows by halves
    pattern.data = entries[rows, pattern.indices] * column_scale[pattern.indices]
    return pattern


def _flatten(geometry: Geometry, ridges: list[Ridge]) -> np.ndarray:
    term, compensator = np.zeros((2, len(ridges), MOST_HELD), dtype=np.uint32)
    for number, ridge in enumerate(ridges):
        term[number, : len(ridge.terms)] = ridge.terms
        compensator[number, : len(ridge.terms)] = ridge.compensators
    anchor = geometry.linear_scale()[compensator]
    posterior, home = geometry.posterior, np.array([ridge.province for ridge in ridges], dtype=int)
    place = posterior.place[term[:, 0]]  # which all of a ridge's terms share
    is_national = place == posterior.provinces
    # It evaluates the provinces in which its compensators move its terms: one, or else all.
    only = np.where(is_national, home, place)
    return records(
        count=np.array([len(ridge.terms) for ridge in ridges], dtype=int),
        first_province=np.where(only == SHARED, 0, only),
        last_province=np.where(only == SHARED, posterior.provinces - 1, only),
        needs_others=is_national & (home != SHARED),  # provinces' tallies to be up to date
        term=term,
        compensator=compensator,
        # Infections are linear in 1 / years. Numba cannot put an array of booleans in a record.
        reciprocal=geometry.reciprocal[compensator].astype(np.uint8),
        anchor=anchor,
        stride=geometry.linear_scale(geometry.freedom)[compensator] - anchor,  # to a second anchor
        held=np.zeros(anchor.shape),  # during a move
    )


def _incidence(
    columns_by_row: Sequence[Sequence[int] | np.ndarray] | np.ndarray, width: int
) -> sparse.csr_array:
    start = np.cumsum([0, *map(len, columns_by_row)])
    columns = np.array([column for columns in columns_by_row for column in columns], dtype=int)
    return sparse.csr_array((np.ones(len(columns)), columns, start), (len(columns_by_row), width))


def _end_to_end(matrices: list[sparse.sparray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each matrix's first row, then each one's second, and so on: bounds, columns and entries."""
    lists = [sparse.csr_array(matrix).sorted_indices() for matrix in matrices]
    lengths = np.column_stack([np.diff(matrix.indptr) for matrix in lists])
    ends = np.cumsum(lengths).reshape(lengths.shape)
    starts = ends - lengths
    # Unsigned, so that the compiled code need not allow for negative indices.
    columns, entries = np.empty(ends[-1, -1], np.uint32), np.empty(ends[-1, -1])
    for matrix, start, length in zip(lists, starts.T, lengths.T, strict=True):
        at = np.arange(matrix.nnz) + np.repeat(start - matrix.indptr[:-1], length)
        columns[at], entries[at] = matrix.indices, matrix.data
    return np.column_stack([starts, ends[:, -1]]), columns, entries

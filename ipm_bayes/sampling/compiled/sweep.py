"""The compiled Metropolis sweep, which recomputes only what each move touches."""

from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

from ipm_bayes._compiled import cached_kernel
from ipm_bayes.model.parameters import FRACTION, POSITIVE
from ipm_bayes.model.prior_density import MOST_PARENTS
from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.compiled.equations import OPTIONS, SOURCE, inlined
from ipm_bayes.sampling.compiled.ridge import Ridges, measure, restore
from ipm_bayes.sampling.compiled.state import (
    State,
    log_prior,
    log_term,
    refresh,
    set_position,
    set_value,
    value_of,
)
from ipm_bayes.sampling.compiled.target import Target
from ipm_bayes.sampling.moves.move import MOST_HELD

# The sweep takes code or constants from these, and is compiled again when any of them changes.
_SOURCES: list[Path | str] = [
    *Path(__file__).parent.glob("*.py"),
    SOURCE,
    repr((POSITIVE, FRACTION, SHARED, MOST_HELD, MOST_PARENTS)),
]


class Lists(NamedTuple):
    """One list for each move, end to end."""

    start: np.ndarray
    items: np.ndarray


class Moves(NamedTuple):
    """Each move steps along a direction, and then lets its ridges restore the totals."""

    first_independent: int  # from here on, moves draw their parameters afresh from the prior
    direction: Lists
    weight: np.ndarray  # beside `direction.items`
    stepped_provinces: Lists
    ridges: Lists
    # All that the move can change
    parameters: Lists
    priors: Lists
    provinces: Lists
    tallies: Lists
    terms: Lists


class Randomness(NamedTuple):
    """A row for each sweep."""

    steps: np.ndarray  # by slot
    thresholds: np.ndarray  # by slot: the log of a uniform, or infinity to pass over the move
    fresh: np.ndarray  # beside the end of `direction.items`


@cached_kernel(_SOURCES, nogil=True, **OPTIONS)
def sweep(
    target: Target,
    moves: Moves,
    ridges: Ridges,
    current: State,
    proposed: State,
    work: np.ndarray,
    slots: np.ndarray,
    random: Randomness,
    accepted: np.ndarray,
) -> None:
    """Try each slot's move once for each row of `random`, and count those accepted by move.

    The two states hold the same position between moves.
    """
    _recompute(target, current, work)
    _recompute(target, proposed, work)
    for row in range(len(random.steps)):
        for slot in range(len(slots)):
            move, threshold = slots[slot], random.thresholds[row, slot]
            if threshold == np.inf:
                continue
            log_ratio = _propose(
                target, moves, ridges, move, current, proposed, work, random, row, slot
            )
            if log_ratio > threshold:  # false for NaN
                accepted[move] += 1
                _copy_touched(target, moves, move, proposed, current)
            else:
                _copy_touched(target, moves, move, current, proposed)


@inlined
def _propose(
    target: Target,
    moves: Moves,
    ridges: Ridges,
    move: int,
    current: State,
    proposed: State,
    work: np.ndarray,
    random: Randomness,
    row: int,
    slot: int,
) -> float:
    """Carry out the move in `proposed`, and return its log acceptance ratio."""
    tallies, own_ridges, log_ratio = _of(moves.tallies, move), _of(moves.ridges, move), 0.0
    for ridge in own_ridges:
        log_ratio += measure(target, ridges, ridge, current, proposed, work, tallies)
    if move < moves.first_independent:
        _step(target, moves, move, random.steps[row, slot], current, proposed)
    else:
        log_ratio += _draw_afresh(target, moves, move, random.fresh[row], current, proposed)

    if not len(own_ridges):
        log_ratio += _change_in_priors(target, moves, move, current, proposed)
        # Most rejections are certain already, whatever the equations would give.
        most = log_ratio
        for term in _of(moves.terms, move):
            most += target.ceiling[term] - current.log_terms[term]
        if most < random.thresholds[row, slot]:
            return -np.inf
    for province in _of(moves.stepped_provinces, move):
        refresh(target, proposed, work, province, tallies)
    if len(own_ridges):
        for ridge in own_ridges:
            log_ratio += restore(target, ridges, ridge, proposed, work, tallies)
            if np.isnan(log_ratio):
                return log_ratio
        log_ratio += _change_in_priors(target, moves, move, current, proposed)

    for term in _of(moves.terms, move):
        proposed.log_terms[term] = log_term(target, proposed, term)
        log_ratio += proposed.log_terms[term] - current.log_terms[term]
    return log_ratio


@inlined
def _step(
    target: Target, moves: Moves, move: int, step: float, current: State, proposed: State
) -> None:
    for index in range(moves.direction.start[move], moves.direction.start[move + 1]):
        parameter = moves.direction.items[index]
        z = current.position[parameter] + step * moves.weight[index]
        set_position(target, proposed, parameter, z)


@inlined
def _draw_afresh(
    target: Target, moves: Moves, move: int, fresh: np.ndarray, current: State, proposed: State
) -> float:
    """Returns the log ratio of the proposal's densities."""
    log_ratio = 0.0
    for index in range(moves.direction.start[move], moves.direction.start[move + 1]):
        parameter = moves.direction.items[index]
        set_position(target, proposed, parameter, fresh[np.int64(index) - len(moves.weight)])
        log_ratio += current.log_priors[parameter] - log_prior(target, proposed, parameter)
    return log_ratio


@inlined
def _change_in_priors(
    target: Target, moves: Moves, move: int, current: State, proposed: State
) -> float:
    change = 0.0
    for parameter in _of(moves.priors, move):
        proposed.log_priors[parameter] = log_prior(target, proposed, parameter)
        change += proposed.log_priors[parameter] - current.log_priors[parameter]
    return change


@inlined
def _recompute(target: Target, state: State, work: np.ndarray) -> None:
    """Start from the position alone, so that rounding in the running sums cannot build up."""
    for parameter in range(len(state.position)):
        set_position(target, state, parameter, state.position[parameter])
    for parameter in range(len(state.position)):
        state.log_priors[parameter] = log_prior(target, state, parameter)
    state.tallies[:] = 0
    for province in range(len(state.values)):
        refresh(target, state, work, province, range(len(target.quantity)))
    for term in range(len(state.log_terms)):
        state.log_terms[term] = log_term(target, state, term)


@inlined
def _copy_touched(target: Target, moves: Moves, move: int, source: State, to: State) -> None:
    for parameter in _of(moves.parameters, move):
        to.position[parameter] = source.position[parameter]
        set_value(target, to, parameter, value_of(target, source, parameter))
    for parameter in _of(moves.priors, move):
        to.log_priors[parameter] = source.log_priors[parameter]
    for tally in _of(moves.tallies, move):
        to.tallies[-1, tally] = source.tallies[-1, tally]
        for province in _of(moves.provinces, move):
            to.tallies[province, tally] = source.tallies[province, tally]
    for term in _of(moves.terms, move):
        to.log_terms[term] = source.log_terms[term]


@numba.njit(inline="always")  # without reference counts, a real call cannot return a slice
def _of(lists: Lists, move: int) -> np.ndarray:
    return lists.items[lists.start[move] : lists.start[move + 1]]

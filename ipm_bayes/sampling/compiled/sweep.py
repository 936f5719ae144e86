"""The compiled Metropolis sweep, which recomputes only what each move touches.

Most proposals are rejected, and a *screen* turns many of those away before the equations are run.
It guesses the log acceptance ratio from a parabola: the factors' scores give the slope, and the
plan gives the curvature. This is delayed acceptance (Christen and Fox 2005). A proposal that
passes is accepted with the true ratio, corrected for the screen at both ends, so a poor guess
costs acceptance and leaves the posterior as it is.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np

from ipm_bayes._compiled import cached_kernel
from ipm_bayes.model.parameters import FRACTION, REAL
from ipm_bayes.model.space import MOST_PARENTS, SHARED
from ipm_bayes.sampling.compiled.equations import OPTIONS, PADDED_STRATA, inlined
from ipm_bayes.sampling.compiled.ridge import linearise, measure, restore
from ipm_bayes.sampling.compiled.state import (
    State,
    Workspace,
    evaluate_factors,
    refresh,
    set_position,
    set_value,
    value_of,
)
from ipm_bayes.sampling.compiled.target import NONE, Target

# The sweep takes code or constants from these, and is compiled again when any of them changes.
_SOURCES: list[Path | str] = [
    *Path(__file__).parent.glob("*.py"),
    repr((REAL, FRACTION, SHARED, MOST_PARENTS, PADDED_STRATA)),
]
# A move's lists. The factors, parameters, provinces and tallies are all that it can change.
FACTORS, DIRECTION, RIDGES, PARAMETERS, PROVINCES, TALLIES, HELD_TALLIES = LISTS = range(7)

MOVE = np.dtype(
    [
        ("curvature", float),  # of minus the log-density, along a step of 1
        ("scale", float),  # of its steps
        ("leniency", float),  # the screen adds this to its guess, so infinity turns it off
        ("shortfall", float),  # the leniency at which it would have cost no accepted step anything
        ("bounds", np.uint32, len(LISTS) + 1),  # of its lists in `items`
        ("first_normal", np.uint32),  # these two divide its factors by kind
        ("first_beta", np.uint32),
        ("wanted", np.intp),  # of the equations, for its tallies
        ("held_wanted", np.intp),  # and for those that its ridges hold
        ("accepted", np.uint32),
        ("skewed", bool),  # it steps one parameter, whose Beta prior the screen takes exactly
        ("afresh", bool),  # it draws its parameters from the prior, and takes no step
        ("first_fresh", np.uint32),  # its first column in `Randomness.fresh`
    ],
    align=True,
)


class Moves(NamedTuple):
    table: np.ndarray  # of `MOVE`
    items: np.ndarray  # every move's lists, end to end
    weights: np.ndarray  # beside `items`: how far a step of 1 moves each parameter or factor


class Randomness(NamedTuple):
    """A row for each sweep."""

    moves: np.ndarray  # by slot: the move to try, or `NONE`
    steps: np.ndarray  # by slot
    thresholds: np.ndarray  # by slot: the log of a uniform
    fresh: np.ndarray  # draws from the prior


@cached_kernel(_SOURCES, nogil=True, no_cfunc_wrapper=True, **OPTIONS)
def sweep(
    target: Target,
    moves: Moves,
    ridges: np.ndarray | None,
    current: State,
    proposed: State,
    work: Workspace,
    random: Randomness,
    kept: np.ndarray,
    rows_of_kept: np.ndarray,
) -> None:
    """Run a sweep for each row of `random`, and count the moves that are accepted.

    After each sweep, the position goes to the row of `kept` that is given for it, if that is not
    negative. Between moves the two states are the same, except that `proposed` keeps the factors of
    rejected proposals: a move recomputes all those that it reads there.

    With None for `ridges`, Numba leaves their code out, and compiles much sooner.
    """
    for state in (current, proposed):
        _recompute(target, state, work)
    for row in range(len(random.steps)):
        for slot in range(random.moves.shape[1]):
            if random.moves[row, slot] == NONE:
                continue
            move, threshold = moves.table[random.moves[row, slot]], random.thresholds[row, slot]
            step = random.steps[row, slot] * move.scale
            forward = _guess(target, moves, move, current, step)
            if forward + move.leniency <= threshold:
                continue

            fresh = random.fresh[row]
            log_ratio = _propose(target, moves, ridges, move, current, proposed, work, step, fresh)
            source, to = current, proposed
            if log_ratio > threshold:  # false for NaN
                backward = log_ratio + _guess(target, moves, move, proposed, -step)
                move.shortfall = max(move.shortfall, min(log_ratio, 0) - min(forward, backward))
                if not backward + move.leniency <= threshold:
                    source, to = proposed, current
                    move.accepted += 1
                    for factor in _of(moves, move, FACTORS):
                        to.factors[factor].log_density = source.factors[factor].log_density
                        to.factors[factor].score = source.factors[factor].score
            _copy_touched(target, moves, move, source, to)
        if rows_of_kept[row] >= 0:
            for parameter in range(len(current.position)):
                kept[rows_of_kept[row], parameter] = current.position[parameter]


@inlined
def _guess(target: Target, moves: Moves, move: Any, state: State, step: float) -> float:
    """Of the change in log-density. It depends on nothing but the position and the step."""
    slope = 0.0
    for index in range(move.bounds[FACTORS], move.bounds[FACTORS + 1]):
        slope += moves.weights[index] * state.factors[moves.items[index]].score
    guess = step * (slope - step * move.curvature / 2)
    if move.skewed:
        at = move.bounds[DIRECTION]
        number, length = moves.items[at], step * moves.weights[at]
        p, prior = value_of(target.parameters[number], state), target.priors[number]
        trials = prior.successes + prior.failures
        guess += trials * (p * length - math.log(1 + p * (math.exp(length) - 1)))
    return guess


@inlined
def _propose(
    target: Target,
    moves: Moves,
    ridges: np.ndarray | None,
    move: Any,
    current: State,
    proposed: State,
    work: Workspace,
    step: float,
    fresh: np.ndarray,
) -> float:
    """Carry out the move in `proposed`, and return its log acceptance ratio."""
    held, log_ratio = _of(moves, move, HELD_TALLIES), 0.0
    if ridges is not None:
        for number in _of(moves, move, RIDGES):
            ridge = ridges[number]
            linearise(target, ridge, proposed, work, held, move.held_wanted)
            log_ratio += measure(target, ridge, current, proposed, work.system, held)

    first = move.bounds[DIRECTION]
    for index in range(first, move.bounds[DIRECTION + 1]):
        parameter = target.parameters[moves.items[index]]
        if move.afresh:
            z = fresh[move.first_fresh + index - first]
        else:
            z = current.position[parameter.number] + step * moves.weights[index]
        set_position(parameter, proposed, z)

    if ridges is not None:
        is_stale = True  # the held tallies, in provinces that a ridge does not evaluate itself
        for number in _of(moves, move, RIDGES):
            ridge = ridges[number]
            if is_stale and ridge.needs_others:
                is_stale = False
                for province in _of(moves, move, PROVINCES):
                    if province != ridge.first_province:
                        refresh(target, proposed, work, np.intp(province), held, move.held_wanted)
            linearise(target, ridge, proposed, work, held, move.held_wanted)
            log_ratio += restore(target, ridge, proposed, work.system)
            if math.isnan(log_ratio):
                return log_ratio
            if ridge.needs_others and number != moves.items[move.bounds[RIDGES + 1] - 1]:
                refresh(target, proposed, work, ridge.first_province, held, move.held_wanted)
            else:
                is_stale = True

    for province in _of(moves, move, PROVINCES):
        refresh(target, proposed, work, np.intp(province), _of(moves, move, TALLIES), move.wanted)

    terms = moves.items[move.bounds[FACTORS] : move.first_normal]
    normals = moves.items[move.first_normal : move.first_beta]
    betas = moves.items[move.first_beta : move.bounds[FACTORS + 1]]
    log_ratio += evaluate_factors(target, proposed, current.factors, terms, normals, betas)
    if move.afresh:  # the proposal's density cancels these parameters' priors
        for number in _of(moves, move, DIRECTION):
            for part in range(2):
                prior = len(target.terms) + part * len(target.parameters) + number
                log_ratio += current.factors[prior].log_density
                log_ratio -= proposed.factors[prior].log_density
    return log_ratio


@inlined
def _recompute(target: Target, state: State, work: Workspace) -> None:
    """Start from the position alone, so that rounding in the running sums cannot build up."""
    for number in range(len(state.position)):
        set_position(target.parameters[number], state, state.position[number])
    wanted = np.intp(0)
    for tally in range(len(target.tallies)):
        wanted |= target.tallies[tally].wanted
        for place in range(len(state.tallies)):
            state.tallies[place, tally] = 0
    for province in range(len(state.values)):
        refresh(target, state, work, province, work.numbers[: len(target.tallies)], wanted)
    normals, end = len(target.terms), len(state.factors)
    betas = end - len(target.parameters)
    kinds = work.numbers[:normals], work.numbers[normals:betas], work.numbers[betas:end]
    evaluate_factors(target, state, state.factors, *kinds)


@inlined
def _copy_touched(target: Target, moves: Moves, move: Any, source: State, to: State) -> None:
    for number in _of(moves, move, PARAMETERS):
        parameter = target.parameters[number]
        to.position[number] = source.position[number]
        set_value(parameter, to, value_of(parameter, source))
    nation = np.uintp(len(to.values))
    for tally in _of(moves, move, TALLIES):
        to.tallies[nation, tally] = source.tallies[nation, tally]
    for province in _of(moves, move, PROVINCES):
        for tally in _of(moves, move, TALLIES):
            to.tallies[province, tally] = source.tallies[province, tally]


@numba.njit(inline="always")  # without reference counts, a real call cannot return a slice
def _of(moves: Moves, move: Any, kind: int) -> np.ndarray:
    return moves.items[move.bounds[kind] : move.bounds[kind + 1]]

"""A chain's position and all that is computed from it, with the compiled code that keeps it so."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ipm_bayes.model.parameters import FRACTION, POSITIVE, Values
from ipm_bayes.model.prior_density import MOST_PARENTS
from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.compiled.equations import (
    PADDED_STRATA,
    compiled_equations,
    inlined,
    new_cells,
)
from ipm_bayes.sampling.compiled.target import COLUMNS, NONE, POOLED, Target
from ipm_bayes.sampling.moves.move import MOST_HELD

# A factor's score is the slope of its log-density: against the log of a term's ratio, a normal
# part's residual, or a Beta part's position. Only the screen uses it.
_FACTOR = np.dtype([("log_density", float), ("score", float)], align=True)


class State(NamedTuple):
    position: np.ndarray
    values: np.ndarray  # by province: one for each of `COLUMNS`
    tallies: np.ndarray  # by place: the provinces, then their sum
    factors: np.ndarray


class Workspace(NamedTuple):
    equations: Any
    cells: np.ndarray
    system: np.ndarray  # of a ridge: B in strides, then A in the last column


def new_state(target: Target, start: Values, position: np.ndarray) -> State:
    columns = (getattr(start, name, np.nan) for name in COLUMNS)  # a form need not use them all
    values = np.column_stack(np.broadcast_arrays(*columns)).astype(float, order="C")
    tallies = np.zeros((len(values) + 1, len(target.tallies)))
    factors = np.zeros(len(target.terms) + 2 * len(position), _FACTOR)
    return State(position.copy(), values, tallies, factors)


def new_workspace() -> Workspace:
    return Workspace(compiled_equations(), new_cells(), np.zeros((MOST_HELD, MOST_HELD + 1)))


@inlined
def value_of(parameter: Any, state: State) -> float:
    return state.values[np.uintp(max(parameter.province, 0)), parameter.column]


@inlined
def set_value(parameter: Any, state: State, value: float) -> None:
    if parameter.province != SHARED:
        state.values[np.uintp(parameter.province), parameter.column] = value
    else:
        for province in range(len(state.values)):
            state.values[province, parameter.column] = value


@inlined
def set_position(parameter: Any, state: State, z: float) -> None:
    state.position[parameter.number] = value = z
    if parameter.range == FRACTION:
        value = 1 / (1 + math.exp(-z))
    elif parameter.range == POSITIVE:
        value = math.exp(z)
    set_value(parameter, state, value)


@inlined
def ratio_of(term: Any, state: State) -> float:
    value = state.tallies[term.place, term.numerator]
    if term.denominator == NONE:
        return value
    return value / state.tallies[term.place, np.uintp(term.denominator)]


@inlined
def evaluate_factors(
    target: Target, state: State, terms: Iterable[int], normals: Iterable[int], betas: Iterable[int]
) -> float:
    """Recompute these factors of each kind, and return the change in log-density."""
    first_normal, change = len(target.terms), 0.0
    first_beta = first_normal + len(target.parameters)
    for factor in terms:
        change += _set(state.factors[factor], _term(target.terms[factor], state))
    for factor in betas:
        parameter = target.parameters[np.uintp(factor - first_beta)]
        change += _set(state.factors[factor], _beta(parameter, state))
    for factor in normals:
        parameter = target.parameters[np.uintp(factor - first_normal)]
        change += _set(state.factors[factor], _normal(parameter, state))
    return change


@inlined
def _set(factor: Any, new: tuple[float, float]) -> float:
    change = new[0] - factor.log_density
    factor.log_density, factor.score = new
    return change


@inlined
def _term(term: Any, state: State) -> tuple[float, float]:
    value, events = ratio_of(term, state), term.events
    if term.pool != NONE:
        events += state.tallies[term.place, term.pool]
    expected = term.exposure * value
    if events == 0 and term.precision == 0:  # no events, where none may be expected
        return -expected, -expected
    log = math.log(value)
    score = term.plain_events - term.plain_precision * log - expected
    return log * (events - term.precision * log / 2) - expected, score


@inlined
def _normal(parameter: Any, state: State) -> tuple[float, float]:
    residual = state.position[parameter.number] - parameter.mean
    for slot in range(MOST_PARENTS):
        residual -= parameter.slopes[slot] * state.position[parameter.parents[slot]]
    score = -parameter.precision * residual
    return score * residual / 2, score


@inlined
def _beta(parameter: Any, state: State) -> tuple[float, float]:
    trials = parameter.successes + parameter.failures
    if not trials:
        return 0.0, 0.0
    value, z = value_of(parameter, state), state.position[parameter.number]
    # log(1 - p) is log(p) - z
    return trials * math.log(value) - parameter.failures * z, parameter.successes - trials * value


@inlined
def refresh(
    target: Target,
    state: State,
    work: Workspace,
    province: int,
    tallies: Iterable[int],
    wanted: int,
) -> None:
    """Recompute these tallies in one province, and so in the nation."""
    work.equations(state.values[province].ctypes, target.form, wanted, work.cells.ctypes)
    nation = np.uintp(len(state.values))
    for tally in tallies:
        total = 0.0
        quantity = target.tallies[tally].quantity
        if quantity != POOLED:
            # LLVM would unroll a loop of constant length, and then not use vectors for it.
            for stratum in range(target.mask.shape[1]):
                total += (
                    work.cells[quantity * PADDED_STRATA + stratum] * target.mask[tally, stratum]
                )
        elif target.pooled_weight[tally, province]:
            part = state.tallies[province, target.tallies[tally].pooled_part]
            total = target.pooled_weight[tally, province] * math.log(part)
        state.tallies[nation, tally] += total - state.tallies[province, tally]
        state.tallies[province, tally] = total

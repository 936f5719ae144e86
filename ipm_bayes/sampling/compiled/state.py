"""A chain's position and all that is computed from it, with the compiled code that keeps it so."""

import math
from typing import Any, NamedTuple

import numpy as np

from ipm_bayes.model.parameters import FRACTION, REAL, Values
from ipm_bayes.model.space import MOST_PARENTS, SHARED
from ipm_bayes.sampling.compiled.equations import (
    PADDED_STRATA,
    compiled_equations,
    inlined,
    new_cells,
)
from ipm_bayes.sampling.compiled.target import COLUMNS, MOST_HELD, NONE, Target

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
    numbers: np.ndarray  # 0, 1, 2 and so on. A `range` would have Numba compile its users twice.


def new_state(target: Target, start: Values, position: np.ndarray) -> State:
    columns = (getattr(start, name, np.nan) for name in COLUMNS)  # a form need not use them all
    values = np.column_stack(np.broadcast_arrays(*columns)).astype(float, order="C")
    tallies = np.zeros((len(values) + 1, len(target.tallies)))
    factors = np.zeros(len(target.terms) + 2 * len(position), _FACTOR)
    return State(position.copy(), values, tallies, factors)


def new_workspace(state: State) -> Workspace:
    numbers = np.arange(max(len(state.factors), state.tallies.shape[1]), dtype=np.uint32)
    system = np.zeros((MOST_HELD, MOST_HELD + 1))
    return Workspace(compiled_equations(), new_cells(), system, numbers)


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
    state.position[parameter.number] = z
    # One formula for fractions and positive numbers: a branch between them is hard to predict.
    value = 1 / ((parameter.range == FRACTION) + math.exp(-z))
    set_value(parameter, state, z if parameter.range == REAL else value)


@inlined
def ratio_of(term: Any, state: State) -> float:
    value = state.tallies[term.place, term.numerator]
    if term.denominator == NONE:
        return value
    return value / state.tallies[term.place, np.uintp(term.denominator)]


@inlined
def evaluate_factors(
    target: Target,
    state: State,
    before: np.ndarray,
    terms: np.ndarray,
    normals: np.ndarray,
    betas: np.ndarray,
) -> float:
    """Recompute these factors of each kind, and return their log-density less that in `before`."""
    first_normal, change = len(target.terms), 0.0
    first_beta = first_normal + len(target.parameters)
    for factor in terms:
        new = _term(target.terms[factor], state)
        change += _set(state.factors[factor], before[factor], new)
    for factor in betas:
        number = np.uintp(factor - first_beta)
        new = _beta(target.priors[number], target.parameters[number], state)
        change += _set(state.factors[factor], before[factor], new)
    for factor in normals:
        number = np.uintp(factor - first_normal)
        new = _normal(target.priors[number], state.position, number)
        change += _set(state.factors[factor], before[factor], new)
    return change


@inlined
def _set(factor: Any, before: Any, new: tuple[float, float]) -> float:
    change = new[0] - before.log_density
    factor.log_density, factor.score = new
    return change


@inlined
def _term(term: Any, state: State) -> tuple[float, float]:
    value, events = ratio_of(term, state), term.events
    expected = term.exposure * value
    if events == 0 and term.precision == 0:  # no events, where none may be expected
        return -expected, -expected
    log = math.log(value)
    score = events - term.precision * log - expected
    return log * (events - term.precision * log / 2) - expected, score


@inlined
def _normal(prior: Any, position: np.ndarray, number: Any) -> tuple[float, float]:
    residual = position[number] - prior.mean
    for slot in range(MOST_PARENTS):
        residual -= prior.slopes[slot] * position[prior.parents[slot]]
    score = -prior.precision * residual
    return score * residual / 2, score


@inlined
def _beta(prior: Any, parameter: Any, state: State) -> tuple[float, float]:
    trials = prior.successes + prior.failures
    if not trials:
        return 0.0, 0.0
    value, z = value_of(parameter, state), state.position[parameter.number]
    # log(1 - p) is log(p) - z
    return trials * math.log(value) - prior.failures * z, prior.successes - trials * value


@inlined
def refresh(
    target: Target,
    state: State,
    work: Workspace,
    province: int,
    tallies: np.ndarray,
    wanted: int,
) -> None:
    """Recompute these tallies in one province, and so in the nation."""
    work.equations(state.values[province].ctypes, target.form, wanted, work.cells.ctypes)
    nation = np.uintp(len(state.values))
    for tally in tallies:
        total = 0.0
        quantity = target.tallies[tally].quantity
        # LLVM would unroll a loop of constant length, and then not use vectors for it.
        for stratum in range(target.mask.shape[1]):
            total += work.cells[quantity * PADDED_STRATA + stratum] * target.mask[tally, stratum]
        state.tallies[nation, tally] += total - state.tallies[province, tally]
        state.tallies[province, tally] = total

"""A chain's position and all that is computed from it, with the compiled code that keeps it so."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ipm_bayes.model.parameters import FRACTION, POSITIVE, Values
from ipm_bayes.model.prior_density import MOST_PARENTS
from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.compiled.equations import PADDED_STRATA, fill_cells, inlined
from ipm_bayes.sampling.compiled.target import COLUMNS, NONE, POOLED, Target


class State(NamedTuple):
    position: np.ndarray
    log_priors: np.ndarray
    values: np.ndarray  # by province: one for each of `COLUMNS`
    tallies: np.ndarray  # by place: the provinces, then their sum
    log_terms: np.ndarray


def new_state(target: Target, start: Values, position: np.ndarray) -> State:
    columns = (getattr(start, name, np.nan) for name in COLUMNS)  # a form need not use them all
    values = np.column_stack(np.broadcast_arrays(*columns)).astype(float)
    tallies = np.zeros((len(values) + 1, len(target.quantity)))
    return State(
        position.copy(), np.zeros(len(position)), values, tallies, np.zeros(len(target.place))
    )


@inlined
def value_of(target: Target, state: State, parameter: int) -> float:
    return state.values[max(target.province[parameter], 0), target.column[parameter]]


@inlined
def set_value(target: Target, state: State, parameter: int, value: float) -> None:
    province, column = target.province[parameter], target.column[parameter]
    if province != SHARED:
        state.values[province, column] = value
    else:
        for row in range(len(state.values)):
            state.values[row, column] = value


@inlined
def set_position(target: Target, state: State, parameter: int, z: float) -> None:
    state.position[parameter] = z
    if target.range[parameter] == FRACTION:
        set_value(target, state, parameter, 1 / (1 + math.exp(-z)))
    else:
        value = math.exp(z) if target.range[parameter] == POSITIVE else z
        set_value(target, state, parameter, value)


@inlined
def log_prior(target: Target, state: State, parameter: int) -> float:
    prior, z = target.prior, state.position[parameter]
    residual = z - prior.mean[parameter]
    for slot in range(MOST_PARENTS):
        residual -= prior.slopes[parameter, slot] * state.position[prior.parents[parameter, slot]]
    density = -prior.precision[parameter] * residual * residual / 2
    trials = prior.successes[parameter] + prior.failures[parameter]
    if trials:  # log(1 - p) is log(p) - z
        density += trials * math.log(value_of(target, state, parameter))
        density -= prior.failures[parameter] * z
    return density


@inlined
def ratio_of(target: Target, state: State, term: int) -> float:
    place, denominator = target.place[term], target.denominator[term]
    value = state.tallies[place, target.numerator[term]]
    return value if denominator == NONE else value / state.tallies[place, denominator]


@inlined
def log_term(target: Target, state: State, term: int) -> float:
    value, events = ratio_of(target, state, term), target.events[term]
    if target.pool[term] != NONE:
        events += state.tallies[target.place[term], target.pool[term]]
    if events == 0 and target.precision[term] == 0:  # no events, where none may be expected
        return -target.exposure[term] * value
    log = math.log(value)
    return log * (events - target.precision[term] * log / 2) - target.exposure[term] * value


@inlined
def refresh(
    target: Target, state: State, work: np.ndarray, province: int, tallies: Iterable[int]
) -> None:
    """Recompute these tallies in one province, and so in the nation."""
    fill_cells(state.values[province], target.form, target.wanted, target.parts, work)
    for tally in tallies:
        total = 0.0
        quantity = target.quantity[tally]
        if quantity != POOLED:
            for stratum in range(PADDED_STRATA):
                total += work[quantity * PADDED_STRATA + stratum] * target.mask[tally, stratum]
        elif target.pooled_weight[tally, province]:
            part = state.tallies[province, target.pooled_part[tally]]
            total = target.pooled_weight[tally, province] * math.log(part)
        state.tallies[-1, tally] += total - state.tallies[province, tally]
        state.tallies[province, tally] = total

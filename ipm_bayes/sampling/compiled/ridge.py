"""The ridge move: re-solve a few parameters so that a proposal leaves tight totals where they were.

With the other parameters given, the totals are taken as `A + B u` in the compensators `u`. `A`
and `B` come from running the equations at fixed anchors, so they never depend on `u` itself.
Holding `A + B u` is therefore an exact change of variables, with Jacobian `det B / det B'`.
Where a total is not quite linear in `u` it is not quite held, which costs only acceptance.
"""

import math
from typing import NamedTuple

import numpy as np

from ipm_bayes.model.parameters import FRACTION
from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.compiled.equations import inlined
from ipm_bayes.sampling.compiled.state import (
    State,
    ratio_of,
    refresh,
    set_position,
    set_value,
    value_of,
)
from ipm_bayes.sampling.compiled.target import Target
from ipm_bayes.sampling.moves.move import MOST_HELD


class Ridges(NamedTuple):
    # By ridge
    size: np.ndarray
    province: np.ndarray  # of its compensators
    # By ridge and slot
    term: np.ndarray
    compensator: np.ndarray
    reciprocal: np.ndarray  # infections are linear in 1 / years, and not in years
    anchor: np.ndarray
    stride: np.ndarray  # from the anchor to a second one
    # Working space
    held: np.ndarray
    system: np.ndarray  # B in strides, then A in the last column


@inlined
def measure(
    target: Target,
    ridges: Ridges,
    ridge: int,
    current: State,
    proposed: State,
    work: np.ndarray,
    tallies: np.ndarray,
) -> float:
    """Note what to hold, before a proposal. Returns this end's part of the log-Jacobian."""
    size, system = ridges.size[ridge], ridges.system
    _linearise(target, ridges, ridge, proposed, work, tallies)
    for row in range(size):
        ridges.held[ridge, row] = system[row, MOST_HELD]
    stretch = 1.0
    for slot in range(size):
        parameter = ridges.compensator[ridge, slot]
        value = value_of(target, current, parameter)
        set_value(target, proposed, parameter, value)
        u = 1 / value if ridges.reciprocal[ridge, slot] else value
        stretch *= _stretch(target, parameter, u)
        strides = (u - ridges.anchor[ridge, slot]) / ridges.stride[ridge, slot]
        for row in range(size):
            ridges.held[ridge, row] += system[row, slot] * strides
    for tally in tallies:
        proposed.tallies[-1, tally] = current.tallies[-1, tally]
        for province in _provinces(ridges, ridge, proposed):
            proposed.tallies[province, tally] = current.tallies[province, tally]
    return math.log(abs(stretch * _solve(system, size)))


@inlined
def restore(
    target: Target,
    ridges: Ridges,
    ridge: int,
    proposed: State,
    work: np.ndarray,
    tallies: np.ndarray,
) -> float:
    """Bring the totals back, after a proposal. Returns this end's part, or NaN if nothing can."""
    size, system = ridges.size[ridge], ridges.system
    _linearise(target, ridges, ridge, proposed, work, tallies)
    for row in range(size):
        system[row, MOST_HELD] = ridges.held[ridge, row] - system[row, MOST_HELD]
    stretch = _solve(system, size)
    for slot in range(size):
        parameter = ridges.compensator[ridge, slot]
        u = ridges.anchor[ridge, slot] + ridges.stride[ridge, slot] * system[slot, MOST_HELD]
        if not _stretch(target, parameter, u) > 0:
            return math.nan
        stretch *= _stretch(target, parameter, u)
        z = math.log(u / (1 - u) if target.range[parameter] == FRACTION else u)
        set_position(target, proposed, parameter, -z if ridges.reciprocal[ridge, slot] else z)
    for province in _provinces(ridges, ridge, proposed):
        refresh(target, proposed, work, province, tallies)
    return -math.log(abs(stretch))


@inlined
def _linearise(
    target: Target, ridges: Ridges, ridge: int, state: State, work: np.ndarray, tallies: np.ndarray
) -> None:
    size, system = ridges.size[ridge], ridges.system
    for stepped in range(-1, size):
        for slot in range(size):
            u = ridges.anchor[ridge, slot] + (slot == stepped) * ridges.stride[ridge, slot]
            value = 1 / u if ridges.reciprocal[ridge, slot] else u
            set_value(target, state, ridges.compensator[ridge, slot], value)
        for province in _provinces(ridges, ridge, state):
            refresh(target, state, work, province, tallies)
        for row in range(size):
            total = ratio_of(target, state, ridges.term[ridge, row])
            if stepped < 0:
                system[row, MOST_HELD] = total
            else:
                system[row, stepped] = total - system[row, MOST_HELD]


@inlined
def _provinces(ridges: Ridges, ridge: int, state: State) -> range:
    province = ridges.province[ridge]
    return range(len(state.values)) if province == SHARED else range(province, province + 1)


@inlined
def _stretch(target: Target, parameter: int, u: float) -> float:
    """`|du / dz|`, which is positive only inside the parameter's range."""
    return u * (1 - u) if target.range[parameter] == FRACTION else u


@inlined
def _solve(system: np.ndarray, size: int) -> float:
    """Solve for the last column in place, and return the determinant. LAPACK's call costs more."""
    determinant = 1.0
    for pivot in range(size):
        scale = system[pivot, pivot]
        determinant *= scale
        for row in range(size):
            if row != pivot:
                factor = system[row, pivot] / scale
                system[row, MOST_HELD] -= factor * system[pivot, MOST_HELD]
                for column in range(pivot, size):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(size):
        system[row, MOST_HELD] /= system[row, row]
    return determinant

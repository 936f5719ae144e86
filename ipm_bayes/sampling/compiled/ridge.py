"""The ridge move: re-solve a few parameters so that a proposal leaves tight totals where they were.

With the other parameters given, the totals are taken as `A + B u` in the compensators `u`. `A`
and `B` come from running the equations at fixed anchors, so they never depend on `u` itself.
Holding `A + B u` is therefore an exact change of variables, with Jacobian `det B / det B'`.
Where a total is not quite linear in `u` it is not quite held, which costs only acceptance.
"""

import math
from typing import Any

import numpy as np

from ipm_bayes.model.parameters import FRACTION
from ipm_bayes.sampling.compiled.equations import inlined
from ipm_bayes.sampling.compiled.state import (
    State,
    Workspace,
    ratio_of,
    refresh,
    set_position,
    set_value,
    value_of,
)
from ipm_bayes.sampling.compiled.target import MOST_HELD, Target


@inlined
def linearise(
    target: Target, ridge: Any, state: State, work: Workspace, tallies: np.ndarray, wanted: int
) -> None:
    """Find `A` and `B`. That leaves the state's compensators and tallies at an anchor."""
    system = work.system
    for stepped in range(-1, ridge.count):
        for slot in range(ridge.count):
            u = ridge.anchor[slot] + (slot == stepped) * ridge.stride[slot]
            value = 1 / u if ridge.reciprocal[slot] else u
            set_value(target.parameters[ridge.compensator[slot]], state, value)
        for province in range(ridge.first_province, ridge.last_province + 1):
            refresh(target, state, work, province, tallies, wanted)
        for row in range(ridge.count):
            total = ratio_of(target.terms[ridge.term[row]], state)
            if stepped < 0:
                system[row, MOST_HELD] = total
            else:
                system[row, stepped] = total - system[row, MOST_HELD]


@inlined
def measure(
    target: Target,
    ridge: Any,
    current: State,
    proposed: State,
    system: np.ndarray,
    tallies: np.ndarray,
) -> float:
    """Note what to hold, before a proposal. Returns this end's part of the log-Jacobian."""
    for row in range(ridge.count):
        ridge.held[row] = system[row, MOST_HELD]
    stretch = 1.0
    for slot in range(ridge.count):
        parameter = target.parameters[ridge.compensator[slot]]
        value = value_of(parameter, current)
        set_value(parameter, proposed, value)
        u = 1 / value if ridge.reciprocal[slot] else value
        stretch *= _stretch(parameter, u)
        strides = (u - ridge.anchor[slot]) / ridge.stride[slot]
        for row in range(ridge.count):
            ridge.held[row] += system[row, slot] * strides
    for tally in tallies:
        proposed.tallies[-1, tally] = current.tallies[-1, tally]
        for province in range(ridge.first_province, ridge.last_province + 1):
            proposed.tallies[province, tally] = current.tallies[province, tally]
    return math.log(abs(stretch * _solve(system, ridge.count)))


@inlined
def restore(target: Target, ridge: Any, proposed: State, system: np.ndarray) -> float:
    """Bring the totals back, after a proposal. Returns this end's part, or NaN if nothing can."""
    for row in range(ridge.count):
        system[row, MOST_HELD] = ridge.held[row] - system[row, MOST_HELD]
    stretch = _solve(system, ridge.count)
    for slot in range(ridge.count):
        parameter = target.parameters[ridge.compensator[slot]]
        u = ridge.anchor[slot] + ridge.stride[slot] * system[slot, MOST_HELD]
        if not _stretch(parameter, u) > 0:
            return math.nan
        stretch *= _stretch(parameter, u)
        z = math.log(u / (1 - u) if parameter.range == FRACTION else u)
        set_position(parameter, proposed, -z if ridge.reciprocal[slot] else z)
    return -math.log(abs(stretch))


@inlined
def _stretch(parameter: Any, u: float) -> float:
    """`|du / dz|`, which is positive only inside the parameter's range."""
    return u * (1 - u) if parameter.range == FRACTION else u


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

"""The model's own equations, traced and then compiled to fill an array with a province's cells."""

import math
from collections.abc import Iterator

import numba
import numpy as np

from ipm_bayes._compiled import KERNEL_OPTIONS
from ipm_bayes.groups import STRATA, STRATA_AND_PARTS
from ipm_bayes.model.cells import Cells
from ipm_bayes.model.forms import FORMS
from ipm_bayes.model.parameters import VALUE_NAMES
from ipm_bayes.model.tracing import Trace, steps_behind, trace

# NaN and infinity keep their meaning: they are how an impossible proposal is rejected.
OPTIONS = KERNEL_OPTIONS | {"fastmath": {"reassoc", "contract", "nsz"}}
inlined = numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)
PADDED_STRATA = 8 * math.ceil(len(STRATA_AND_PARTS) / 8)  # a whole number of vector registers


def new_workspace() -> np.ndarray:
    """A run of strata for each field of `Cells`, starting on a cache line."""
    size = len(Cells._fields) * PADDED_STRATA
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][:size]


def _source() -> Iterator[str]:
    yield "def fill_cells(values, form, wanted, parts, work):"
    for column, name in enumerate(VALUE_NAMES):
        yield f"    {name} = values[{column}]"
    for number, form in enumerate(FORMS.values()):
        yield f"    if form == {number}:"
        done: set[str] = set()
        yield from _filling(trace(form), range(len(STRATA)), done, " " * 8)
        yield "        if parts:"
        yield from _filling(trace(form), range(len(STRATA), len(STRATA_AND_PARTS)), done, " " * 12)
        yield "        return"


def _filling(equations: Trace, strata: range, done: set[str], indent: str) -> Iterator[str]:
    """Code for these strata's cells, with those of their steps that are not yet `done`."""
    wanted = {count for stratum in strata for count in equations.cells[stratum]}
    for (left, operator, right), name in steps_behind(wanted, equations.steps).items():
        if name not in done:
            done.add(name)
            yield f"{indent}{name} = ({left}) {operator} ({right})"
    for field in range(len(Cells._fields)):
        # The workspace holds the zeros already.
        if counts := {s: count for s in strata if (count := equations.cells[s][field]) != 0}:
            yield f"{indent}if wanted & {1 << field}:"
            for stratum, count in counts.items():
                yield f"{indent}    work[{field * PADDED_STRATA + stratum}] = {count}"


# Only the package's own equations go into this text, and nothing that a user gives.
SOURCE = "\n".join(_source())
_namespace: dict = {"__name__": __name__}
exec(SOURCE, _namespace)
fill_cells = numba.njit(no_cpython_wrapper=True, **OPTIONS)(_namespace["fill_cells"])

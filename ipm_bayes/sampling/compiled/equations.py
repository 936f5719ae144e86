"""The model's own equations, traced and then compiled to fill an array with a province's cells."""

import math
from collections.abc import Iterator

import numba
import numpy as np

from ipm_bayes._compiled import KERNEL_OPTIONS
from ipm_bayes.groups import STRATA
from ipm_bayes.model.cells import Cells
from ipm_bayes.model.forms import FORMS
from ipm_bayes.model.parameters import VALUE_NAMES
from ipm_bayes.model.tracing import trace

# NaN and infinity keep their meaning: they are how an impossible proposal is rejected.
OPTIONS = KERNEL_OPTIONS | {"fastmath": {"reassoc", "contract", "nsz"}}
inlined = numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)
PADDED_STRATA = 8 * math.ceil(len(STRATA) / 8)  # a whole number of vector registers


def new_workspace() -> np.ndarray:
    """A run of strata for each field of `Cells`, starting on a cache line."""
    size = len(Cells._fields) * PADDED_STRATA
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][:size]


def _source() -> Iterator[str]:
    yield "def fill_cells(values, form, wanted, work):"
    for column, name in enumerate(VALUE_NAMES):
        yield f"    {name} = values[{column}]"
    for number, form in enumerate(FORMS.values()):
        yield f"    if form == {number}:"
        for (left, operator, right), name in trace(form).steps.items():
            yield f"        {name} = ({left}) {operator} ({right})"
        for field, by_stratum in enumerate(zip(*trace(form).cells, strict=True)):
            yield f"        if wanted & {1 << field}:"
            for stratum, count in enumerate(by_stratum):
                if count != 0:  # which the workspace holds already
                    yield f"            work[{field * PADDED_STRATA + stratum}] = {count}"
        yield "        return"


# Only the package's own equations go into this text, and nothing that a user gives.
SOURCE = "\n".join(_source())
_namespace: dict = {"__name__": __name__}
exec(SOURCE, _namespace)
fill_cells = numba.njit(no_cpython_wrapper=True, **OPTIONS)(_namespace["fill_cells"])

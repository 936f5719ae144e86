"""The model's own equations, traced and then compiled to fill an array with a province's cells.

They are compiled by themselves and called by address, since Numba would otherwise optimise them
afresh for each function that leads to them. Their steps go straight to LLVM, which spares Numba
from inferring a thousand types.
"""

import ctypes
import math
import operator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ipm_bayes._compiled import KERNEL_OPTIONS, address_in_c, cached_kernel, part_of_kernel
from ipm_bayes.groups import STRATA, STRATA_AND_PARTS
from ipm_bayes.model.cells import Cells
from ipm_bayes.model.forms import FORMS
from ipm_bayes.model.parameters import VALUE_NAMES
from ipm_bayes.model.structure import Operand, Trace, steps_behind, trace


def padded(strata: int) -> int:
    """Up to a whole number of vector registers."""
    return 8 * math.ceil(strata / 8)


# NaN and infinity keep their meaning: they are how an impossible proposal is rejected.
OPTIONS = KERNEL_OPTIONS | {"fastmath": {"reassoc", "contract", "nsz", "arcp"}}
inlined = part_of_kernel(**OPTIONS)
PADDED_STRATA = padded(len(STRATA_AND_PARTS))
# `wanted` has a bit for each field of `Cells`, and then this one for the parts of the inactive.
PARTS = 1 << len(Cells._fields)

_ARRAY = types.CPointer(types.float64)
_SIGNATURE = types.void(_ARRAY, types.int64, types.int64, _ARRAY)
_TRACES = [trace(form) for form in FORMS.values()]


def new_cells() -> np.ndarray:
    """A run of strata for each field of `Cells`, starting on a cache line."""
    size = len(Cells._fields) * PADDED_STRATA
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][:size]


@cache
def compiled_equations() -> Any:
    """A C function of a province's values, a place in `FORMS`, `wanted`, and the cells to fill."""
    address = address_in_c(_fill_cells, _SIGNATURE)
    array = ctypes.POINTER(ctypes.c_double)
    return ctypes.CFUNCTYPE(None, array, ctypes.c_int64, ctypes.c_int64, array)(address)


@cached_kernel([Path(__file__), repr((_TRACES, VALUE_NAMES, len(STRATA)))], **OPTIONS)
def _fill_cells(values: Any, form: int, wanted: int, cells: Any) -> None:
    _traced_steps(values, form, wanted, cells)  # type: ignore


@intrinsic
def _traced_steps(_typing: Any, values: Any, form: Any, wanted: Any, cells: Any) -> tuple:
    def write(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        values, form, wanted, cells = arguments
        for number, equations in enumerate(_TRACES):
            with builder.if_then(builder.icmp_signed("==", form, form.type(number))):
                _Writer(context, builder, equations, values, wanted, cells).write()
        return context.get_dummy_value()

    return _SIGNATURE, write


class _Writer:
    """Writes one form's instructions. `known` holds the results that are in reach, by name."""

    def __init__(
        self, context: Any, builder: Any, equations: Trace, values: Any, wanted: Any, cells: Any
    ) -> None:
        self.context, self.builder, self.equations = context, builder, equations
        self.values, self.wanted, self.cells = values, wanted, cells
        power = context.get_function(operator.pow, types.float64(types.float64, types.float64))
        self.operators = {
            "+": builder.fadd,
            "-": builder.fsub,
            "*": builder.fmul,
            "/": builder.fdiv,
            "**": lambda *pair: power(builder, pair),
        }

    def write(self) -> None:
        known: dict[str, Any] = {}
        self._fill(range(len(STRATA)), known)
        with self._if_wanted(PARTS):
            self._fill(range(len(STRATA), len(STRATA_AND_PARTS)), known)

    def _fill(self, strata: range, known: dict[str, Any]) -> None:
        by_stratum = self.equations.cells
        self._compute({by_stratum[s].people for s in strata}, known)  # which most fields need
        for field in range(len(Cells._fields)):
            with self._if_wanted(1 << field):
                own = dict(known)
                for stratum in strata:
                    if (count := by_stratum[stratum][field]) != 0:  # the zeros are there already
                        self._compute({count}, own)
                        cell = self._item(self.cells, field * PADDED_STRATA + stratum)
                        self.builder.store(self._value(count, own), cell)

    def _compute(self, wanted: set[Operand], known: dict[str, Any]) -> None:
        for (left, symbol, right), name in steps_behind(wanted, self.equations.steps).items():
            if name not in known:
                pair = self._value(left, known), self._value(right, known)
                known[name] = self.operators[symbol](*pair)

    def _value(self, operand: Operand, known: dict[str, Any]) -> Any:
        if not isinstance(operand, str):
            return self.context.get_constant(types.float64, operand)
        if operand in known:
            return known[operand]
        return self.builder.load(self._item(self.values, VALUE_NAMES.index(operand)))

    def _item(self, array: Any, index: int) -> Any:
        return self.builder.gep(array, [self.context.get_constant(types.intp, index)])

    def _if_wanted(self, bit: int) -> Any:
        masked = self.builder.and_(self.wanted, self.wanted.type(bit))
        return self.builder.if_then(self.builder.icmp_signed("!=", masked, masked.type(0)))

"""The compiled equations, and the parts of Numba that its manual does not promise."""

import ctypes

import numba
import numpy as np
import pytest

from ipm_bayes._compiled import notice_if_compiling, specialised
from ipm_bayes.groups import STRATA_AND_PARTS
from ipm_bayes.model.cells import Cells, evaluate_cells
from ipm_bayes.model.forms import FORMS
from ipm_bayes.model.parameters import VALUE_NAMES, Values
from ipm_bayes.sampling.compiled.equations import (
    OPTIONS,
    PARTS,
    compiled_equations,
    inlined,
    new_cells,
)


def filled(values, form_number, wanted):
    """By field and stratum."""
    cells, array = new_cells(), ctypes.POINTER(ctypes.c_double)
    pointers = values.ctypes.data_as(array), cells.ctypes.data_as(array)
    compiled_equations()(pointers[0], form_number, wanted, pointers[1])
    return cells.reshape(len(Cells._fields), -1)


@pytest.mark.parametrize(("number", "form"), [*enumerate(FORMS.values())], ids=FORMS)
def test_the_compiled_equations_give_every_cell_whichever_others_are_wanted(number, form):
    values = np.random.default_rng(0).uniform(0.05, 0.45, len(VALUE_NAMES))
    expected = evaluate_cells(Values(**dict(zip(VALUE_NAMES, values, strict=True))), form, True)
    by_field = filled(values, number, -1)
    np.testing.assert_allclose(by_field[:, : len(STRATA_AND_PARTS)], expected, rtol=1e-13)
    assert not by_field[:, len(STRATA_AND_PARTS) :].any()
    for field, row in enumerate(by_field):
        alone = filled(values, number, 1 << field | PARTS)
        np.testing.assert_array_equal(alone[field], row)
        assert np.count_nonzero(alone) == np.count_nonzero(row)


def test_numba_still_takes_our_options_and_hands_over_a_typed_kernel(capsys):
    first = inlined(lambda array: array[0])
    kernel, array = numba.njit(**OPTIONS)(lambda array: first(array) / 0), np.ones(1)
    for expected in ("Compiling.\n", ""):
        with notice_if_compiling("Compiling."):
            typed = specialised(kernel, (array,))
        assert capsys.readouterr().err == expected
    assert typed(array) == np.inf
    assert typed is not kernel

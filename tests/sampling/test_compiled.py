"""The compiled equations, and the parts of Numba that its manual does not promise."""

import numba
import numpy as np
import pytest

from ipm_bayes._compiled import notice_if_compiling, specialised
from ipm_bayes.groups import STRATA_AND_PARTS
from ipm_bayes.model.cells import Cells, evaluate_cells
from ipm_bayes.model.forms import FORMS
from ipm_bayes.model.parameters import VALUE_NAMES, Values
from ipm_bayes.sampling.compiled.equations import OPTIONS, SOURCE, inlined, new_workspace


@pytest.mark.parametrize(("number", "form"), [*enumerate(FORMS.values())], ids=FORMS)
def test_the_traced_source_gives_every_cell(number, form):
    values, work = np.random.default_rng(0).uniform(0.05, 0.45, len(VALUE_NAMES)), new_workspace()
    exec(SOURCE, namespace := {})
    namespace["fill_cells"](values, number, -1, True, work)
    expected = evaluate_cells(Values(**dict(zip(VALUE_NAMES, values, strict=True))), form, True)
    by_field = work.reshape(len(Cells._fields), -1)
    np.testing.assert_allclose(by_field[:, : len(STRATA_AND_PARTS)], expected, rtol=1e-13)
    assert not by_field[:, len(STRATA_AND_PARTS) :].any()


def test_numba_still_takes_our_options_and_hands_over_a_typed_kernel(capsys):
    first = inlined(lambda array: array[0])
    kernel, array = numba.njit(**OPTIONS)(lambda array: first(array) / 0), np.ones(1)
    for expected in ("Compiling.\n", ""):
        with notice_if_compiling("Compiling."):
            typed = specialised(kernel, (array,))
        assert capsys.readouterr().err == expected
    assert typed(array) == np.inf
    assert typed is not kernel

"""The compiled equations, and the parts of Numba that its manual does not promise."""

import ctypes
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from drawn_fits import drawn_fit

from ipm_bayes._compiled import cached_kernel, notice_if_compiling, specialised
from ipm_bayes.errors import SamplingError
from ipm_bayes.groups import STRATA_AND_PARTS
from ipm_bayes.model.cells import Cells, evaluate_cells
from ipm_bayes.model.forms import FORMS
from ipm_bayes.model.parameters import VALUE_NAMES, Values
from ipm_bayes.results.fit import draws_of
from ipm_bayes.sampling.chain import Agreement
from ipm_bayes.sampling.compiled.equations import (
    OPTIONS,
    PARTS,
    compiled_equations,
    inlined,
    new_cells,
)
from ipm_bayes.sampling.posterior import Posterior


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


@pytest.mark.slow
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("side", ["model", "sweep"])
def test_a_density_that_is_not_finite_agrees_with_nothing(side, value):
    problem = draws_of(drawn_fit()).problem
    start = problem.space.start
    agreement = Agreement(Posterior(problem), problem.log_posterior, "")
    chain = SimpleNamespace(position=start, log_density=agreement._at_start)
    agreement.require(chain)
    if side == "model":
        agreement._log_densities = lambda _: np.array([0, value])
    else:
        chain.log_density = value
    with pytest.raises(SamplingError, match="density"):
        agreement.require(chain)


def test_other_peoples_compiled_code_keeps_numbas_own_cache():
    assert numba.core.dispatcher.FunctionCache is numba.core.caching.FunctionCache


def test_a_kernel_is_cached_until_one_of_its_sources_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def came_from_the_cache(source):
        kernel = cached_kernel([source])(doubled)
        assert kernel(2.0) == 4
        return bool(kernel.stats.cache_hits)

    assert [came_from_the_cache(source) for source in "aab"] == [False, True, False]


def doubled(x):
    return 2 * x

"""A fit holds each draw once, and still gives it both by name and in the wide variables."""

import pickle

import numpy as np
import pytest
import xarray as xr
from drawn_fits import drawn_fit
from ipm_bayes.results.wide_variables import named_in_place

from ipm_bayes.model.blocks import blocks_of, named_values
from ipm_bayes.results.fit import draws_of

BLOCKS = blocks_of(draws_of(drawn_fit()).problem.space)
WIDE = "province_normal"


@pytest.fixture
def sampled():
    rng = np.random.default_rng(1)
    draw = {True: rng.random, False: rng.standard_normal}
    return xr.Dataset(
        {
            b.name: (("chain", "draw", *b.dims), draw[b.is_beta]((2, 7, *b.indices.shape)))
            for b in BLOCKS
        }
    )


def assert_holds(posterior, original):
    for name, values in named_values(BLOCKS, original).items():
        np.testing.assert_allclose(posterior[name], values, rtol=1e-14)
    xr.testing.assert_allclose(posterior[list(original)], original, rtol=0, atol=1e-9)


def test_the_named_parameters_take_no_more_memory(sampled):
    original = sampled.copy(deep=True)
    posterior = named_in_place(BLOCKS, sampled)
    for block in BLOCKS:
        for name in block.parameters:
            assert np.shares_memory(posterior[name].to_numpy(), sampled[block.name].to_numpy())
    assert_holds(pickle.loads(pickle.dumps(posterior)), original)
    assert_holds(posterior.copy(deep=True), original)
    assert_holds(posterior, original)


@pytest.mark.parametrize(
    "key",
    [
        (0, 1, 1, 3),
        (..., -1),
        (1, slice(None, None, -2)),
        (slice(None), [5, 0, 5], 0, [9, 2]),
        (..., slice(4, 20, 3)),
        (slice(None), slice(0)),
        (xr.DataArray([0, 1], dims="pair"), xr.DataArray([6, 2], dims="pair")),
    ],
)
def test_any_part_of_a_wide_variable_can_be_read(sampled, key):
    expected = sampled[WIDE][key].copy()
    xr.testing.assert_allclose(named_in_place(BLOCKS, sampled)[WIDE][key], expected, atol=1e-9)


@pytest.mark.parametrize("far", [14.9, 40, -800])
def test_draws_that_round_to_the_end_of_their_range_are_not_lost(sampled, far):
    sampled[WIDE][0, 0] = far
    original = sampled.copy(deep=True)
    assert_holds(named_in_place(BLOCKS, sampled), original)


def test_draws_that_may_not_be_changed_are_copied(sampled):
    sampled[WIDE].to_numpy().flags.writeable = False
    original = sampled.copy(deep=True)
    assert_holds(named_in_place(BLOCKS, sampled), original)

"""Our R-hat and effective sample sizes are ArviZ's."""

import arviz as az
import numpy as np
import pytest
from scipy.signal import lfilter

from ipm_bayes.checks.convergence import convergence


def hard_draws(chains, length, rng):
    """By chain, draw and quantity: slow, alternating, apart, unequally wide, tied and rare."""
    noise = rng.normal(size=(9, chains, length))
    number = np.arange(chains)[:, None]
    quantities = [
        *(lfilter([1], [1, -memory], noise[at]) for at, memory in enumerate((0, 0.6, 0.995, -0.9))),
        noise[4] + number,
        noise[5] * (1 + number),
        noise[6].round(),
        np.exp(5 * noise[7]),
        noise[8] >= np.quantile(noise[8], 0.98),
    ]
    return np.dstack(quantities)


@pytest.mark.parametrize("shape", [(3, 2000), (2, 501), (1, 300), (4, 10), (2, 13), (3, 4)])
def test_they_equal_arvizs(shape):
    draws = hard_draws(*shape, np.random.default_rng(sum(shape)))
    found = convergence(draws)
    for number, one in enumerate(np.moveaxis(draws, -1, 0)):
        with np.errstate(divide="ignore", invalid="ignore"):
            expected = [
                az.rhat(one, method="rank") if len(one) > 1 else np.nan,
                az.ess(one, method="bulk"),
                az.ess(one, method="tail", prob=(0.05, 0.95)),
            ]
        np.testing.assert_allclose(found.iloc[number], np.ravel(expected), rtol=1e-8)


def test_they_are_missing_for_too_few_draws_and_for_draws_that_are_not_finite():
    draws = np.random.default_rng(0).normal(size=(2, 50, 3))
    draws[0, 0, :2] = np.nan, np.inf
    assert convergence(draws).isna().sum(axis=1).tolist() == [3, 3, 0]
    assert convergence(draws[:, :3]).isna().all(axis=None)

"""Posterior intervals of what is computed from the sums over couples."""

import numpy as np
import pytest

from ipm_bayes.couples.prep.codes import Tally
from ipm_bayes.couples.prep.measures import Totals, price, tally


def test_a_price_has_no_interval_if_any_draw_gains_nothing():
    sums = np.ones((5, 2, len(Tally)))
    sums[..., Tally.QALYS] = np.transpose([[1, 2, 4, 5, 10], [1, 2, 4, 5, -1]])
    estimate = Totals(sums, sums).estimate(price(tally(Tally.ART_YEARS), tally(Tally.QALYS)))
    ends = np.array([estimate["lower"], estimate["upper"]])
    assert ends[:, 0] == pytest.approx(np.quantile([1, 0.5, 0.25, 0.2, 0.1], [0.025, 0.975]))
    assert np.isnan(ends[:, 1]).all()

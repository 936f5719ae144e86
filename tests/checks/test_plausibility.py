"""Warnings on national values, and on provinces that pooling does not suit."""

import numpy as np
import pytest
from drawn_fits import drawn_fit
from short_fits import short_fit, table_of

from ipm_bayes.checks.linearised import whitened_prior
from ipm_bayes.checks.plausibility import _far_national_values, _unlike_provinces
from ipm_bayes.results.draws import Draws
from ipm_bayes.results.fit import draws_of

POPULATIONS = [(name, "population", "all", 1_000_000) for name in "ABC"]


def warnings_of(rows, priors=None):
    return short_fit(table_of(rows, POPULATIONS), priors=priors, iterations=1000).warnings[1:]


def test_separate_countries_are_told_not_to_pool():
    rows = [(p, "art_coverage", "all", v, 2000) for p, v in (("A", 0.8), ("B", 0.1), ("C", 0.75))]
    (warning,) = (text for text in warnings_of(rows) if "pooling" in text)
    assert "pooling expects, in art_coverage (" in warning
    assert "`ipm-bayes batch`" in warning
    assert "rows of 'B'" in warning
    assert not warnings_of(rows, {"art_coverage": {"between": 2}})


@pytest.mark.parametrize(("distance", "severities"), [(3, []), (5, ["remark"]), (-9, ["warning"])])
def test_a_national_value_far_from_its_prior_is_unusual_and_then_implausible(distance, severities):
    space = draws_of(drawn_fit()).problem.space
    distances = distance * (space.names == "national_inactive_women")
    found = list(_far_national_values(space, space.start, distances))
    assert [finding.severity for finding in found] == severities
    assert all(finding.concerns == "inactive_women" for finding in found)


@pytest.mark.parametrize("provinces", ["AB", "ABCDEFGHIJKL"])
def test_a_country_that_follows_the_priors_is_seldom_warned_of(provinces):
    """Each draw stands for a country that is measured exactly, which is the worst case."""
    draws = draws_of(drawn_fit(provinces=provinces, draws=50))
    space, alarms = draws.problem.space, 0
    distances = []
    for at in range(draws.count):
        one = Draws(draws.problem, {name: values[[at]] for name, values in draws.named.items()})
        centre, _, distance = whitened_prior(one)
        alarms += len([*_far_national_values(space, centre, distance)])
        alarms += len([*_unlike_provinces(space, distance)])
        distances.append(distance)
    assert np.std(distances) == pytest.approx(1, abs=0.02)  # 3 errors, with 14,000 values
    assert alarms <= 6  # two checks at 1% each expect 2 in 100

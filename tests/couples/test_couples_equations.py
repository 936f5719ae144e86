import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kenyan_couples import KENYA_INPUTS
from scipy import optimize, stats

from ipm_bayes.couples.equations import SOURCES, early_risk, sources_equations, within_risk
from ipm_bayes.couples.monte_carlo import evaluate, variance_explained
from ipm_bayes.couples.ranges import (
    EXTERNAL,
    SIX_SOURCES,
    Range,
    Ranges,
    binomial_range,
    default_ranges,
)

KENYA = {name: default.point for name, default in default_ranges().items()} | KENYA_INPUTS


def test_within_risk_matches_couples_simulated_act_by_act():
    rng, couples = np.random.default_rng(1), 200_000
    values = KENYA | {"acts_per_year": 100, "condom_use": 0.3, "art_coverage": 0.4}
    values["risk_per_act"] = 0.01
    circumcised = (rng.random(couples) < 0.541) & (rng.random(couples) < 0.792)
    per_act = 0.01 * np.where(circumcised, 0.42, 1) * np.where(rng.random(couples) < 0.4, 0.09, 1)
    infected = (rng.binomial(70, per_act) + rng.binomial(30, 0.2 * per_act)) > 0
    error = infected.std() / math.sqrt(couples)
    assert within_risk(values, 0.792) == pytest.approx(infected.mean(), abs=4 * error)


def test_early_risk_runs_through_both_stages_and_ignores_art():
    values = KENYA | {"condom_use": 0, "circumcised": 0, "acts_per_year": 365, "art_coverage": 1}
    assert early_risk(values) == pytest.approx(1 - 0.964**49 * 0.9992**134)


@given(
    incidence=st.floats(1e-6, 0.1),
    in_couples=st.floats(0.05, 1),
    discordant=st.floats(0, 0.3),
    art_coverage=st.floats(0, 1),
    acute_risk_per_act=st.floats(0, 0.5),
)
def test_outside_risk_is_the_root_that_a_search_finds(**changes):
    v = KENYA | changes
    total = (1 - v["prevalence"]) * v["incidence"]
    couples, negative = v["in_couples"] / 2, 1 - v["discordant"] - v["both_positive"]
    within, early = within_risk(v, v["circumcised_in_discordant"]), early_risk(v)

    def infections(x):
        one = 2 * x * (1 - x) * couples * negative
        pairs = couples * v["discordant"]
        single = total * (1 - v["in_couples"])
        return [one, 2 * x**2 * couples * negative, one * early, within * pairs, x * pairs, single]

    results = evaluate(SIX_SOURCES, v)
    if sum(infections(0)) > total:
        assert all(np.isnan(result) for result in results.values())
        return
    root = optimize.brentq(lambda x: sum(infections(x)) - total, 0, 1, xtol=1e-18)
    assert results["external_risk"] == pytest.approx(root, rel=1e-7)
    shares = [float(results[source]) for source in SOURCES]
    assert shares == pytest.approx(np.array(infections(root)) / total, rel=1e-6)
    assert sum(shares) == pytest.approx(1, abs=1e-12)


def test_a_tiny_incidence_loses_no_digits():
    results, _ = sources_equations(KENYA | {"incidence": 1e-15, "discordant": 0})
    assert sum(results[source] for source in SOURCES) == pytest.approx(1, abs=1e-13)


def test_an_outside_risk_above_one_is_no_solution():
    values = KENYA | {"incidence": 0.9, "prevalence": 0, "both_positive": 0.8}
    assert np.isnan(evaluate(SIX_SOURCES, values)["external_risk"])


@pytest.mark.parametrize("point", [0.2, 0.3, 0.7])
def test_quantiles_follow_scipy(point):
    quantiles = np.linspace(0, 1, 41)
    for analysis, expected in (
        (SIX_SOURCES, stats.triang((point - 0.2) / 0.5, 0.2, 0.5)),
        (EXTERNAL, stats.uniform(0.2, 0.5)),
    ):
        ranges = Ranges(analysis, {"A": dict.fromkeys(analysis.inputs, Range(point, 0.2, 0.7, ""))})
        values = ranges.at(quantiles[:, None])["incidence"]
        assert values == pytest.approx(expected.ppf(quantiles))


@pytest.mark.parametrize("positive", [0, 7, 40])
def test_binomial_ranges_are_exact(positive):
    expected = stats.binomtest(positive, 40).proportion_ci()
    assert binomial_range(positive / 40, 40)[1:3] == pytest.approx(tuple(expected))


def test_drivers_match_known_sobol_indices():
    a, b, c = np.random.default_rng(1).uniform(-1, 1, (3, 50_000))
    results = np.transpose([-a + 3 * b**2, np.ones_like(a)])
    shares, correlations = variance_explained(np.transpose([a, b, c]), results)
    assert shares[:, 0] == pytest.approx(np.array([1 / 3, 4 / 5, 0]) / (1 / 3 + 4 / 5), abs=0.012)
    assert correlations[0, 0] < -0.5
    assert np.isnan(shares[:, 1]).all()

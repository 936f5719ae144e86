"""Provinces around national values: the prior against its definition, and what it is for."""

import numpy as np
import pandas as pd
import pytest
from model_cases import problem_of, row, table
from scipy import stats
from scipy.special import logit

import ipm_bayes as ipm
from ipm_bayes.groups import CATEGORIES
from ipm_bayes.results.summary import STRATA_TO_CATEGORIES
from ipm_bayes.sampling.chain import Chain
from ipm_bayes.sampling.posterior import Posterior

ADULTS = {"A": 8e5, "B": 1.5e5, "C": 5e4}
SHARE = np.array([0.8, 0.15, 0.05])
DISTANCE = np.sqrt(1 - 2 * SHARE + (SHARE**2).sum())


def prior_draws(priors=None, pooling=True, adults=ADULTS, draws=4000):
    space = problem_of(table(adults=adults), priors=priors, pooling=pooling).space
    return space.named(space.draw_prior(np.random.default_rng(0), draws))


def assert_follows(values, distribution):
    assert stats.kstest(values.ravel(), distribution.cdf).pvalue > 0.001


def test_the_national_value_takes_the_stated_prior():
    draws = prior_draws()
    assert_follows(draws["national_married_men"], stats.beta(0.64 * 11, 0.36 * 11))
    assert_follows(draws["national_years_fsw"], stats.lognorm(0.35, scale=5.5))
    assert_follows(draws["national_prevalence_level"], stats.norm(0, 1.3))
    at_level_0 = logit(draws["national_discordant"]) - 0.85 * draws["national_prevalence_level"]
    assert_follows(at_level_0, stats.norm(logit(0.049), 0.25))


def test_provinces_scatter_around_it_by_between_and_their_size():
    draws = prior_draws({"years_fsw": {"between": 0.5}})
    level = draws["prevalence_level"] - draws["national_prevalence_level"]
    gaps = {
        0.6: level,
        0.3: logit(draws["married_men"]) - logit(draws["national_married_men"]),
        0.5: np.log(draws["years_fsw"] / draws["national_years_fsw"]),
        0.15: logit(draws["discordant"]) - logit(draws["national_discordant"]) - 0.85 * level,
    }
    for between, gap in gaps.items():
        assert_follows(gap / (between * DISTANCE), stats.norm())


@pytest.mark.parametrize(
    "options",
    [{"pooling": False}, {"adults": {"A": 1e6}}, {"priors": {"married_men": {"between": None}}}],
)
def test_without_pooling_each_province_takes_the_stated_prior(options):
    draws = prior_draws(**options)
    assert "national_married_men" not in draws
    assert_follows(draws["married_men"], stats.beta(0.64 * 11, 0.36 * 11))


def test_a_fixed_value_is_not_pooled_and_a_new_family_is():
    changes = {"size_msm": 0.01, "size_fsw": {"family": "beta", "centre": 0.01, "spread": 99}}
    between = ipm.read_priors(changes)["between"]
    assert np.isnan(between["size_msm"])
    assert between["size_fsw"] == 0.3


def test_an_assumed_prior_stays_assumed_when_only_its_between_changes():
    basis = ipm.read_priors({"never_married_men": {"between": 0.6}})["basis"]
    assert basis["never_married_men"] == "assumed; between set by the user"


def test_a_file_with_no_column_for_between_keeps_it():
    changes = pd.DataFrame({"parameter": ["size_fsw"], "family": "logitnormal", "centre": 0.02})
    assert ipm.read_priors(changes).loc["size_fsw", "between"] == 0.3
    assert np.isnan(ipm.read_priors(changes.assign(between=np.nan)).loc["size_fsw", "between"])


def test_pooling_must_be_true_or_false():
    for function in (ipm.fit, ipm.build_model):
        with pytest.raises(ipm.InputError, match="pooling is 'no'"):
            function(table(), pooling="no")


def test_draws_of_an_unpooled_model_are_not_taken_for_a_pooled_one():
    pooled, unpooled = (problem_of(table(adults=ADULTS), pooling=p) for p in (True, False))
    assert pooled.fingerprint != unpooled.fingerprint


def interval_widths(provinces, pooling, draws):
    """Of each category's national share, with one survey's evidence divided among provinces."""
    names = [f"P{number}" for number in range(provinces)]
    survey = [("prevalence", "men", 0.06, 6000), ("prevalence", "women", 0.1, 7200)]
    survey += [("art_coverage", "all", 0.6, 1200)]
    rows = [row(p, m, g, value, n=n / provinces) for p in names for m, g, value, n in survey]
    problem = problem_of(
        table(*rows, adults=dict.fromkeys(names, 6e6 / provinces)), pooling=pooling
    )
    chain = Chain(Posterior(problem), problem.space.start, np.random.default_rng(1))
    chain.advance(720, tune=True)
    infections = problem.cells(problem.space.named(chain.draws(draws, 5))).new_infections
    by_category = infections.sum(axis=1) @ STRATA_TO_CATEGORIES
    lower, upper = np.quantile(by_category.T / by_category.sum(axis=1), [0.025, 0.975], axis=1)
    return pd.Series(upper - lower, CATEGORIES)


@pytest.mark.slow
def test_dividing_the_evidence_among_provinces_leaves_national_intervals_as_wide():
    main = ["unions", "never_married_men", "never_married_women", "fsw"]
    whole = interval_widths(1, True, 10_000)
    assert (interval_widths(12, True, 4000) / whole)[main].between(0.75, 1.25).all()
    assert (interval_widths(12, False, 1000) / whole)[main].min() < 0.75

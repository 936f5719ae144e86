"""Posteriors against closed forms, quadrature and the PyMC models' own density."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from ipm_bayes import FitWarning, InputError, couples
from ipm_bayes._compat import groups_of

BIOLOGY = {
    "risk_per_act": 0.00115,
    "acts_per_year": 99.6,
    "condom_efficacy": 0.8,
    "circumcision_efficacy": 0.58,
}


def copies(model, country, names, **columns):
    row = couples.published_table(model).query("country == @country")
    return pd.concat([row] * len(names), ignore_index=True).assign(country=names, **columns)


def assert_follows(result, country, quantity, cdf):
    """Kolmogorov-Smirnov at the 0.1% level, for as many draws as are effectively independent."""
    ess = result.diagnostics().set_index(["country", "quantity"])["ess_bulk"][country, quantity]
    distance = stats.kstest(result.draws(quantity)[country], cdf).statistic
    assert distance < 1.95 / np.sqrt(ess)


@pytest.fixture(scope="module")
def external():
    names = ["few", "some", "many", "weighted", "untimed", "uncounted"]
    flat = {"woman_positive_lower": 0, "woman_positive_upper": 1}
    table = copies("external", "Kenya", names, incidence_lower=0, incidence_upper=0.2, **flat)
    counts = pd.DataFrame(
        {
            "country": names[:-1],
            "couples_woman_positive": [3, 30, 3000, 0.9, None],
            "couples_man_positive": [7, 70, 7000, 1.9, None],
            "unlinked_infections": [2, 20, 2000, 0.9, 5],
            "linked_infections": [None, None, None, None, 15],
            "person_years": [200, 2000, 200_000, 200, None],
        }
    )
    return couples.external_share(table, counts=counts, parameters=BIOLOGY, seed=1, progress=False)


@pytest.mark.parametrize(
    ("country", "women", "men", "unlinked", "years"),
    [
        ("few", 3, 7, 2, 200),
        ("some", 30, 70, 20, 2000),
        ("many", 3000, 7000, 2000, 200_000),
        ("weighted", 0.9, 1.9, 0.9, 200),
    ],
)
@pytest.mark.slow
def test_flat_ranges_give_beta_and_gamma_posteriors(external, country, women, men, unlinked, years):
    assert_follows(external, country, "woman_positive", stats.beta(1 + women, 1 + men).cdf)
    assert_follows(external, country, "incidence", stats.gamma(1 + unlinked, scale=1 / years).cdf)
    assert_follows(external, country, "circumcised", stats.uniform(0.6239, 0.8944 - 0.6239).cdf)


@pytest.mark.slow
def test_linked_and_unlinked_alone_match_importance_sampling(external):
    prior = groups_of(external.idata)["prior"]["external_share"].sel(country="untimed").values
    share = np.sort(prior.ravel())
    weights = np.cumsum(stats.binom.pmf(5, 20, share))
    assert_follows(
        external, "untimed", "external_share", lambda x: np.interp(x, share, weights / weights[-1])
    )


@pytest.mark.slow
def test_intervals_narrow_as_counts_grow(external):
    rows = external.summary().query("quantity == 'external_share'").set_index("country")
    widths = (rows["upper"] - rows["lower"])[["uncounted", "few", "some", "many"]].to_numpy()
    assert (widths[1:] < widths[:-1] / 2).all()


@pytest.mark.slow
def test_the_posterior_is_for_arviz(external, tmp_path):
    import arviz as az

    assert external.converged
    assert "uncounted" not in set(external.diagnostics()["country"])
    assert az.rhat(external.idata, var_names=["external_share"])["external_share"].max() < 1.01
    external.save(tmp_path / "a.nc")
    with xr.open_datatree(tmp_path / "a.nc") as saved:
        assert saved["posterior"]["external_share"].shape == (10, 1000, 6)
        assert saved["observed_data"]["couples_man_positive"].sel(country="weighted") == 1.9


@pytest.mark.slow
def test_six_sources_with_couples_by_status_give_a_beta_posterior():
    # A triangle from 0 that peaks at 0 is Beta(1, 2). Full ART leaves every draw a solution.
    parameters = {"discordant": (0, 0, 1), "both_positive": 0, "art_coverage": 1}
    parameters |= {"art_efficacy": 1, "woman_positive": (1, 0, 1)}
    counts = {"couples_both_negative": 90, "couples_both_positive": 0}
    counts |= {"couples_woman_positive": 4, "couples_man_positive": 6}
    with pytest.warns(FitWarning, match="couples_both_positive cannot move"):
        result = couples.incidence_sources(
            copies("sources", "Kenya", ["A"]),
            counts=pd.DataFrame([{"country": "a", **counts}]),
            parameters=parameters,
            draws=4000,
            seed=1,
            progress=False,
        )
    assert_follows(result, "A", "discordant", stats.beta(1 + 10, 2 + 90).cdf)
    assert_follows(result, "A", "woman_positive", stats.beta(2 + 4, 1 + 6).cdf)


@pytest.mark.slow
def test_a_cohort_near_the_edge_of_no_solution_matches_importance_sampling():
    table = copies("sources", "Malawi", ["Malawi"])
    cohort = {"linked_infections": 50, "unlinked_infections": 0, "person_years": 500}
    counts = pd.DataFrame([{"country": "Malawi", **cohort}])
    result = couples.incidence_sources(table, counts=counts, draws=4000, seed=1, progress=False)
    prior = couples.incidence_sources(table, draws=100_000, seed=2)
    within, outside = (prior.draws(q)["Malawi"].dropna() for q in ("within_risk", "external_risk"))
    weights = stats.poisson.pmf(50, 500 * within) * stats.poisson.pmf(0, 500 * outside)
    order = np.argsort(outside.to_numpy())
    cdf = np.cumsum(weights[order]) / weights.sum()
    assert_follows(
        result, "Malawi", "external_risk", lambda x: np.interp(x, outside.to_numpy()[order], cdf)
    )
    assert np.allclose(result.summary()["mean"].iloc[2:8].sum(), 1)


def test_counts_outside_the_ranges_and_short_chains_are_warned_of():
    cohort = {"linked_infections": 84, "unlinked_infections": 26, "person_years": 4900}
    counts = pd.DataFrame([{"country": "Kenya", **cohort}])
    with pytest.warns(FitWarning) as caught:
        result = couples.external_share(counts=counts, draws=95, seed=1, progress=False)
    conflict, short = (str(warning.message) for warning in caught)
    assert "Kenya: linked_infections is 84" in conflict
    assert "did not converge for Kenya" in short
    assert result.warnings == (conflict, short)
    assert not result.converged


def test_impossible_counts_are_refused():
    counts = pd.DataFrame({"country": ["Kenya"], "couples_woman_positive": 3})
    counts["couples_man_positive"] = 1
    with pytest.raises(InputError, match="Kenya: hardly any draw"):
        couples.external_share(counts=counts, parameters={"woman_positive": 1}, draws=10)

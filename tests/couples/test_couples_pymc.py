"""The PyMC models, run without compiling: the same prior and likelihood as the NumPy path."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pytensor.compile.mode import Mode
from scipy import stats

from ipm_bayes import couples
from ipm_bayes._compat import groups_of
from ipm_bayes.couples.counts import observations, read_counts
from ipm_bayes.couples.posterior import log_likelihood
from ipm_bayes.couples.ranges import ANALYSES
from ipm_bayes.couples.reading import Messages, read_ranges

pytestmark = pytest.mark.slow

UNCOMPILED = Mode(linker="py", optimizer=None)
MODELS = {"external": couples.external_share_model, "sources": couples.incidence_sources_model}
COUNTS = pd.DataFrame(
    {
        "country": ["Malawi", "Kenya"],
        "couples_both_negative": [85, 91.5],
        "couples_both_positive": [6, 3.2],
        "couples_woman_positive": [4, 3.4],
        "couples_man_positive": [5, 2.6],
        "linked_infections": [9, 12.7],
        "unlinked_infections": [1, 0],
        "person_years": [100, None],
    }
)


@pytest.mark.parametrize(
    ("name", "run", "quantity"),
    [
        ("external", couples.external_share, "external_share"),
        ("sources", couples.incidence_sources, "discordant_within"),
    ],
)
def test_prior_draws_are_the_monte_carlo_analysis(name, run, quantity):
    with MODELS[name]():
        idata = pm.sample_prior_predictive(
            400, var_names=[quantity], random_seed=1, compile_kwargs={"mode": UNCOMPILED}
        )
    drawn, expected = groups_of(idata)["prior"][quantity], run(seed=1).draws(quantity)
    assert drawn.dims == ("chain", "draw", "country")
    for country in expected:
        sample = drawn.sel(country=country).values[0]
        test = stats.ks_2samp(sample, expected[country], nan_policy="omit", method="asymp")
        assert test.pvalue > 0.001 / expected.shape[1]
    assert np.isnan(drawn).mean() == pytest.approx(expected.isna().to_numpy().mean(), abs=0.005)


@pytest.mark.parametrize("name", MODELS)
def test_the_model_has_the_samplers_likelihood(name):
    model = MODELS[name](counts=COUNTS)
    ranges, _ = read_ranges(ANALYSES[name], None, None, Messages())
    counts = read_counts(COUNTS, ranges, Messages())
    kinds = observations(counts, ranges.analysis)
    counted = [ranges.countries.index(country) for country in counts.index]
    density = model.compile_fn(model.datalogp, inputs=model.value_vars, mode=UNCOMPILED)
    rng, found = np.random.default_rng(1), []
    for _ in range(30):
        quantiles = rng.random((len(ranges.countries), len(ranges.analysis.inputs)))
        expected = log_likelihood(ranges.only(list(counts.index)), kinds, quantiles[counted]).sum()
        with np.errstate(divide="ignore"):
            found.append(density({"quantile_interval__": np.log(quantiles / (1 - quantiles))}))
        assert found[-1] == pytest.approx(expected)
    assert np.isinf(found).any() == (name == "sources")


def test_simulated_counts_keep_their_totals_and_rates():
    model = couples.external_share_model(counts=COUNTS)
    names = ("discordant_by_sex", "linked_infections", "within_risk")
    by_sex, linked, within = pm.draw([model[n] for n in names], 300, 1, mode=UNCOMPILED)
    assert np.allclose(by_sex.sum(axis=-1), [6, 9])
    expected = 100 * within[:, model.coords["country"].index("Malawi")].mean()
    assert linked.mean() == pytest.approx(expected, abs=4 * np.sqrt(expected / 300))

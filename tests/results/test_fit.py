import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from hypothesis.strategies import floats, just
from model_cases import malawi_with, problem_of, row, table
from short_fits import short_fit

import ipm_bayes as ipm
from ipm_bayes._compat import groups_of
from ipm_bayes._intervals import summarise
from ipm_bayes.checks.conflict import conflicting_totals
from ipm_bayes.checks.convergence import convergence
from ipm_bayes.results.findings import has_converged


def test_the_summary_is_of_the_stored_draws(malawi_fit):
    draws = groups_of(malawi_fit.idata)["posterior"]["new_infections"]
    assert draws.dims == ("chain", "draw", "province", "group")
    share = draws.sel(group="fsw").sum("province") / draws.sum(["province", "group"])
    summary = malawi_fit.summary("category", "share").set_index(["province", "group"])
    expected = [share.mean(), *np.quantile(share, [0.5, 0.025, 0.975])]
    got = summary.loc[("national", "fsw"), ["mean", "median", "lower", "upper"]]
    np.testing.assert_allclose(got.to_numpy(float), expected)


def test_every_level_adds_up(malawi_fit):
    means = malawi_fit.summary().pivot_table("mean", ["province", "level"], "quantity", "sum")
    np.testing.assert_allclose(means["share"], 1)
    totals = means["new_infections"].unstack()
    np.testing.assert_allclose(totals.drop(index="national").sum(), totals.loc["national", "all"])
    men = malawi_fit.summary("sex", "population").query("province == 'Northern' and group == 'men'")
    assert men["mean"].item() == pytest.approx(483_110)


def test_a_summary_can_be_changed_without_changing_the_fit(malawi_fit):
    summary = malawi_fit.summary()
    summary["mean"] = 0.0
    assert malawi_fit.summary()["mean"].max() > 0
    with pytest.raises(ipm.InputError, match="Did you mean 'category'"):
        malawi_fit.summary("categories")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy's, where all draws are missing
@given(arrays(float, array_shapes(max_dims=3), elements=floats(-1e6, 1e6) | just(np.nan)))
def test_summaries_equal_numpys(draws):
    expected = [np.nanmean(draws, axis=0), *np.nanquantile(draws, [0.5, 0.025, 0.975], axis=0)]
    np.testing.assert_allclose(list(summarise(draws).values()), expected, atol=1e-6)


def test_diagnostics_tell_mixed_from_separate_and_stuck_chains():
    draws = np.random.default_rng(0).normal(size=(3, 1000, 4))
    draws[0, :, 1] += 1
    draws[:, :, 2] = np.arange(3)[:, None]
    draws[:, :, 3] = 0
    assert has_converged(convergence(draws)).tolist() == [True, False, False, True]


def test_one_chain_is_never_called_converged_and_the_warning_is_issued():
    with pytest.warns(ipm.FitWarning, match="at least two chains"):
        fit = ipm.fit(table(), chains=1, iterations=500, progress=False)
    assert not fit.converged
    with pytest.warns(ipm.FitWarning):
        again = ipm.fit(table(), chains=1, iterations=500, seed=fit.settings.seed, progress=False)
    pd.testing.assert_frame_equal(again.summary(), fit.summary())


def test_malawi_needs_no_warning(malawi_fit):
    assert malawi_fit.converged
    assert malawi_fit.warnings == ()


def test_an_implausible_incidence_is_flagged():
    fit = short_fit(table(row("A", "new_infections", "all", 9_000)))
    assert any("incidence among all adults is above 5%" in warning for warning in fit.warnings)


def test_totals_that_are_each_a_little_low_conflict_together():
    adults = {f"P{number}": 100_000 for number in range(12)}
    rows = [row(name, "prevalence", "all", 0.1, n=2000) for name in adults]
    rows += [row(name, "new_infections", "all", 150) for name in adults]
    # Pooled provinces err together, so their sum says little more than one of them does.
    problem = problem_of(table(*rows, adults=adults), "paper")
    ((finding, named),) = conflicting_totals(problem, seed=2)
    assert "sum of 1,800 new infections conflicts" in finding.cause
    assert len(named) == 12


def test_one_conflicting_province_is_named():
    regions = ("Northern", "all", 14_000), ("Central", "all", 9_466), ("Southern", "all", 18_639)
    (cause,) = short_fit(malawi_with(*regions)).findings().query("check == 'conflict'")["cause"]
    assert "Northern: new_infections of all is 14,000" in cause


def test_a_province_name_stays_text_in_a_notebook():
    page = short_fit(table(adults={"<b>x</b>": 100_000}), iterations=500)._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>" not in page

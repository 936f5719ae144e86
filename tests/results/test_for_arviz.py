"""`Fit.to_arviz` and `Fit.idata`, in the hands of ArviZ and PyMC."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from drawn_fits import drawn_fit
from model_cases import every_kind_of_row
from short_fits import short_fit, table_of

import ipm_bayes as ipm
from ipm_bayes._compat import groups_of
from ipm_bayes.checks.convergence import convergence
from ipm_bayes.model.blocks import blocks_of, by_name, with_wide_variables
from ipm_bayes.results.fit import draws_of, groups_in
from ipm_bayes.results.scale import SCALE_FACTORS


@pytest.fixture(scope="module")
def idata(malawi_fit):
    return malawi_fit.to_arviz()


def test_arvizs_summary_has_the_shares_and_diagnostics_of_the_fit(malawi_fit, idata):
    table = az.summary(idata, var_names=["national_share"], round_to="none")
    national = "province == 'national' and quantity == 'share'"
    means = malawi_fit.summary("category").query(national)["mean"]
    np.testing.assert_allclose(table["mean"], means)
    ours = malawi_fit.diagnostics().query(national)
    np.testing.assert_allclose(table[["r_hat", "ess_bulk"]], ours[["r_hat", "ess_bulk"]])
    tails = az.ess(idata, var_names=["national_share"], method="tail", prob=(0.05, 0.95))
    np.testing.assert_allclose(tails["national_share"], ours["ess_tail"])
    results = ["national_share", "national_new_infections", *SCALE_FACTORS]
    assert set(idata["posterior"].data_vars) == {*results, *draws_of(malawi_fit).named}


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_plots_it_and_leaves_rows_out(malawi_fit, idata):
    plt.switch_backend("agg")
    az.plot_trace(idata, var_names=["national_new_infections"])
    predictive = getattr(az, "plot_ppc_dist", None) or az.plot_ppc
    predictive(idata, var_names=["prevalence"])
    assert [len(plt.figure(number).axes[0].lines) > 1 for number in plt.get_fignums()[-2:]] == [
        True
    ] * 2
    plt.close("all")
    whole = az.loo(malawi_fit.to_arviz(by_measure=False), pointwise=True).pareto_k
    part = az.loo(idata, var_name="prevalence", pointwise=True).pareto_k
    assert whole.size == len(draws_of(malawi_fit).problem.observations)
    np.testing.assert_allclose(whole.sel(inputs_row=part["prevalence_row"]), part)


@pytest.mark.slow
@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize("equations", ["revised", "paper"])
def test_every_kind_of_row_has_pymcs_likelihood_and_is_predicted_on_its_own_scale(equations):
    fit = short_fit(every_kind_of_row(), equations, iterations=1000)
    ours = fit.to_arviz(by_measure=False)
    few = fit.idata.sel(draw=[0, 70])
    options = {"model": fit.model(), "extend_inferencedata": False, "progressbar": False}
    theirs = pm.compute_log_likelihood(few, **options)["observed"]
    np.testing.assert_allclose(
        ours["log_likelihood"]["inputs"].sel(draw=[0, 70]), theirs, atol=1e-6
    )

    rows = ipm.check_inputs(fit).sort_index()
    np.testing.assert_array_equal(ours["observed_data"]["inputs"], rows["observed"])
    predicted = ours["posterior_predictive"]["inputs"][0]
    # A lognormal's mean is a little above its median, which is the fitted value.
    error = 5 * predicted.std("draw") / predicted.sizes["draw"] ** 0.5 + 0.1 * rows["fitted"].values
    assert (abs(predicted.mean("draw") - rows["fitted"].values) <= error).all()


@pytest.mark.slow
def test_populations_alone_give_only_a_posterior():
    assert list(groups_of(short_fit(table_of([]), iterations=200).to_arviz())) == ["posterior"]


@pytest.mark.parametrize("value", [0.0, 1e-30, 0.3, 1.0])
def test_pymcs_variables_give_the_parameters_back_even_at_the_ends_of_their_range(value):
    fit = drawn_fit()
    posterior, blocks = groups_in(fit)["posterior"], blocks_of(draws_of(fit).problem.space)
    posterior["size_fsw"][0, 0] = value
    wide = with_wide_variables(blocks, posterior)
    assert all(np.isfinite(wide[block.name]).all() for block in blocks)
    for name, values in by_name(blocks, wide).items():
        np.testing.assert_allclose(values, posterior[name], rtol=1e-12)


def test_diagnostics_are_missing_for_too_few_draws_and_for_draws_that_are_not_finite():
    draws = np.random.default_rng(0).normal(size=(2, 50, 3))
    draws[0, 0, :2] = np.nan, np.inf
    assert convergence(draws).isna().sum(axis=1).tolist() == [3, 3, 0]
    assert convergence(draws[:, :3]).isna().all(axis=None)

"""Draws that a user sampled in PyMC become a fit."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from model_cases import row, table
from report_cases import section, words
from scipy import stats

import ipm_bayes as ipm
from ipm_bayes._compat import container, groups_of

TABLE = table(row("A", "prevalence", "fsw", 0.4, n=50), adults={"A": 100_000, "B": 50_000})
# Nearly all are fixed, as the whole gradient takes minutes to compile.
FIXED = ipm.read_priors(None, "paper")["centre"].drop(["art_rr", "prevalence_fsw"]).to_dict()
SAMPLING = {"progressbar": False, "compute_convergence_checks": False, "cores": 1, "random_seed": 1}
SKIPPED = r"were skipped.*\(bias, trial and wary\)"
pytestmark = [
    pytest.mark.slow,
    # The compilers warn of their own speed, and NUTS overflows while it looks for a step size.
    pytest.mark.filterwarnings("ignore::numba.NumbaWarning", "ignore::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::UserWarning:pytensor"),
]


def extended_model(frame=TABLE, priors=None):
    with ipm.build_model(frame, "paper", FIXED | (priors or {})) as model:
        model.add_coord("study", ["Mwanza", "Rakai"])
        pm.Normal("bias", dims="study")
        pm.Binomial("trial", n=100, p=model["art_rr"], observed=30)
        pm.Potential("wary", 10 * pm.math.log(1 - model["art_rr"]))
    return model


@pytest.fixture(scope="module")
def sampled():
    model = extended_model()
    kept = [variable.name for variable in model.free_RVs] + ["new_infections"]
    return pm.sample(1500, tune=500, chains=2, model=model, var_names=kept, **SAMPLING), model


@pytest.fixture(scope="module")
def fit(sampled):
    with pytest.warns(ipm.FitWarning, match=SKIPPED):
        return ipm.from_pymc(*sampled)


def with_posterior(idata, change):
    groups = groups_of(idata)
    return container(groups | {"posterior": change(groups["posterior"])})


def test_the_results_follow_the_added_terms(fit, sampled):
    assert fit.converged, fit.verdict
    assert fit.added_terms == ("bias", "trial", "wary")
    exact = stats.beta(2.7 + 30, 27.3 + 70 + 10)
    ess = fit.diagnostics().set_index("quantity").loc["art_rr", "ess_bulk"]
    art_rr = float(fit.idata["posterior"]["art_rr"].mean())
    assert art_rr == pytest.approx(exact.mean(), abs=4 * exact.std() / ess**0.5)

    by_pymc = groups_of(sampled[0])["posterior"]["new_infections"].sum("province")
    summary = fit.summary("group", "new_infections").query("province == 'national'")
    np.testing.assert_allclose(summary["mean"], by_pymc.mean(["chain", "draw"]), rtol=1e-9)


@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")
def test_it_saves_and_loads_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = ipm.load(tmp_path / "fit.nc")
    for name in ("added_terms", "warnings", "settings"):
        assert getattr(loaded, name) == getattr(fit, name)
    for name, group in groups_of(fit.idata).items():
        xr.testing.assert_equal(groups_of(loaded.idata)[name], group)
    assert loaded.idata["observed_data"]["trial"].item() == 30
    for result in (
        ipm.Fit.diagnostics,
        ipm.narrowing,
        ipm.prior_influence,
        ipm.measure_next,
        lambda each: ipm.who_transmits(each).summary(),
        lambda each: ipm.what_if(each, art_coverage=0.9).summary(),
    ):
        assert len(result(fit))
        pd.testing.assert_frame_equal(result(loaded), result(fit))


def test_whatever_needs_the_added_terms_says_so(fit, tmp_path):
    with pytest.warns(ipm.FitWarning, match=SKIPPED):
        assert ipm.check_inputs(fit).empty
    with pytest.raises(ipm.InputError, match=SKIPPED):
        ipm.plots.inputs_against_fit(fit)
    with pytest.warns(ipm.FitWarning, match="lacks the terms"):
        fit.model()
    ipm.write_report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for name in ("trust", "inputs"):
        assert " skipped, because " in words(section(page, name))
    assert "added terms: bias, trial and wary" in words(section(page, "settings"))
    assert "only populations" not in page
    assert "The checks pass" not in page


def test_an_added_variable_that_is_stuck_spoils_convergence(sampled, tmp_path):
    idata = with_posterior(sampled[0], lambda p: p.assign(bias=p["bias"] + 5 * p["chain"]))
    with pytest.warns(ipm.FitWarning) as caught:
        stuck = ipm.from_pymc(idata, sampled[1])
    assert not stuck.converged
    assert "bias[" in str(caught[0].message)
    ipm.write_report(stuck, tmp_path / "report.html")
    assert "Do not use these results" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")
def test_the_free_variables_are_enough(fit, sampled):
    idata, model = sampled
    bare = groups_of(idata)["posterior"][[variable.name for variable in model.free_RVs]]
    again = ipm.from_pymc(container({"posterior": bare}), model)
    pd.testing.assert_frame_equal(again.summary(), fit.summary())


def test_draws_of_another_model_are_refused(sampled):
    idata, model = sampled
    other_row = TABLE.replace({"estimate": {0.4: 0.3}})
    other_adults = TABLE.replace({"estimate": {48_000: 40_000}})
    for given, message in (
        ((idata, ipm.build_model(TABLE, "paper", FIXED)), "Only one of .* observes trial"),
        ((idata, extended_model(other_row)), "another input table"),
        ((idata, extended_model(other_adults)), "another input table"),
        (
            (container({"posterior": groups_of(idata)["posterior"]}), extended_model(other_adults)),
            "new_infections are not",
        ),
        ((idata, extended_model(priors={"survival_untreated": 3})), "other priors"),
        ((idata, extended_model(TABLE.replace({"B": "C"}))), "differ in their 'province'"),
        ((with_posterior(idata, lambda p: p.drop_vars("bias")), model), "lacks .* bias"),
        ((with_posterior(idata, lambda p: p.isel(draw=[0, 1])), model), "at least 10"),
        ((idata, pm.do(model, {"art_rr": 0.1})), r"pm\.do"),
        ((model, idata), "build_model"),
        ((groups_of(idata)["posterior"], model), "what pm.sample returned"),
    ):
        with pytest.raises(ipm.InputError, match=message):
            ipm.from_pymc(*given)


def test_a_potential_that_was_not_sampled_is_warned_of(sampled):
    with extended_model() as model:
        pm.Potential("late", -20 * model["art_rr"])
    with pytest.warns(ipm.FitWarning):
        assert "is not this model's" in ipm.from_pymc(sampled[0], model).warnings[0]


@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")
def test_a_posterior_that_was_thinned_by_itself_keeps_its_labels(sampled, tmp_path):
    idata = with_posterior(
        sampled[0], lambda p: p.isel(chain=[1], draw=slice(5, None, 7)).transpose()
    )
    ipm.from_pymc(idata, sampled[1]).save(tmp_path / "fit.nc")
    loaded = ipm.load(tmp_path / "fit.nc")
    assert not any("not this model's" in warning for warning in loaded.warnings)
    kept, given = (groups_of(each)["posterior"]["new_infections"] for each in (loaded.idata, idata))
    xr.testing.assert_allclose(kept, given.transpose(*kept.dims))


def test_a_model_with_nothing_added_gets_every_check():
    frame = table(
        row("A", "prevalence", "all", 0.02, n=5000), row("A", "new_infections", "all", 9000)
    )
    with pytensor.config.change_flags(mode="FAST_COMPILE"), ipm.build_model(frame) as model:
        free = [variable.name for variable in model.free_RVs]
        idata = pm.sample(
            100, tune=200, chains=2, step=ipm.Metropolis(), var_names=free, **SAMPLING
        )
    with pytest.warns(ipm.FitWarning) as caught:
        fit = ipm.from_pymc(idata, model)
    assert any("conflicts with the other inputs" in str(warning.message) for warning in caught)
    assert fit.added_terms == ()
    assert ipm.check_inputs(fit)["conflict"].any()
    assert fit.summary("all", "new_infections")["mean"][0] == pytest.approx(9000)

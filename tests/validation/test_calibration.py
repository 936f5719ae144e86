"""Simulation-based calibration, at a small size. `benchmarks/calibration.py` is the full one."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from model_cases import problem_of
from scipy import stats
from short_fits import table_of

import ipm_bayes as ipm
from ipm_bayes.groups import YEARS_PARAMETER_OF
from ipm_bayes.outputs.validation_plots import calibration_ranks, calibration_summary
from ipm_bayes.validation import calibration
from ipm_bayes.validation.calibration import (
    DESIGNS,
    Calibration,
    calibrate,
    design_named,
    uniformity,
)

QUICK = {"seed": 1, "burn_in": 280, "thin": 5, "cores": 1, "progress": False}
ONE_PROVINCE = table_of([("A", "prevalence", "all", 0.1, 900.5), ("A", "new_infections", "all", 1)])


@pytest.mark.parametrize("equations", ["revised", "paper"])
@pytest.mark.slow
def test_the_default_sampler_passes_with_all_its_moves_in_use(equations):
    """The designs have the same quantities, so their tables can be pooled."""
    runs = [
        calibrate(name, equations, tables=3, **QUICK | {"seed": seed})
        for seed, name in enumerate(DESIGNS)
    ]
    moves = pd.concat(run.moves for run in runs)
    assert (moves["total_ridge"] > 0).all()
    unused = "trade" if equations == "revised" else "national_shift"
    assert (moves.drop(columns=unused) > 0).any().all()
    assert uniformity(pd.concat(run.quantiles for run in runs))["uniform"].all()


def with_wide_priors(plant_fault):
    """The fault moves a parameter by the square of its log sd, so wide priors need few tables."""
    priors = {name: {"spread": 1.0} for name in YEARS_PARAMETER_OF.values()}
    options = QUICK | {"tables": 24, "burn_in": 100, "plant_fault": plant_fault}
    return calibrate(ONE_PROVINCE, "paper", priors, **options)


@pytest.fixture(scope="module")
def faulty():
    return with_wide_priors(plant_fault=True)


@pytest.mark.slow
def test_a_missing_jacobian_fails(faulty):
    assert with_wide_priors(plant_fault=False).passed
    assert not faulty.passed
    assert "FAILED" in repr(faulty)
    assert faulty.summary()["bias"][0] < 0


def test_the_planted_fault_is_exactly_the_missing_jacobian():
    space = problem_of(design_named("national_total"), pooling=False).space
    positions = space.draw_prior(np.random.default_rng(1), 5)
    logged = (space.priors["family"][space.names] == "lognormal").to_numpy()
    sound, faulty = (
        s.prior.log_densities(positions) for s in (space, calibration.without_jacobian(space))
    )
    assert np.ptp(sound - positions * logged - faulty, axis=0).max() < 1e-9


@pytest.mark.slow
def test_a_sampler_that_ignores_the_data_fails(monkeypatch):
    sound = calibration.Posterior
    monkeypatch.setattr(calibration, "Posterior", lambda p: sound(replace(p, observations=[])))
    result = calibrate(ONE_PROVINCE, tables=20, **QUICK | {"burn_in": 40})
    assert result.summary().set_index("quantity")["p_value"]["log likelihood"] < 1e-6


def test_a_trial_that_fails_is_not_dropped(monkeypatch):
    monkeypatch.setattr(calibration, "simulated", lambda *_: 1 / 0)
    with pytest.raises(ipm.SamplingError, match="Table 0 of seed 1 failed"):
        calibrate(tables=2, **QUICK)


@pytest.mark.slow
def test_processes_give_the_same_ranks():
    options = QUICK | {"tables": 3, "burn_in": 60, "thin": 1}
    one, two = (calibrate(ONE_PROVINCE, **options | {"cores": n}).quantiles for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_uniform_quantiles_are_rejected_no_more_often_than_they_should_be():
    p_values = uniformity(pd.DataFrame(np.random.default_rng(1).random((30, 1000))))["p_value"]
    assert 0.02 < (p_values < 0.05).mean() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 1000)


@pytest.mark.parametrize(("bias", "spread"), [(0.3, 1.0), (0.0, 1.25), (0.0, 0.8)])
def test_five_hundred_tables_show_a_modest_fault(bias, spread):
    scores = np.random.default_rng(1).normal(size=(500, 140))
    scores[:, 7] = scores[:, 7] * spread - bias
    result = Calibration(pd.DataFrame(stats.norm.cdf(scores)), pd.DataFrame(), 1)
    assert not result.passed
    worst = result.summary().iloc[0]
    assert worst["quantity"] == 7
    assert [worst["bias"], worst["spread"]] == pytest.approx([bias, spread], abs=0.13)


@pytest.mark.slow
def test_plots_draw_on_the_given_axes(faulty):
    left, right = Figure().subplots(1, 2)
    assert calibration_ranks(faulty, "infections", left) is left
    assert sum(bar.get_height() for bar in left.containers[0]) == 24
    assert calibration_summary(faulty, right) is right
    assert sum(len(line.get_xdata()) > 0 for line in right.lines) == faulty.quantiles.shape[1]
    assert calibration_ranks(faulty).get_title() == faulty.summary()["quantity"][0]
    plt.close()


@pytest.mark.parametrize("tables", [5, 100])
def test_a_pass_on_few_tables_says_that_it_shows_little(tables):
    even = pd.DataFrame({"infections": (np.arange(tables) + 0.5) / tables})
    shown = repr(Calibration(even, pd.DataFrame(), 1))
    assert "passed" in shown
    assert ("would miss most faults" in shown) == (tables == 5)


def test_bad_arguments_are_refused():
    for plot in (calibration_ranks, calibration_summary):
        with pytest.raises(ipm.InputError, match="A calibration is needed, not a str"):
            plot("fit.nc")
    with pytest.raises(ipm.InputError, match="Did you mean 'totals_by_sex'"):
        calibrate("total_by_sex")
    with pytest.raises(ipm.InputError, match="no rows but populations"):
        calibrate(table_of([]))

"""Calibration, against the individual simulation and against importance sampling."""

from dataclasses import replace
from functools import partial
from unittest.mock import Mock, patch

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ipm_bayes import FitWarning, InputError
from ipm_bayes._compat import container, groups_of
from ipm_bayes.cli import main
from ipm_bayes.couples import prep
from ipm_bayes.couples.prep.calibration import calibration_warnings
from ipm_bayes.couples.prep.expected import CELLS, RANGES, expected_rates
from ipm_bayes.outputs import prep_plots

pytestmark = pytest.mark.slow

NAMES = list(RANGES)
LOW, HIGH = np.array(list(RANGES.values())).T
TRUTH = dict(zip(NAMES, [0.0007, 1.8, 15, 1.0, 1.8], strict=True))
QUICK = {"couples": 20_000, "seed": 1, "progress": False}


def study(values, couples, seed):
    """What a two-year study of simulated couples would observe."""
    lives = prep.histories(prep.scenario(**values), couples=couples, seed=seed)
    month = lives["infection_month"].fillna(np.inf)
    years = np.minimum(np.minimum(month + 0.5, lives["negative_death_month"]), 24) / 12
    rows = []
    for sex, source in CELLS:
        these = lives["negative_partner"] == sex.replace("e", "a")
        count = (these & (month < 24) & (lives["source"] == source)).sum()
        rows.append((sex, source, count, years[these].sum()))
    return pd.DataFrame(rows, columns=["sex", "source", "infections", "person_years"])


@pytest.fixture(scope="module")
def rates():
    return expected_rates(prep.scenario(), RANGES, "200", **QUICK)


@pytest.fixture(scope="module")
def prior(rates):
    values = LOW * (HIGH / LOW) ** stats.qmc.Sobol(5, seed=1).random(2**16)
    return values, rates.at(values)


def weights(prior, observed):
    expected = prior[1] * observed["person_years"].to_numpy()
    logs = (observed["infections"].to_numpy() * np.log(expected) - expected).sum(axis=1)
    return np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()


@pytest.fixture(scope="module")
def calibration():
    import pymc as pm
    import pytensor

    # A short run of short paths without compiling, which alone takes half a minute.
    with (
        patch.object(pm, "sample", partial(pm.sample, max_treedepth=3, early_max_treedepth=3)),
        pytensor.config.change_flags(mode="FAST_COMPILE"),
        pytest.warns(FitWarning, match="not converged"),
    ):
        return prep.calibrate(study(TRUTH, 5_000, 1), draws=60, chains=2, **QUICK)


@pytest.mark.parametrize("values", [list(TRUTH.values()), HIGH], ids=["inside", "corner"])
def test_the_smooth_rates_are_those_of_the_simulation(rates, values):
    scenario = prep.scenario(**dict(zip(NAMES, values, strict=True)))
    result = prep.simulate(scenario, [prep.Strategy()], couples=60_000, seed=2, progress=False)
    table = result.incidence().set_index(["sex", "source"]).loc[list(CELLS)]
    # The 10,000 exposures of each sex have a coefficient of variation of about 2.
    error = np.hypot(table["mcse"], 0.02 * table["rate_per_100py"])
    assert (abs(100 * rates.at(np.array(values))[0] - table["rate_per_100py"]) < 4 * error).all()


def test_interpolation_adds_no_error_to_speak_of():
    options = ("200", 1_000, 1, False)
    fixed = {name: (value, value) for name, value in TRUTH.items()}
    exact, smooth = (
        expected_rates(prep.scenario("typical"), ranges, *options).at(np.array([*TRUTH.values()]))
        for ranges in (fixed, RANGES)
    )
    np.testing.assert_allclose(smooth, exact, rtol=1e-3)


def test_pymc_recovers_the_truth_and_agrees_with_importance_sampling(calibration, prior):
    summary = calibration.summary().set_index("parameter").loc[NAMES]
    assert pd.Series(TRUTH).between(summary["lower"], summary["upper"]).all()
    assert (summary["upper"] / summary["lower"])[:3].max() < 4
    weight = weights(prior, calibration.observed)
    mean = weight @ prior[0]
    spread = np.sqrt(weight @ (prior[0] - mean) ** 2)
    error = spread * np.sqrt(1 / summary["ess_bulk"] + (weight**2).sum())
    assert (abs(summary["mean"] - mean) < 4 * error).all()


def test_intervals_cover_the_truth_as_often_as_they_claim(prior):
    truths = LOW * (HIGH / LOW) ** np.random.default_rng(1).random((40, 5))
    ranks = [
        weights(prior, study(dict(zip(NAMES, truth, strict=True)), 3_000, seed))
        @ (prior[0] < truth)
        for seed, truth in enumerate(truths)
    ]
    for rank in np.transpose(ranks):
        assert stats.kstest(rank, "uniform").pvalue > 0.001
        assert (abs(rank - 0.5) < 0.475).sum() >= stats.binom.ppf(0.001, 40, 0.95)


def test_the_grid_search_finds_all_but_the_split_of_womens_outside_risk(rates):
    years = 1e7
    counts = np.round(years * rates.at(np.array([*TRUTH.values()]))[0])
    search = prep.grid_search(
        prep.trial_infections().assign(infections=counts, person_years=years), **QUICK
    )
    for name in NAMES[:3]:
        assert search.parameters[name] == pytest.approx(TRUTH[name], rel=0.01)
        assert search.scenario.parameters[name] == search.parameters[name]
    ridge = search.ridge[np.isclose(search.ridge["rate_per_100py"], 1e-5 * counts[3], rtol=0.015)]
    assert ridge["women_underreporting_ratio"].agg(["min", "max"]).tolist() == [1, 3]
    assert ridge[NAMES[3:]].prod(axis=1).between(1.5, 2.2).all()


def test_the_grid_search_says_when_a_rate_is_out_of_reach():
    observed = prep.trial_infections().assign(infections=[46, 34, 400, 14])
    with pytest.warns(FitWarning, match="Widen the range of man_to_woman_ratio"):
        prep.grid_search(observed, couples=2_000, seed=1, progress=False)


def test_a_posterior_that_is_pinned_or_misses_the_data_is_flagged(calibration):
    assert list(calibration_warnings(calibration))[1:] == []
    groups = groups_of(calibration.idata)
    pinned = groups["posterior"].copy(deep=True)
    pinned["place_in_range"].values[..., 0] = 0.99
    observed = calibration.observed.assign(infections=calibration.observed["infections"] * 3)
    changed = prep.Calibration(container(groups | {"posterior": pinned}), observed, RANGES)
    found = list(calibration_warnings(changed))
    assert "risk_per_act leans on the end of its range, 0.0014" in found[1]
    assert "men, linked" in found[2]


def test_the_posterior_is_carried_through_to_the_strategies(calibration):
    options = {"couples": 2_000, "seed": 1, "progress": False}
    pair = [prep.Strategy(), prep.Strategy("200", "always")]
    result = prep.simulate("typical", pair, calibration=calibration, draws=3, **options)
    one_by_one = pd.DataFrame(
        prep.simulate(prep.scenario("typical", **draw), pair, **options).strategies().iloc[1]
        for draw in calibration.draws().iloc[[0, 59, 119]].to_dict("records")
    )
    row, averted = result.strategies().iloc[1], one_by_one["infections_averted"]
    assert row["infections_averted"] == pytest.approx(averted.mean())
    assert row["infections_averted_upper"] == pytest.approx(averted.quantile(0.975))
    assert row["cost_per_infection_averted"] == pytest.approx(
        one_by_one["extra_cost"].mean() / averted.mean()
    )
    assert result.settings().set_index("setting")["source"]["risk_per_act"] == "posterior draws"

    border = prep.break_even("typical", calibration=calibration, draws=3, **options)
    assert border["cost_ratio"].between(border["lower"], border["upper"]).any()
    assert len(prep_plots.prep_outside_risk(calibration).collections[0].get_offsets()) == 120
    fitted = prep_plots.prep_calibration(calibration).lines[0].get_ydata()
    np.testing.assert_allclose(fitted, calibration.rates()["fitted_per_100py"])
    assert len(prep_plots.prep_cost_effectiveness(result).collections) == 4
    plt.close("all")


def test_the_command_carries_a_posterior_through(calibration, tmp_path, monkeypatch):
    monkeypatch.setattr(prep, "calibrate", calibrate := Mock(return_value=calibration))
    monkeypatch.setattr(plt.Figure, "savefig", lambda _, path, dpi: path.touch())  # saves seconds
    observed, out = str(tmp_path / "ours.csv"), tmp_path / "out"
    words = "prep --scenario typical --couples 1000 --draws 2 --seed 3 --observed-art 350"
    words += " --range risk_per_act=0.0005:0.002"
    assert main([*words.split(), "--calibrate", observed, "--out", str(out)]) == 3  # short chains

    (file, scenario), options = calibrate.call_args
    assert (file, scenario.name) == (observed, "typical")
    ranges = {"risk_per_act": (0.0005, 0.002)}
    assert options == {"ranges": ranges, "art": "350", "seed": 3, "progress": True}
    same = {"couples": 1_000, "draws": 2, "seed": 3, "calibration": calibration, "progress": False}
    for name, expected in {
        "calibration": calibration.summary(),
        "calibration_rates": calibration.rates(),
        "strategies": prep.simulate("typical", **same).strategies(),
        "break_even": prep.break_even("typical", **same).astype({"art": int, "earlier_art": int}),
    }.items():
        written = pd.read_csv(out / f"{name}.csv")
        pd.testing.assert_frame_equal(written, expected.assign(trusted=False), check_dtype=False)
    assert (out / "calibration.png").exists()

    monkeypatch.setattr(prep.Calibration, "converged", True)
    missed = replace(calibration, observed=calibration.observed.assign(infections=500))
    calibrate.return_value = missed
    assert main([*words.split(), "--calibrate", observed, "--out", str(out)]) == 4


def test_infections_of_unknown_source_are_fitted_as_a_sum(rates):
    observed = {"sex": ["F"], "source": "All", "infections": 50, "person_years": 1_000}
    model = prep.calibration_model(pd.DataFrame(observed), **QUICK)
    place = np.array([0.9, 0.2, 0.6, 0.4, 0.7])
    rate = model["rate_per_100py"].eval({model["place_in_range"]: place}, mode="FAST_COMPILE")
    assert rate == pytest.approx([100 * rates.at(LOW * (HIGH / LOW) ** place)[0, 2:].sum()])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": {"risk": (0.1, 0.2)}}, "Unknown calibrated parameter"),
        ({"ranges": [0.1, 0.2]}, "dictionary"),
        ({"ranges": {"risk_per_act": (0.1, (0.2, 0.3))}}, "must be a number"),
        ({"ranges": {"risk_per_act": 0.001}}, "two numbers"),
        ({"ranges": {"risk_per_act": (0.002, 0.001)}}, "must start above 0"),
        ({"ranges": {"risk_per_act": (0.001, 0.1)}}, "reach too high"),
        ({"scenario": prep.scenario(outside_partners_ratio=0)}, "no unlinked exposure"),
        ({"art": "250"}, "Unknown ART policy"),
    ],
)
def test_impossible_calibrations_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        prep.calibrate(prep.trial_infections(), couples=1_000, progress=False, **options)

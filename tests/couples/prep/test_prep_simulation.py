"""The whole model: a second implementation, common random numbers, and the result tables."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from ipm_bayes import FitWarning, InputError
from ipm_bayes.couples import prep
from ipm_bayes.couples.prep import Strategy
from ipm_bayes.couples.prep.lifetimes import PREP_STRATEGIES
from ipm_bayes.couples.prep.measures import dominance, efficient
from ipm_bayes.couples.prep.risk import efficacy_for


def simulate(scenario="trial", strategies=None, couples=5_000, seed=1, **options):
    return prep.simulate(
        scenario, strategies, couples=couples, seed=seed, progress=False, **options
    )


@pytest.fixture(scope="module")
def result():
    return simulate("typical")


@pytest.mark.parametrize(
    "strategy",
    [Strategy("200", "until_art_plus_year"), Strategy("500", "conception_and_pregnancy")],
    ids=lambda strategy: strategy.name,
)
@pytest.mark.slow
def test_agrees_with_tossing_a_coin_every_month(strategy):
    benchmark = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "prep.py"))
    scenario = prep.scenario("typical", man_to_woman_ratio=1.5)
    plain = benchmark["numpy_baseline"](scenario, strategy, 10_000, 1).drop(columns="couple_months")
    ours = simulate(scenario, [strategy], 40_000).outcomes().set_index("quantity").loc[list(plain)]
    errors = (ours["value"] - plain.mean()) / np.hypot(ours["mcse"], plain.astype(float).sem())
    assert errors.abs().max(skipna=False) < 4, errors


@pytest.mark.parametrize(
    "useless", [{"efficacy": 0}, {"adherence": 0}], ids=["efficacy", "adherence"]
)
@pytest.mark.slow
def test_useless_prep_changes_no_couples_history(useless):
    scenario = prep.scenario("typical", **useless)
    for art in ("200", "immediate"):
        without = prep.histories(scenario, Strategy(art), couples=4_000, seed=3)
        for rule in PREP_STRATEGIES[1:]:
            taken = prep.histories(scenario, Strategy(art, rule), couples=4_000, seed=3)
            assert taken.drop(columns="prep_years").equals(without.drop(columns="prep_years"))
            assert taken["prep_years"].any() == ((art, rule) != ("immediate", "until_art"))


@settings(max_examples=10)
@given(
    st.floats(0, 1), st.floats(0, 1), st.sampled_from(PREP_STRATEGIES), st.integers(0, 2**63 - 1)
)
@pytest.mark.slow
def test_prep_only_ever_puts_infection_off(efficacy, adherence, rule, seed):
    without, taken = (
        prep.histories("typical", strategy, couples=500, seed=seed).fillna({"infection_month": 1e6})
        for strategy in (Strategy("350"), Strategy("350", rule, efficacy, adherence))
    )
    assert (taken["infection_month"] >= without["infection_month"]).all()
    assert taken.filter(like="positive").equals(without.filter(like="positive"))


@pytest.mark.parametrize("continues", [0, 1])
@pytest.mark.slow
def test_each_strategy_stops_prep_when_it_should(continues):
    scenario = prep.scenario("typical", prep_after_partner_death=continues)
    for rule, extra in (("always", np.inf), ("until_art", 0), ("until_art_plus_year", 12)):
        lives = prep.histories(scenario, Strategy("350", rule), couples=3_000, seed=1)
        ends = [
            lives["infection_month"] + 1,
            lives["negative_death_month"],
            lives["positive_art_start_month"] + extra,
            lives["positive_death_month"] + 1e6 * continues,
        ]
        np.testing.assert_allclose(12 * lives["prep_years"], np.nanmin(ends, axis=0))


@pytest.mark.slow
def test_one_seed_gives_one_result_on_any_cores_and_in_any_company(result):
    for cores in (1, 2):
        assert simulate("typical", cores=cores).outcomes().equals(result.outcomes())
    alone = simulate("typical", [Strategy("500", "always")]).outcomes()
    among = result.outcomes().query("strategy == 'art_500+prep_always'")
    np.testing.assert_allclose(alone["value"], among["value"], rtol=1e-12)
    assert not simulate("typical", seed=2).outcomes().equals(result.outcomes())


@pytest.mark.slow
def test_a_run_without_a_seed_can_be_repeated():
    first = simulate(couples=1_000, seed=None)
    assert simulate(couples=1_000, seed=first.seed).outcomes().equals(first.outcomes())


@pytest.mark.slow
def test_tables_count_the_couples_histories(result):
    lives = prep.histories("typical", couples=5_000, seed=1)
    month, women = lives["infection_month"].fillna(np.inf), lives["negative_partner"] == "woman"
    years = np.minimum(np.minimum(month + 0.5, lives["negative_death_month"]), 24) / 12
    events = (month < 24) & women & (lives["source"] == "unlinked")
    rate = result.incidence().set_index(["sex", "source"])["rate_per_100py"]
    assert rate["women", "unlinked"] == pytest.approx(100 * events.sum() / years[women].sum())
    assert rate["all", "all"] == pytest.approx(100 * (month < 24).sum() / years.sum())

    times = {
        "linked_infection": month.where(lives["source"] == "linked") + 0.5,
        "unlinked_infection": month.where(lives["source"] == "unlinked") + 0.5,
        "positive_partner_dies": lives["positive_death_month"],
        "negative_partner_dies": lives["negative_death_month"],
        "alive_and_hiv_free": np.ceil(12 * (50 - lives["negative_age"])),
    }
    first = pd.DataFrame(times)[lives["negative_age"] < 50].idxmin(axis=1)
    value = result.outcomes().query("strategy == 'art_200'").set_index("quantity")["value"]
    for event in times:
        assert value[f"by_50_{event}"] == pytest.approx((first == event).mean())


@pytest.mark.slow
def test_monte_carlo_errors_match_the_spread_between_seeds():
    pair = [Strategy(), Strategy("200", "always")]
    runs = pd.DataFrame(
        [simulate("typical", pair, 1_000, seed).strategies().iloc[1] for seed in range(50)]
    )
    for name in ("infections_averted", "qalys_gained", "extra_cost", "cost_per_qaly"):
        # The standard deviation of 50 values is itself good to 10%.
        assert runs[name].std() / runs[f"{name}_mcse"].mean() == pytest.approx(1, abs=0.35)


@pytest.mark.slow
def test_common_random_numbers_sharpen_a_difference(result):
    name = "art_200+prep_conception_and_pregnancy"
    separate = result.outcomes().set_index(["quantity", "strategy"])["mcse"]["discounted_qalys"]
    paired = result.strategies().set_index("strategy")["qalys_gained_mcse"][name]
    assert paired < np.hypot(separate["art_200"], separate[name]) / 5


@pytest.mark.slow
def test_costs_per_gain_follow_from_the_other_columns(result):
    table = result.strategies()
    assert len(table) == 20
    assert table.loc[0, ["cost_per_qaly", "cost_per_infection_averted"]].isna().all()
    rest = table[1:]
    np.testing.assert_allclose(rest["cost_per_qaly"], rest["extra_cost"] / rest["qalys_gained"])
    np.testing.assert_allclose(
        rest["cost_per_infection_averted"], rest["extra_cost"] / rest["infections_averted"]
    )
    steps = result.frontier("infections").query("dominance == 'efficient'")
    prices = np.diff(steps["extra_cost"]) / np.diff(steps["gain"])
    known = steps["step_cost_per_gain"][1:].notna().to_numpy()
    assert known.sum() >= 2
    np.testing.assert_allclose(steps["step_cost_per_gain"][1:][known], prices[known])
    assert list(steps["step_from"][1:]) == list(steps["strategy"][:-1])


@pytest.mark.slow
def test_a_harm_or_an_unclear_gain_has_no_price():
    feeble = [Strategy("350", "always", efficacy) for efficacy in (0.002, 0.005, 0.01, 0.02, 0.5)]
    table = simulate(strategies=[Strategy("350"), Strategy("200"), *feeble]).strategies()
    errors = table["infections_averted"] / table["infections_averted_mcse"]
    assert errors[1] < -2
    assert errors.between(0, 2, inclusive="right").any()
    assert errors.max() > 2
    assert table["cost_per_infection_averted"].notna().equals(errors > 2)


def test_dominance_of_a_worked_example():
    costs, gains = np.array([[0, 0], [60, 1], [100, 4], [120, 3], [100, 4], [400, 5.0]]).T
    assert dominance(costs, gains) == [
        *("efficient", "extendedly_dominated", "efficient"),
        *("dominated", "duplicate", "efficient"),
    ]


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_a_strategy_is_efficient_when_no_mixture_gains_as_much_for_less(seed):
    costs, gains = np.random.default_rng(seed).normal(size=(2, 6))
    for strategy in range(6):
        cheapest = linprog(costs, [-gains], [-gains[strategy]], [np.ones(6)], [1]).fun
        assert (strategy in efficient(costs, gains)) == (cheapest > costs[strategy] - 1e-7)


@pytest.mark.slow
def test_at_the_break_even_price_prep_and_earlier_art_cost_the_same_per_gain():
    table = prep.break_even(
        "typical", effectiveness=[0, 0.7], couples=5_000, seed=1, progress=False
    )
    assert table.query("effectiveness == 0")["cost_ratio"].isna().all()
    strategies = [Strategy(), Strategy("350"), Strategy("200", "until_art", efficacy_for(0.7), 1)]
    for row in table.query("effectiveness == 0.7").itertuples():
        scenario = prep.scenario("typical", prep_cost_per_year=600 * row.cost_ratio)
        plane = simulate(scenario, strategies).frontier(row.measure).query("gain > 0")
        first, second = plane["extra_cost"] / plane["gain"]
        assert first == pytest.approx(second)


@pytest.mark.slow
def test_few_couples_are_flagged():
    with pytest.warns(FitWarning, match="With 50 couples"):
        assert len(simulate(couples=50).strategies()) == 20


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate("tipical"), "Did you mean 'typical'"),
        (lambda: simulate(couples=0), "couples must be a whole number"),
        (lambda: simulate(couples=10.5), "couples must be a whole number"),
        (lambda: simulate(seed=-1), "seed is -1"),
        (lambda: simulate(cores=0), "cores must be"),
        (lambda: simulate(strategies=[]), "comparator first"),
        (lambda: simulate(strategies=["always"]), "comparator first"),
        (lambda: simulate(strategies=[Strategy(), Strategy(200)]), "listed twice"),
        (lambda: simulate(calibration={}), "what calibrate"),
        (lambda: Strategy("250"), "Choose from: immediate"),
        (lambda: Strategy("200", "until_ART"), "Did you mean 'until_art'"),
        (lambda: Strategy("200", "always", efficacy=90), "write 0.9"),
        (lambda: prep.break_even(art="500"), "no earlier"),
        (lambda: prep.break_even(effectiveness=[70]), "write 0.7"),
    ],
)
def test_impossible_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()

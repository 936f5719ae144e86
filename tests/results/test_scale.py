"""Totals set the level: the results reproduce them, with their intervals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ipm_bayes.groups import GROUP_SETS
from ipm_bayes.model.cells import Tally
from ipm_bayes.model.observations import Observation
from ipm_bayes.results.scale import scale_factors

DRAWS, NATION = 4000, None
SEXES = {"men": [0], "women": [1], "all": [0, 1]}


def model(provinces=3, draws=DRAWS):
    """Infections whose level, sexes and provinces are all uncertain, as in a fit."""
    rng = np.random.default_rng(1)
    shapes = ((draws, 1, 1), (draws, 1, 2), (draws, provinces, 1))
    noise = np.exp(sum(rng.normal(0, 0.3, shape) for shape in shapes))
    return np.outer(100 * np.arange(1, provinces + 1), [1, 2]) * noise


def scaled(infections, *rows, seed=1):
    """Each row is a province's number or `NATION`, a group, an estimate and a log sd."""
    totals = []
    for place, group, estimate, sigma in rows:
        at = infections.shape[1] if place is NATION else place
        tally = Tally("new_infections", GROUP_SETS[group])
        totals.append(
            Observation("", (0,), "lognormal", at, (tally,), None, at, (estimate,), 1, sigma)
        )
    return infections * scale_factors(infections, totals, seed)


def total(infections, place=NATION, group="all"):
    chosen = infections if place is NATION else infections[:, [place]]
    return chosen[..., SEXES[group]].sum(axis=(1, 2))


def log_sd(infections, *which):
    return np.log(total(infections, *which)).std()


def test_a_national_total_is_lognormal_about_its_mean_and_changes_no_share():
    before = model()
    after = scaled(before, (NATION, "all", 7000, 0.2))
    exact = stats.lognorm(0.2, scale=7000 * np.exp(-0.02))
    assert total(after).mean() == pytest.approx(7000)
    tails = [0.025, 0.5, 0.975]
    assert np.quantile(total(after), tails) == pytest.approx(exact.ppf(tails), rel=2e-3)
    shares = [each / total(each)[:, None, None] for each in (before, after)]
    np.testing.assert_allclose(*shares)
    assert abs(np.corrcoef(total(before), total(after))[0, 1]) < 4 / DRAWS**0.5


def test_the_seed_fixes_the_factors():
    first, again, other = (scaled(model(), (0, "men", 90, 0.3), seed=s) for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_parts_with_no_total_share_most_of_their_error():
    after = scaled(model(9), *((at, "all", 1000, 0.22) for at in range(9)))
    assert total(after).mean() == pytest.approx(9000)
    assert log_sd(after) == pytest.approx(0.9 * 0.22, rel=0.01)
    assert [log_sd(after, at) for at in range(9)] == pytest.approx([0.22] * 9, rel=0.04)


def test_each_sex_keeps_its_interval_though_the_two_must_add_up():
    sexes = [(NATION, sex, 500, 0.3) for sex in ("men", "women")]
    after = scaled(model(), (NATION, "all", 1000, 0.2), *sexes)
    assert log_sd(after, NATION, "men") == pytest.approx(0.3, rel=0.04)


def test_a_tiny_province_with_wide_bounds_does_not_widen_the_others():
    after = scaled(model(2), (0, "all", 5, 1.5), (1, "all", 5000, 0.2))
    assert log_sd(after, 1) == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("group", ["all", "women"])
def test_the_only_province_is_the_nation(group):
    after = scaled(model(1), (0, group, 500, 0.3))
    assert log_sd(after, 0, group) == pytest.approx(0.3, rel=0.01)


def test_those_whom_no_total_counts_keep_their_share():
    before = model()
    after = scaled(before, (0, "all", 1000, 0.2), (NATION, "men", 2000, 0.2))
    np.testing.assert_allclose(*(each[:, 1:, 1].T / total(each) for each in (before, after)))
    assert total(after, 0).mean() == pytest.approx(1000, rel=0.01)
    assert total(after, NATION, "men").mean() == pytest.approx(2000, rel=0.01)


def test_the_rest_of_a_national_total_is_divided_as_the_model_has_it():
    before = model()
    after = scaled(before, (NATION, "all", 1000, 0.2), (0, "all", 995, 0.2))
    assert total(after, 0).mean() == pytest.approx(995)
    np.testing.assert_allclose(after[:, 1] / after[:, 2], before[:, 1] / before[:, 2])


def test_a_sex_in_a_province_does_not_take_the_provinces_error_twice():
    cells = [(at, sex, 50, 0.4) for at in range(20) for sex in ("men", "women")]
    areas = [(at, "all", 100, 0.38) for at in range(20)]
    after = scaled(model(20), (NATION, "all", 2000, 0.2), *areas, *cells)
    assert log_sd(after, 3, "women") == pytest.approx(0.41, abs=0.02)


def test_equal_bounds_do_not_make_the_split_exact():
    after = scaled(
        model(), *((NATION, group, n, 0.2) for group, n in (("all", 2), ("men", 1), ("women", 1)))
    )
    ratio = total(after, NATION, "men") / total(after, NATION, "women")
    assert np.log(ratio).std() == pytest.approx(0.2 * np.sqrt(2 * 0.19), rel=0.05)
    assert log_sd(after) == pytest.approx(0.2, rel=0.01)


def test_two_sources_for_one_total_are_averaged_and_gain_no_precision():
    after = scaled(model(), (NATION, "all", 900, 0.2), (NATION, "all", 1600, 0.2))
    assert (total(after).mean(), log_sd(after)) == pytest.approx((1200, 0.2), rel=0.01)


def test_parts_that_do_not_add_up_keep_their_proportions_of_the_total():
    parts = [(at, "all", 100 * (3 - at), 0.2) for at in range(3)]
    after = scaled(model(), (NATION, "all", 1200, 0.2), *parts)
    assert after.sum(axis=2).mean(axis=0) == pytest.approx([600, 400, 200])


@pytest.mark.parametrize("together", [1000, 1010, 5000])
def test_parts_that_leave_nothing_for_a_province_do_not_empty_it(together):
    before = model()
    parts = [(1, "all", 0.75 * together, 0.2), (2, "all", 0.25 * together, 0.2)]
    after = scaled(before, (NATION, "all", 1000, 0.2), *parts)
    first = total(before, 0).mean() / total(before).mean()
    expected = 1000 * np.array([first, 0.75 * (1 - first), 0.25 * (1 - first)])
    assert after.sum(axis=2).mean(axis=0) == pytest.approx(expected)


ROWS = [(place, group) for place in (NATION, 0, 1, 2) for group in SEXES]


@settings(max_examples=40)
@given(st.sets(st.sampled_from(ROWS), min_size=1), st.integers(0, 99))
def test_any_totals_that_agree_are_all_reproduced(chosen, seed):
    rng = np.random.default_rng(seed)
    truth = rng.lognormal(6, 1, (1, 3, 2))
    rows = [(*row, total(truth, *row)[0], 0.25) for row in ROWS if row in chosen]
    after = scaled(model(draws=1000), *rows)
    assert (after > 0).all()
    for place, group, estimate, sigma in rows:
        assert total(after, place, group).mean() == pytest.approx(estimate, rel=1e-3)
        # With no national total, the sum takes 0.9 of the error, and crossing parts add theirs.
        least, most = (0.99, 1.5) if (NATION, "all") in chosen else (0.89, 1.5)
        assert least < log_sd(after, place, group) / sigma < most

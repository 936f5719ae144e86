"""Predictive distributions against closed forms, and expected counts against sums on paper."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from drawn_fits import drawn_fit, first_province
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ipm_bayes import InputError, InputWarning, read_inputs
from ipm_bayes.groups import STRATA
from ipm_bayes.validation.blinding import total_alone
from ipm_bayes.validation.observed import read_observed
from ipm_bayes.validation.scores import (
    Draws,
    compare,
    expected_counts,
    posterior_counts,
    predict,
    score,
)

PROVINCES = ("North", "South")


@given(st.floats(0.001, 1e5), st.integers(0, 200))
def test_one_draw_is_a_poisson(mean, count):
    row = predict(np.array([[mean]]), np.array([count])).iloc[0]
    assert [row["lower"], row["upper"]] == stats.poisson.ppf([0.025, 0.975], mean).tolist()
    assert row["log_score"] == pytest.approx(stats.poisson.logpmf(count, mean))


def test_gamma_draws_give_a_negative_binomial():
    means = stats.gamma.ppf((np.arange(20_000) + 0.5) / 20_000, 8, scale=5)
    row = predict(means[:, None], np.array([61])).iloc[0]
    exact = stats.nbinom(8, 1 / 6)
    assert [row["lower"], row["upper"]] == exact.ppf([0.025, 0.975]).tolist()
    assert row["log_score"] == pytest.approx(exact.logpmf(61), abs=1e-4)


def test_scores_by_hand():
    # The 95% interval of a Poisson is 4 to 17 at a mean of 10, and 0 to 3 at 1.
    scores = score(predict(np.array([[10.0, 1.0]]), np.array([17, 4])))
    assert scores["coverage"] == 0.5
    assert scores["interval_width"] == (13 + 3) / 2
    assert scores["mean_absolute_error"] == (7 + 3) / 2


def observed(*rows, columns=("province", "group", "new_infections", "person_years")):
    return read_observed(pd.DataFrame(rows, columns=list(columns)), PROVINCES)[0]


def expected(table, art=(0, 0)):
    """Each stratum has 100 people at risk. Incidence is 1% in men, 2% in women; double in South."""
    rates = np.outer([1, 2], [0.01 if stratum.sex == "men" else 0.02 for stratum in STRATA])
    draws = Draws(PROVINCES, np.full((1, *rates.shape), 100.0), 100 * rates[None])
    return expected_counts(draws, table, np.array(art))


def test_person_years_scale_the_incidence_and_their_absence_takes_the_count():
    with pytest.warns(InputWarning, match="row 1: person_years is empty"):
        table = observed(
            ("north", "Never-married women", 3, 500),
            ("South", "never_married_men", 3, None),
            ("South", "unlinked_married_women", 3, 50),
            ("national", "previously_married_women", 3, 1000),
        )
    assert expected(table)["model"][0] == pytest.approx([10, 4, 2, 30])


@pytest.mark.filterwarnings("ignore:.*person_years is empty")
def test_weights_are_divided_out():
    columns = ("province", "group", "new_infections", "person_years", "weight")
    table = observed(
        ("North", "fsw", 7.5, 1000, 2.5), ("South", "fsw", 1, None, 0.5), columns=columns
    )
    assert table["new_infections"].tolist() == [3, 2]
    assert expected(table)["model"][0] == pytest.approx([8, 8])


def test_baselines_share_the_observed_total():
    table = observed(("North", "all", 30, 1000), ("South", "all", 10, 3000))
    counts = expected(table, art=(0, 0.5))
    assert counts["one_rate"][0] == pytest.approx([10, 30])
    untreated = np.array([1000, 3000 * 0.545])
    assert counts["one_rate_with_art"][0] == pytest.approx(40 * untreated / untreated.sum())


@pytest.mark.parametrize(
    ("rows", "men", "women"),
    [
        ([("North", "all", 0.3), ("North", "fsw", 0.9), ("national", "all", 0.6)], 0.3, 0.3),
        ([("North", "men", 0.2), ("North", "women", 0.7), ("national", "all", 0.6)], 0.2, 0.7),
        ([("national", "men", 0.1), ("national", "women", 0.5), ("South", "all", 0.9)], 0.1, 0.5),
        # With no row to go by, the fit's own: odds of 1, halved for men and doubled for women
        ([("North", "fsw", 0.9)], 1 / 3, 2 / 3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*'fsw':ipm_bayes.InputWarning")
def test_the_baseline_takes_the_art_coverage_of_all_adults(rows, men, women):
    fit = drawn_fit(priors={"art_coverage": 0.5, "art_women_or": 4}, provinces=PROVINCES)
    stated = [(place, "art_coverage", group, value, 100) for place, group, value in rows]
    table = pd.DataFrame(stated, columns=["province", "measure", "group", "estimate", "n"])
    fit = replace(fit, inputs=read_inputs(fit.inputs.table, table), _known_draws=None)
    cells = first_province(fit).cells
    coverage = np.array([men if stratum.sex == "men" else women for stratum in STRATA])
    on_art = (cells.with_hiv @ coverage).sum() / cells.with_hiv.sum()
    assert posterior_counts(fit)[1][0] == pytest.approx(on_art)


def test_sums_count_each_person_once():
    table = observed(
        ("North", "all", "", 15, 400),
        ("North", "couples_both_negative", "men", 1, 100),
        ("North", "couples_both_negative", "women", 2, 100),
        ("North", "unlinked_married_men", "", 4, 100),
        ("North", "never_married_women", "", 8, 100),
        columns=("province", "group", "sex", "new_infections", "person_years"),
    )
    rows, totals, scores = compare(table, expected(table))
    assert rows["scored"].tolist() == [False, True, True, True, True]
    sums = totals.set_index(["level", "group"])[["observed", "mean"]]
    assert sums.loc["category", "unions"].tolist() == pytest.approx([7, 4])
    assert sums.loc["sex", "women"].tolist() == pytest.approx([10, 4])
    assert sums.loc["all", "all"].tolist() == pytest.approx([15, 6])
    sizes = scores.groupby("level")["counts"].first().to_dict()
    assert sizes == {"row": 4, "group": 3, "category": 2, "sex": 2}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("Nort", "men", 1, 10)], "row 0: .* no province 'Nort'. Did you mean 'North'"),
        ([("North", "wimen", 1, 10)], "Did you mean 'women'"),
        ([("North", "all_married_men", 1, 10)], "row 0: .* no sex in 12 .* Write married_men for"),
        ([("North", "men", -1, 10)], "count of 0 or more"),
        ([("North", "men", 1, 0)], "person_years is 0"),
        ([("North", "unlinked_married_men", 1, None)], "Give their person_years"),
        ([("North", "men", 1, 10), ("north", "Male", 2, 10)], "row 1: an earlier row"),
        ([("North", "men", None, 10)], "holds no counts"),
    ],
)
def test_faults_in_the_observed_table(rows, message):
    with pytest.raises(InputError, match=message):
        observed(*rows)


def test_rescaled_counts_without_weights_are_a_warning():
    with pytest.warns(InputWarning, match="12.7 is not a whole count"):
        assert observed(("North", "men", 12.7, 1000))["new_infections"][0] == 12.7


def inputs(*rows):
    people = [(province, "population", "all", 10_000, None) for province in PROVINCES]
    columns = ["province", "measure", "group", "estimate", "n"]
    return read_inputs(pd.DataFrame([*people, *rows], columns=columns))


PARTS = [
    ("North", "new_infections", "all", 30, None),
    ("South", "new_infections", "men", 20, None),
    ("South", "new_infections", "women", 50, None),
    ("national", "incidence", "women", 0.01, 5000),
]


@pytest.mark.parametrize("total", [[], [("national", "new_infections", "all", 100, None)]])
def test_the_fit_sees_the_summed_total_alone(total):
    blind, remarks = total_alone(inputs(*PARTS, *total))
    seen = blind.table.query("measure != 'population'")
    assert seen.iloc[:, :4].to_numpy().tolist() == [["national", "new_infections", "all", 100]]
    assert "4 rows" in remarks[0]
    assert "national / incidence / women" in remarks[0]


def test_parts_that_miss_some_people_are_no_total():
    with pytest.raises(InputError, match="no total of new infections"):
        total_alone(inputs(*PARTS[:2]))

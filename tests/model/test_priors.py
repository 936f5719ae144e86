import numpy as np
import pandas as pd
import pytest
from model_cases import problem_of, row, table
from scipy import stats
from scipy.special import logit

import ipm_bayes as ipm


def test_a_change_keeps_the_fields_that_it_leaves_out():
    prior = ipm.read_priors({"prevalence_fsw": {"centre": 0.4}}).loc["prevalence_fsw"]
    assert prior[["centre", "spread", "follows"]].tolist() == [0.4, 0.6, "prevalence_level"]
    assert prior["basis"] == "set by the user"


def test_a_new_family_inherits_no_numbers():
    with pytest.raises(ipm.InputError, match="needs a spread"):
        ipm.read_priors({"prevalence_fsw": {"family": "beta", "centre": 0.4}})
    changed = ipm.read_priors({"prevalence_fsw": {"family": "beta", "centre": 0.4, "spread": 9}})
    assert changed.loc["prevalence_fsw", "follows"] == ""


@pytest.mark.parametrize("equations", ["paper", "revised"])
def test_a_table_of_priors_reads_back_unchanged(equations, tmp_path):
    changes = {"size_msm": 0, "art_rr": {"spread": 10}, "discordant": {"follows": ""}}
    changes |= {"size_fsw": {"between": None}, "years_fsw": {"between": 0.5}}
    priors = ipm.read_priors(changes, equations)
    priors.to_csv(tmp_path / "priors.csv")
    for source in (priors, tmp_path / "priors.csv"):
        pd.testing.assert_frame_equal(ipm.read_priors(source, equations), priors)


def test_a_file_from_a_french_spreadsheet(tmp_path):
    (tmp_path / "priors.csv").write_text("Parameter;Centre\nStable hazard;0,05\n")
    assert ipm.read_priors(tmp_path / "priors.csv").loc["stable_hazard", "centre"] == 0.05


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stabel_hazard": 0.1}, "Did you mean 'stable_hazard'"),
        ({"art_rr": {"spred": 3}}, "Did you mean 'spread'"),
        ({"art_rr": {"centre": 9}}, "is a fraction"),
        ({"stable_hazard": {"centre": 7}}, "per year"),
        ({"years_fsw": {"centre": -1}}, "is positive"),
        ({"years_fsw": {"centre": "5"}}, "Give a number"),
        ({"years_fsw": {"family": "beta", "centre": 0.5, "spread": 2}}, "cannot have the family"),
        ({"years_fsw": {"follows": "prevalence_level", "slope": 1}}, "can follow"),
        ({"age_span": {"spread": 0.1}}, "no spread"),
        ({"art_rr": {"scope": "province"}}, "scope cannot change"),
        ({"art_rr": [0.1, 3]}, "is a list"),
        ({"art_rr": {"spread": 0.05}}, "not a standard deviation"),
        ({"prevalence_fsw": {"spread": 20}}, "the sd of the logit"),
        ({"art_rr": {"slope": 1}}, "needs a level"),
        ({"art_rr": {"centre": 0.1, "basis": 2019}}, "Give text"),
        ({"art_rr": {"between": 0.1}}, "one value for all provinces"),
        ({"size_fsw": {"between": 0}}, "Give from 0.001"),
        ({"size_fsw": {"between": 30}}, "on the logit or log scale"),
        ({"size_fsw": {"between": "0.3"}}, "Give a number"),
        ({"size_fsw": {"family": "fixed", "centre": 0.01, "between": 0.3}}, "no 'between'"),
    ],
)
def test_a_wrong_prior_is_refused(changes, message):
    with pytest.raises(ipm.InputError, match=message):
        ipm.read_priors(changes)


def test_all_faults_in_a_file_are_named_with_their_rows(tmp_path):
    (tmp_path / "p.csv").write_text(
        "parameter,centre\npast_art_ratio,0.2\nart_rr,0.1\nart_rr,0.2\n"
    )
    with pytest.raises(ipm.InputError, match=r"(?s)row 2: the 'paper'.*row 4: 'art_rr' has a row"):
        ipm.read_priors(tmp_path / "p.csv", "paper")


def test_a_row_that_a_fixed_prior_forbids_is_refused_before_sampling():
    with pytest.raises(ipm.InputError, match="A: share of fsw: a fixed prior"):
        ipm.build_model(table(row("A", "share", "fsw", 0.01, n=300)), priors={"size_fsw": 0})


def test_prior_draws_follow_each_family():
    space = problem_of(table()).space
    draws = {
        k: v[:, 0] for k, v in space.named(space.draw_prior(np.random.default_rng(0), 4000)).items()
    }
    follower = logit(draws["discordant"]) - 0.85 * draws["prevalence_level"]
    for values, distribution in (
        (draws["art_rr"], stats.beta(2.7, 27.3)),
        (draws["years_fsw"], stats.lognorm(0.35, scale=5.5)),
        (draws["prevalence_level"], stats.norm(0, 1.3)),
        (follower, stats.norm(logit(0.049), 0.25)),
    ):
        assert stats.kstest(values, distribution.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("parameter,centre (%)\nsize_fsw,0.8\n", "says percent"),
        ("parameter,centre,basis\nstable_hazard,#N/A,our cohort\n", "row 2: no value is given"),
    ],
)
def test_a_file_that_would_give_another_prior_than_was_meant_is_refused(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(ipm.InputError, match=message):
        ipm.read_priors(tmp_path / "p.csv")


def test_a_column_that_is_passed_over_gets_a_warning():
    changes = pd.DataFrame({"parameter": ["years_fsw"], "centre": 4, "sd": 0.1})
    with pytest.warns(ipm.InputWarning, match="did not use the columns headed 'sd'"):
        assert ipm.read_priors(changes).loc["years_fsw", "spread"] == 0.35

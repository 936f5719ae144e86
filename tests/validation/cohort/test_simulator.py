import numpy as np
import pandas as pd
import pytest

from ipm_bayes import InputError, read_cohort, simulate_cohort
from ipm_bayes._packaged import data_path
from ipm_bayes.validation.cohort.simulated_people import Population, Site

KEYS = ["province", "group", "sex"]
COUNTS = ["people", "people_with_hiv", "new_infections"]
SHIPPED = data_path("simulated_cohort")
TWO_SITES = {
    "A": {"surveys": (2010, 2012, 2013.5), "outside_risk": 3},
    "B": {"surveys": (2010, 2013)},
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_the_pipeline_recovers_the_true_counts_where_nobody_changes_group(seed):
    study = simulate_cohort(
        adults=1500, sites=TWO_SITES, change_group=False, attendance=1, linkage=1, seed=seed
    )
    found = read_cohort(**study.records).counts.set_index(KEYS)[COUNTS].sort_index()
    true = study.true_counts.set_index(KEYS)[COUNTS].sort_index()
    assert found.to_dict() == true.to_dict()
    assert true["new_infections"].sum() > 50
    assert true.index.get_level_values("group").nunique() >= 18


def one_year(**rates):
    """The true counts of a year with no ART, in which nobody changes group."""
    site = {"surveys": (2010, 2011), "art_start_rate": 0, **rates}
    study = simulate_cohort(adults=20_000, sites={"A": site}, change_group=False)
    return study.true_counts.set_index(["group", "sex"])


def test_infections_follow_the_stated_hazards():
    true = one_year(
        outside_risk=3,
        stable_hazard=0.2,
        early_infection_rr=1,
        stable_sex_ratio=4,
        married_sex_ratio=1 / 9,
        previously_married_sex_ratio=1 / 4,
    )
    hazards = {
        ("never_married_women", "women"): 3 * 0.022,
        ("never_married_men_circumcised", "men"): 3 * 0.01 * 0.44,
        ("previously_married_women", "women"): 3 * 0.028 / 2,
        ("previously_married_men_uncircumcised", "men"): 3 * 0.028 * 2,
        ("couples_man_positive_untreated", "women"): 0.2 * 2 + 3 * 0.003 / 3,
        ("couples_woman_positive_man_uncircumcised_untreated", "men"): 0.2 / 2 + 3 * 0.003 * 3,
        ("inactive_men", "men"): 0,
    }
    for stratum, hazard in hazards.items():
        row = true.loc[stratum]
        expected = (row["people"] - row["people_with_hiv"]) * -np.expm1(-hazard)
        assert abs(row["new_infections"] - expected) <= 4 * np.sqrt(expected)
        assert row["expected_infections"] == pytest.approx(expected, rel=0.05)


def test_a_newly_infected_husband_passes_it_on_within_the_year():
    # Husbands' hazard from outside is 0.1 and wives' 0.001. From a spouse it is 0.1, or 2 early on.
    true = one_year(
        married_hazard=0.01,
        married_sex_ratio=0.01,
        stable_hazard=0.1,
        stable_sex_ratio=1,
        early_infection_rr=20,
    )
    # By the quarter of his infection: she has one quarter of early infection, then the rest.
    his = np.exp(-0.1 / 4 * np.arange(3)) * -np.expm1(-0.1 / 4)
    hers = -np.expm1(-(2 + 0.1 * np.array([2, 1, 0])) / 4)
    wives = true.loc["couples_both_negative_man_uncircumcised", "women"]
    expected = wives["people"] * (his @ hers + 0.001)
    # Some 70 husbands are infected in time, so the wives' summed risk has an error of 12%.
    assert wives["expected_infections"] == pytest.approx(expected, rel=0.35)
    assert wives["people"] > 900


def test_each_sex_starts_art_at_its_own_rate_and_protects_the_other():
    site = Site(art_start_rate=0.4, art_start_sex_ratio=16, art_rr=0, early_infection_rr=5)
    people = Population(site, 4000, np.random.default_rng(1))
    people.now, people.active[:] = 2005.0, True
    positive = people.present & (np.arange(len(people.born)) % 2 == 0)
    people.infected[positive] = 2004
    people.advance(2005.25)
    treated = np.isfinite(people.treated)
    for sex, rate in ((people.woman, 1.6), (~people.woman, 0.1)):
        expected = (positive & sex).sum() * -np.expm1(-rate / 4)
        assert abs((treated & sex).sum() - expected) <= 4 * np.sqrt(expected)

    # Every woman with HIV is treated. Of the men, only one is not: he has just been infected.
    positive = people.present & np.isfinite(people.infected)
    people.infected[positive], people.treated[positive] = 2004, 2005
    men = np.flatnonzero(positive & ~people.woman)
    people.infected[men[0]], people.treated[men[0]] = 2005.2, np.inf
    at_risk = people.present & people.active & ~positive & np.isinf(people.married)
    people.expected_infections[:] = 0
    people.advance(2005.5, change_group=False)
    assert not people.expected_infections[at_risk & ~people.woman].any()
    hazard = site.never_married_women_hazard * 5 / (5 + len(men) - 1)
    risks = people.expected_infections[at_risk & people.woman]
    assert risks.tolist() == pytest.approx([-np.expm1(-hazard / 4)] * len(risks))
    assert len(risks) > 100


@pytest.mark.slow
def test_the_shipped_example_is_what_its_recipe_makes(tmp_path):
    simulate_cohort(adults=1200, seed=1).save(tmp_path)
    cohort = read_cohort(tmp_path, seed=1)
    cohort.save(tmp_path)
    for shipped in SHIPPED.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / shipped.name), pd.read_csv(shipped))

    assert {"missed the closing survey", "died or left before the closing survey"} <= set(
        cohort.dropped["reason"]
    )
    assert (cohort.people["circumcision_rule"] == "longest time").any()
    marital = pd.read_csv(SHIPPED / "marital_status.csv").pivot(
        index=["study_name", "idno"], columns="survey_name", values="marital_status"
    )
    assert {(0, 1), (1, 5), (5, 1)} <= set(zip(marital[1], marital[2], strict=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rates": {"stable_hazzard": 0.1}}, "Did you mean 'stable_hazard'"),
        ({"rates": {"marriage_rate": -1}}, "marriage_rate is -1"),
        ({"rates": {"stable_sex_ratio": 0}}, "stable_sex_ratio is 0. Give a number from 0.01"),
        ({"sites": {"A": {"surveys": (2012, 2010)}}}, "in order"),
        ({"sites": ["Coast"]}, "each site's name and the values"),
        ({"sites": {"Coast": (2010, 2012)}}, "each site's name and the values"),
        ({"rates": 0.1}, "values by name"),
        ({"attendance": 85}, "fraction from 0 to 1"),
        ({"adults": 2.5}, "whole number"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate_cohort(**options)

import numpy as np
import pandas as pd
import pytest

from ipm_bayes import InputError, read_cohort, simulate_cohort
from ipm_bayes._packaged import data_path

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


def test_infections_follow_the_stated_hazards():
    rates = {"surveys": (2010, 2011), "art_start_rate": 0, "outside_risk": 3, "stable_hazard": 0.2}
    study = simulate_cohort(adults=20_000, sites={"A": rates}, change_group=False)
    true = study.true_counts.set_index(["group", "sex"])
    hazards = {
        ("never_married_women", "women"): 3 * 0.022,
        ("never_married_men_circumcised", "men"): 3 * 0.01 * 0.44,
        ("previously_married_women", "women"): 3 * 0.028,
        ("couples_man_positive_untreated", "women"): 0.2 + 3 * 0.003,
        ("inactive_men", "men"): 0,
    }
    for stratum, hazard in hazards.items():
        row = true.loc[stratum]
        expected = (row["people"] - row["people_with_hiv"]) * -np.expm1(-hazard)
        assert abs(row["new_infections"] - expected) <= 4 * np.sqrt(expected)
        assert row["expected_infections"] == pytest.approx(expected, rel=0.05)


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

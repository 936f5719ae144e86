"""Users' tables, parameters and counts: what they mean, and what is refused."""

import pandas as pd
import pytest
import xarray as xr
from kenyan_couples import KENYA_INPUTS

from ipm_bayes import InputError, InputWarning, couples

NORTH = {"province": "North", **KENYA_INPUTS}


def run(changes=(), **options):
    table = pd.DataFrame([NORTH | dict(changes)])
    return couples.incidence_sources(table, **{"draws": 50, "seed": 1, **options})


def ranges(result):
    return result.inputs().set_index("input")[["point", "lower", "upper"]].T.to_dict("list")


def test_without_bounds_survey_shares_are_fixed_and_the_user_is_told():
    result = run()
    assert ranges(result)["discordant"] == [0.06] * 3
    assert ranges(result)["incidence"] == pytest.approx([0.0054, 0.00432, 0.00648])
    assert "condom_use stayed fixed" in result.remarks[-1]
    assert result.infections().empty


def test_bounds_win_over_sample_size_and_parameters_over_both():
    changes = {"couples_tested": 1000, "condom_use_lower": 0.01, "condom_use_upper": 0.2}
    changes |= {"acts_per_year": 70, "art_coverage": 0.3}
    found = ranges(run(changes, parameters={"art_coverage": (0.5, 0.4, 0.6)}))
    assert found["condom_use"] == [0.034, 0.01, 0.2]
    assert found["discordant"] == pytest.approx([0.06, 0.0461, 0.0766], abs=1e-4)
    assert found["woman_positive"] == pytest.approx([0.541, 0.407, 0.670], abs=2e-3)  # of 60
    assert found["acts_per_year"] == [70] * 3
    assert found["art_coverage"] == [0.5, 0.4, 0.6]


def test_the_inputs_to_vary_can_come_from_a_table():
    names = pd.Series(["condom_use", "incidence"])
    assert set(run().sensitivity("North", names)["input"]) == set(names)


def test_a_parameter_stands_in_for_a_missing_column():
    table = pd.DataFrame([NORTH]).drop(columns="condom_use")
    result = couples.incidence_sources(table, parameters={"condom_use": 0.034}, draws=50, seed=1)
    pd.testing.assert_frame_equal(result.summary(), run().summary())


def test_a_file_from_a_french_excel_gives_the_same_result(tmp_path):
    path = tmp_path / "nord.csv"
    table = pd.DataFrame([NORTH | {"prevalence": "6,4%"}]).rename(columns=str.upper)
    table.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    result = couples.incidence_sources(path, draws=50, seed=1)
    pd.testing.assert_frame_equal(result.summary(), run().summary())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"condom_use": 3.4}, "write 0.034"),
        ({"incidence": 0}, "incidence is 0"),
        ({"incidence": None}, "incidence is missing"),
        ({"prevalence": 1}, "must be below 1"),
        ({"condom_use_lower": 0.01}, "only one bound"),
        ({"condom_use_lower": 0.1, "condom_use_upper": 0.2}, "between its bounds"),
        ({"art_coverage_lower": 0.1, "art_coverage_upper": 0.2}, "bounds but no value"),
        ({"acts_per_year": -1}, "from 0 to 3650"),
        ({"both_negative": 0.5}, "sum to 0.591"),
        ({"both_positive": 0.95}, "no negative couples"),
        ({"couples_tested": 0}, "at least 1"),
        ({"couples_tested": 2}, "upper bounds"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(changes, message):
    with pytest.raises(InputError, match=f"DataFrame, row 0: .*{message}"):
        run(changes)


@pytest.mark.parametrize("seed", [2**63 - 1, 2**63, 2**127 + 1])
def test_a_seed_of_any_size_is_saved_exactly(seed, tmp_path):
    run(seed=seed).save(tmp_path / "a.nc")
    with xr.open_datatree(tmp_path / "a.nc") as saved:
        assert int(saved["prior"].attrs["seed"]) == seed


def test_all_faults_come_at_once():
    rows = [NORTH | {"incidence": 0}, NORTH | {"province": "north", "condom_use": "some"}]
    with pytest.raises(InputError) as error:
        couples.incidence_sources(pd.DataFrame(rows))
    assert len(error.value.faults) == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"incidence": 0.54}, "54 per 100 person-years"),
        ({"adults": 1000, "couples": 549}, "adults x in_couples / 2 is 274"),
        ({"art_coverage": None}, "art_coverage is blank for North"),
        ({"art_coverag": 0.5}, "If it holds 'art_coverage'"),
    ],
)
def test_an_unlikely_row_is_warned_of(changes, message):
    with pytest.warns(InputWarning) as caught:
        result = run(changes)
    assert any(message in str(warning.message) for warning in caught)
    assert any(message in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"condom_eficacy": 0.9}}, "Did you mean 'condom_efficacy'"),
        ({"parameters": {"art_coverage": 60}}, "from 0 to 1"),
        ({"parameters": {"art_coverage": (0.4, 0.6)}}, "point, lower, upper"),
        ({"parameters": {"art_coverage": float("nan")}}, "one number"),
        ({"parameters": [1]}, "dictionary"),
        ({"draws": 0}, "at least 1"),
        ({"draws": 10**9}, "at most 10,000,000"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"country": "Nort", "linked_infections": 1, "person_years": 9}, "Did you mean 'North'"),
        ({"country": None, "linked_infections": 1, "person_years": 9}, "country is missing"),
        ({"linked_infections": -1, "person_years": 9}, "a count from 0"),
        ({"linked_infections": 1}, "says nothing alone"),
        ({"person_years": 10}, "no infections beside it"),
        ({"linked_infections": 40, "person_years": 5}, "not hundreds"),
        ({"couples_woman_positive": 4}, "or neither"),
        ({"couples_both_negative": 40, "couples_discordant": 4}, "incomplete"),
        ({"couples_discordant": 4}, "no counts that this model can use"),
        (
            {"couples_discordant": 4, "couples_woman_positive": 4, "couples_man_positive": 4},
            "more than couples_discordant",
        ),
    ],
)
def test_bad_counts_are_refused(row, message):
    with pytest.raises(InputError, match=f"counts, row 0: .*{message}"):
        run(counts=pd.DataFrame([{"country": "North", **row}]))

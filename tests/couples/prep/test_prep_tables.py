"""Users' tables and scenarios."""

import pandas as pd
import pytest

from ipm_bayes import InputError
from ipm_bayes.couples import prep
from ipm_bayes.couples.prep.expected import read_observed
from ipm_bayes.couples.prep.scenarios import TABLE_NAMES
from ipm_bayes.couples.prep.tables import LIMITS

TRIAL = prep.scenario()


def edited(name, row, column, value):
    table = TRIAL.table(name).astype(object)
    table.loc[row, column] = value
    return {name: table}


def test_the_five_scenarios_differ_as_in_the_paper():
    names = ["positive_man_share", "outside_partners_ratio", "outside_acts_per_month"]
    found = {
        name: [*map(one.parameters.get, names), one.table("sex_acts")["share"][0]]
        for name in prep.SCENARIOS
        for one in [prep.scenario(name)]
    }
    assert found == {
        "trial": [0.235, 1, 3, 0.64],
        "less_condom_use": [0.235, 1, 3, 0.05],
        "more_outside_partners": [0.235, 2, 6, 0.64],
        "more_infected_men": [0.5, 1, 3, 0.64],
        "typical": [0.5, 1.5, 6, 0.09],
    }
    assert set(TRIAL.parameters) == set(LIMITS)


@pytest.mark.slow
def test_written_tables_read_back_and_are_never_overwritten(tmp_path):
    ours = prep.scenario("typical", adherence=0.7)
    ours.write_tables(tmp_path)
    again = prep.scenario("trial", tables=tmp_path)
    assert again.name == "trial (changed)"
    assert prep.histories(again, seed=1).equals(prep.histories(ours, seed=1))
    assert again.parameters == ours.parameters
    with pytest.raises(InputError, match="exists already"):
        TRIAL.write_tables(tmp_path)
    (tmp_path / "art.csv").rename(tmp_path / "arts.csv")
    with pytest.raises(InputError, match="Did you mean 'art'"):
        prep.scenario(tables=tmp_path)


def test_the_order_of_rows_and_columns_does_not_matter():
    tables = {name: TRIAL.table(name).iloc[::-1, ::-1] for name in TABLE_NAMES}
    assert prep.scenario(tables=tables).name == "trial"


def test_editing_a_copy_leaves_the_scenario_alone():
    table, values = TRIAL.table("art"), TRIAL.parameters
    table["later_drop_out"], values["efficacy"] = 0.5, 0
    assert prep.scenario().table("art")["later_drop_out"][0] == 0.05
    assert prep.scenario().parameters["efficacy"] == 0.9


def test_a_table_from_a_french_excel(tmp_path):
    file = tmp_path / "stages.csv"
    rows = ["CD4;Mean years;Relative infectiousness;Utility (%)", "< 200;2,6;4,99;70"]
    rows += ["200\N{EN DASH}350;4,6;1,59;82", "350-500;2,4;1;94", ">500;2,4;1;94"]
    file.write_text("\r\n".join(rows), encoding="utf-8-sig")
    found = prep.scenario(tables={"cd4_stages": file}).table("cd4_stages")
    pd.testing.assert_frame_equal(found, TRIAL.table("cd4_stages"))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (edited("sex_acts", 0, "share", 0.3), "sum to 0.67"),
        (edited("sex_acts", 1, "acts_from", 5), "row 1: acts_from is above acts_to"),
        (edited("ages", 0, "negative_partner", "x"), "row 0: negative_partner 'x' is unknown"),
        (edited("ages", 0, "man_age_to", 24.5), "whole number"),
        (edited("ages", 0, "woman_age_from", 12), "table starts at 15"),
        (edited("art", 3, "cd4", ">200"), "no row has cd4 '<200'"),
        (edited("art", 3, "cd4", "500+"), "same cd4"),
        (edited("art", 0, "later_drop_out", 5), "write 0.05"),
        (edited("cd4_stages", 0, "mean_years", 0), "mean_years must be"),
        (edited("cd4_stages", 0, "utility", None), "is missing"),
        (edited("cd4_at_diagnosis", 0, "share_500_plus", 0.9), "row 0: the shares sum to 1.48"),
        (edited("pregnancy", 5, "negative_rate", 0.01), "last for life"),
        (edited("outside_partners", 0, "month", 1), "no row has month 0"),
        (edited("outside_partners", 1, "share_of_men", 0.5), "only 0.21 ever do"),
        (edited("parameters", 0, "parameter", "eficacy"), "Did you mean 'efficacy'"),
        (edited("parameters", 0, "parameter", "efficacy"), "given twice"),
        ({"sexacts": "a.csv"}, "Did you mean 'sex_acts'"),
        ({"art": "absent.csv"}, "Cannot read absent.csv"),
        ("absent", "not a folder"),
    ],
)
def test_faulty_tables_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        prep.scenario(tables=tables)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"adherance": 0.5}, "Did you mean 'adherence'"),
        ({"efficacy": float("nan")}, "efficacy must be"),
        ({"efficacy": "high"}, "not 'high'"),
        ({"discount_rate": 3}, "write 0.03"),
        ({"pregnancy_months": 8.5}, "whole number"),
        ({"efficacy": 2, "art_cost_per_year": -1}, "2 faults"),
        ({"risk_per_act": 0.05}, "outside partner comes to"),
        ({"outside_partners_ratio": 5}, "share of men"),
        ({"maximum_age": 50}, "Raise maximum_age"),
    ],
)
def test_impossible_parameters_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        prep.scenario(**values)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("sex", "both", "Choose from: men, women"),
        ("source", "all", "again"),
        ("source", "unlinked", "same sex and source"),
        ("infections", 12.7, "whole number"),
        ("person_years", 27, "more infections than person-years"),
    ],
)
def test_faulty_observations_are_refused(column, value, message):
    table = prep.trial_infections().astype(object)
    table.loc[0, column] = value
    with pytest.raises(InputError, match=message):
        read_observed(table)


def test_the_example_matches_the_trials_published_figures(outside_data):
    published = pd.read_csv(outside_data / "couples" / "partners_in_prevention.csv")["value"]
    table = prep.trial_infections().set_index(["sex", "source"])
    count, years = table["infections"], table["person_years"]
    found = [
        count.sum(),
        count[:, "linked"].sum(),
        round(100 * count["women"].sum() / years["women", "linked"], 1),
        round(100 * count["men", "linked"] / years["men", "linked"], 1),
    ]
    assert found == list(published[[0, 1, 5, 6]])

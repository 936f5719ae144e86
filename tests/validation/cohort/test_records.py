"""Records as studies keep them, and faults in them."""

import pandas as pd
import pytest
from small_cohort import couple, person, records

from ipm_bayes import InputError, InputWarning, read_cohort
from ipm_bayes.cli import main

PEOPLE = [
    *couple("a", {"hiv": 1, "art": "2009-03-15"}, {"hiv": (0, 1)}),
    person("7", dob="1958-03-20"),
    person("8", dob="1990-03-20"),
    person("9", "m", hiv=(0, 1)),
]
DATES = ["dob", "entry_date", "hiv_test_date", "date_int", "art_start_date"]


def study():
    return records(PEOPLE, dates=("2010-02-13", "2012-03-14"))


def with_dates(tables, write):
    return {
        name: table.assign(**{c: write(pd.to_datetime(table[c])) for c in DATES if c in table})
        for name, table in tables.items()
    }


def days_since(origin):
    return lambda dates: (dates - pd.Timestamp(origin)).dt.days


def saved(tables, folder):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def expected():
    return read_cohort(**study()).counts


@pytest.mark.parametrize(
    "write",
    [
        days_since("1960-01-01"),
        lambda dates: dates.dt.strftime("%d%b%Y").str.lower(),
        lambda dates: dates.dt.strftime("%d/%m/%Y"),
    ],
    ids=["Stata numbers", "Stata text", "day first"],
)
def test_ways_to_write_dates(expected, write):
    assert read_cohort(**with_dates(study(), write)).counts.equals(expected)


def test_stata_files(expected, tmp_path):
    for name, table in with_dates(study(), days_since("1960-01-01")).items():
        numbers = {c: pd.to_numeric(table[c]) for c in table if table[c].isna().all()}
        table.assign(**numbers).to_stata(tmp_path / f"{name}.dta", write_index=False)
    assert read_cohort(tmp_path).counts.equals(expected)


def test_text_that_is_named_as_a_stata_file_is_refused(tmp_path):
    (tmp_path / "art.dta").write_text("idno,art_start_date\n" + "7,2009-03-15\n" * 5000)
    with pytest.raises(InputError, match=r"art\.dta as a Stata file"):
        read_cohort(**study() | {"art": tmp_path / "art.dta"})


def test_words_for_codes_and_other_spellings_of_names(expected):
    tables = study()
    tests = tables["hiv_tests"]
    tests["hiv_test_result"] = tests["hiv_test_result"].map({0: "Negative", 1: "POSITIVE"})
    tests["idno"] = tests["idno"].replace({"8": "008", "9": "9.0"})
    tests["study_name"] = "a"
    tables["sexual_behaviour"].pop("study_name")
    links = tables.pop("spouses").rename(columns={"survey_round_name": "round"})
    marital = tables["marital_status"].rename(columns={"survey_round_name": "round"})
    tables["marital_status"] = marital.merge(links, how="left")
    assert read_cohort(**tables).counts.equals(expected)


def test_self_reports_and_repeated_rows_are_left_out_with_a_remark(expected):
    tables = study()
    tests = tables["hiv_tests"].assign(source_of_test_information=1)
    told = tests.assign(source_of_test_information=4, hiv_test_result=1)
    cohort = read_cohort(**tables | {"hiv_tests": pd.concat([told, tests, tests.head(1)])})
    assert cohort.counts.equals(expected)
    assert "10 HIV test(s) were not used" in cohort.remarks[0]
    assert "1 record(s) of HIV tests repeat" in cohort.remarks[1]


def test_an_incomplete_round_is_bridged():
    tables = records(
        PEOPLE[3:4] + couple("b", {"art": "2015-01-01"}),
        dates=["2010-01-01", "2011-01-01", "2012-01-01"],
    )
    behaviour = tables["sexual_behaviour"]
    cohort = read_cohort(**tables | {"sexual_behaviour": behaviour.query("survey_round_name != 2")})
    assert set(cohort.counts["province"]) == {"A 1 to 3"}
    assert "round 2: not used" in cohort.remarks[0]


def test_without_spouses_or_art_the_user_is_told_what_rests_on_priors():
    with pytest.warns(InputWarning) as caught:
        cohort = read_cohort(**study() | {"spouses": None, "art": None})
    assert ["No couple is linked" in str(w.message) for w in caught] == [True, False]
    assert "no records of ART at A" in str(caught[1].message)
    assert not cohort.inputs["group"].str.startswith("couples").any()
    assert "art_coverage" not in set(cohort.inputs["measure"])
    assert cohort.observed["new_infections"].sum() == 2


def test_a_table_of_art_with_other_ids_is_a_warning():
    tables = study()
    tables["art"]["idno"] = "clinic-17"
    with pytest.warns(InputWarning, match="A: 1 of the 1 people .* 'clinic-17', are not in"):
        read_cohort(**tables)


def test_art_with_no_start_date_counts_as_none_with_a_remark():
    tables = study()
    tables["art"]["art_start_date"] = None
    cohort = read_cohort(**tables)
    assert cohort.inputs.query("measure == 'art_coverage'")["estimate"].tolist() == [0]
    assert cohort.remarks == ("art: 1 row(s) have no art_start_date, and count as no treatment.",)


def test_heavy_losses_to_gaps_in_the_records_are_a_warning():
    with pytest.warns(InputWarning, match="sexual activity unknown at a survey: 1"):
        read_cohort(**records([*PEOPLE, person("silent", active=9)]))


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("art", "art_end_date", "2008-01-01", "art.csv, row 2: art_end_date is before"),
        ("hiv_tests", "hiv_test_result", 2, r"hiv_tests.csv, row 2: hiv_test_result '2' is not"),
        ("hiv_tests", "hiv_test_result", -1, "not a known code"),
        ("hiv_tests", "hiv_test_date", 40222, "not Excel"),
        ("hiv_tests", "hiv_test_date", "2010-02-30", "row 2: hiv_test_date '2010-02-30' is not"),
        ("hiv_tests", "hiv_test_date", "01/02/2010", "could be 2010-02-01 or 2010-01-02"),
        ("hiv_tests", "idno", "1.23E+11", "rounded by a spreadsheet"),
        ("hiv_tests", "study_name", "B", "'B' is not in the residency table"),
        ("hiv_tests", "survey_round_name", "R1", "No site has two complete survey rounds"),
        ("residency", "dob", 1985, "only a year"),
        ("residency", "dob", ["1985-01-01"] * 4 + [999], "row 6: dob '999' is a number among"),
        ("residency", "exit_date", "1999-01-01", "exit_date is before entry_date"),
        ("residency", "idno", "7", "sex differs from an earlier row"),
        ("residency", "dob", "2005-01-01", "Nobody could be followed.*not aged 15 to 49"),
        ("sexual_behaviour", "circumcised", 8, "only women.*circumcision unknown"),
    ],
)
def test_faults_are_named(tmp_path, table, column, value, message):
    tables = study()
    tables[table][column] = value
    with pytest.raises(InputError, match=message):
        read_cohort(saved(tables, tmp_path))


def test_the_command_writes_its_tables_and_says_who_was_dropped(tmp_path, capsys, expected):
    assert main(["cohort", str(saved(study(), tmp_path)), "--out", str(tmp_path / "out")]) == 0
    assert "1  not aged 15 to 49" in capsys.readouterr().out
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "out" / "counts.csv"), expected, check_dtype=False
    )


def test_the_command_names_a_missing_table(tmp_path, capsys):
    assert main(["cohort", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    assert "The table hiv_tests is missing" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()

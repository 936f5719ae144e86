"""A long table's other columns are used or warned of, and never get it refused."""

import pytest

from ipm_bayes import InputError

HEADER = "province,measure,group,estimate"


def test_bounds_in_one_column_outweigh_a_number_tested(read):
    found = read(
        "Region,Indicator,Group,Value,95% CI,Number\n"
        "Velmora,HIV prevalence,Men,5.9%,4.8-7.0,3120\nVelmora,HIV prevalence,Women,9.6%,,3540"
    )
    assert found.rows == [
        "Velmora prevalence men 0.059 0.048..0.07",
        "Velmora prevalence women 0.096 n=3540",
    ]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Subgroup", "Young people (15-24)"),
        ("res_type", "urban"),
        ("Tranche d'âge", "50-64 ans"),
        ("Idade", "25+"),
        ("Breakdown", "Rural"),
        ("Sex", "Male"),
        ("Marital status", "Single"),
    ],
)
def test_a_row_for_other_people_is_left_out_with_a_warning(read, heading, cell):
    table = f"{HEADER},{heading}\nVelmora,prevalence,women,3.1%,{cell}\n"
    found = read(table)
    assert found.rows == []
    assert f"left out row 2 ('{cell}' under '{heading}')" in found.warnings
    beside = read(table + "Velmora,prevalence,women,9.6%,\n")
    assert (beside.rows, beside.warnings) == (["Velmora prevalence women 0.096"], "")
    assert "left out row 2" in beside.remarks


@pytest.mark.parametrize(
    ("heading", "cell", "warning"),
    [
        ("Subgroup", "Fishing villages", "not used where it says 'Fishing villages'"),
        ("Population", "Fishers", "not used where it says 'Fishers'"),
        ("Age", "15-64", "'15-64' is not used, and the row stands for all adults"),
        ("CI", "10-20", "'CI' cannot be read with the rest of the row"),
        ("Spread of 80", "2.5-3.9 (approx)", ""),
    ],
)
def test_a_column_that_is_not_understood_leaves_the_row_as_it_is(read, heading, cell, warning):
    found = read(f"{HEADER},{heading}\nVelmora,prevalence,women,3.1%,{cell}\n")
    assert found.rows == ["Velmora prevalence women 0.031"]
    assert warning in found.warnings if warning else not found.warnings


def test_a_population_stays_whatever_its_extra_column_says(read):
    found = read(f"{HEADER},Age\nOrubi,population,all,5000,15+", alone=True)
    assert found.rows == ["Orubi population all 5000"]
    assert "'15+' is not used" in found.warnings


def test_a_column_of_sexes_is_used_and_one_that_numbers_the_rows_is_not(read):
    found = read(
        f"No.,{HEADER},Sex\n1,Velmora,prevalence,all,3%,Female\n2,Velmora,prevalence,PWID,9%,Male"
    )
    assert found.rows == ["Velmora prevalence women 0.03", "Velmora prevalence men_who_inject 0.09"]


def test_years(read):
    table = f"{HEADER},Year\nVelmora,prevalence,men,5%,2021\nVelmora,art_coverage,all,12%,2006\n"
    assert "different years (2006 and 2021)" in read(table).warnings
    assert read(table, year=2021)[::2] == (["Velmora prevalence men 0.05"], "")
    both = read(table, year=[2006, 2021])
    assert (len(both.rows), both.warnings) == (2, "")
    with pytest.raises(InputError, match="Choose with --year 2021"):
        read(table + "Velmora,prevalence,men,7%,2006\n")


@pytest.mark.parametrize(
    ("group", "reason"),
    [
        ("Unmarried women", "keeps the never married apart"),
        ("Femmes non mariées", "keeps the never married apart"),
        ("Ever married women", "keeps the married apart"),
        ("Uncircumcised men", "no group of all uncircumcised"),
        ("Homens não circuncidados", "no group of all uncircumcised"),
        ("Women (15-24)", "ages 15 to 49"),
        ("Pregnant women", "no such group"),
        ("Male sex workers", "no such group of men"),
        ("Clients of sex workers", "no such group"),
    ],
)
def test_a_group_that_the_model_lacks_gets_the_reason_and_no_hint(read, group, reason):
    found = read(f"{HEADER}\nVelmora,prevalence,{group},7%")
    assert found.rows == []
    assert reason in found.warnings
    assert "Did you mean" not in found.warnings

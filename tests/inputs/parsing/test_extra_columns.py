"""A long table's other columns are read as part of its rows."""

import pytest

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
        ("Subgroup", "Weaving villages"),
        ("Population", "Fishers"),
    ],
)
def test_a_row_for_other_people_is_left_out_with_a_warning(read, heading, cell):
    table = f"{HEADER},{heading}\nVelmora,prevalence,women,3.1%,{cell}\n"
    found = read(table)
    assert found.rows == []
    assert "row 2" in found.warnings
    assert "left out" in found.warnings
    beside = read(table + "Velmora,prevalence,women,9.6%,\n")
    assert (beside.rows, beside.warnings) == (["Velmora prevalence women 0.096"], "")


def test_a_column_of_sexes_is_used_and_one_that_numbers_the_rows_is_not(read):
    found = read(
        f"No.,{HEADER},Sex\n1,Velmora,prevalence,all,3%,Female\n2,Velmora,prevalence,PWID,9%,Male"
    )
    assert found.rows == ["Velmora prevalence women 0.03", "Velmora prevalence men_who_inject 0.09"]


@pytest.mark.parametrize(
    ("group", "reason"),
    [
        ("Unmarried women", "keeps the never married apart"),
        ("Femmes non mariées", "keeps the never married apart"),
        ("Ever married women", "keeps the married apart"),
        ("Uncircumcised men", "no group of all uncircumcised"),
        ("Homens não circuncidados", "no group of all uncircumcised"),
        ("Young women", "ages 15 to 49"),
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

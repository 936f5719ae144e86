"""Parts of a status are put together, and all adults are told from the sexually active."""

import pytest

HEADER = "province,measure,group,estimate,n,source\n"


def table(*lines):
    return HEADER + "\n".join(lines)


def shares(
    *values,
    province="Velmora",
    source="A",
    names=("never_married", "married", "previously_married", "inactive"),
):
    return [
        f"{province},share,{n}_women,{v}%,4000,{source}"
        for n, v in zip(names, values, strict=False)
    ]


def groups(found):
    return [row.split()[2] for row in found.rows]


def test_shares_add_up_and_prevalences_are_weighed_by_their_samples(read):
    found = read(
        table(
            "Velmora,share,Widowed women,1.5%,4000,",
            "Velmora,share,Femmes divorcées,3.0%,4000,",
            "Velmora,share,Mulheres separadas,2.5%,4000,",
            "Velmora,prevalence,Divorced/separated men,16.0%,125,",
            "Velmora,prevalence,Widowed men,32.0%,25,",
        )
    )
    assert found.rows == [
        "Velmora share previously_married_women 0.07 n=4000",
        f"Velmora prevalence previously_married_men {28 / 150:.7g} n=150",
    ]
    assert "write 'all_previously_married_women' and so on" in found.remarks


def test_prevalences_with_no_samples_are_weighed_by_their_shares(read):
    parts = {"Widowed": (2, 40), "Divorced": (6, 20)}
    lines = [
        f"Velmora,{m},{p} women,{v}%,,"
        for p in parts
        for m, v in zip(("share", "prevalence"), parts[p], strict=True)
    ]
    assert read(table(*lines)).rows[1] == "Velmora prevalence previously_married_women 0.25"
    assert "each needs its number tested" in read(table(*lines[1::2])).warnings


@pytest.mark.parametrize("part", ["Widowed women", "Divorced women", "Women living together"])
def test_one_part_never_stands_for_the_whole(read, part):
    found = read(table(f"Velmora,prevalence,{part},30%,90,"))
    assert found.rows == []
    assert "it is only part of" in found.warnings


@pytest.mark.parametrize("province", ["Velmora", "national"])
def test_shares_that_cover_everyone_are_of_all_adults_and_their_sources_prevalences_follow(
    read, province
):
    found = read(
        table(
            *shares(26, 60, 14, province=province),
            "Tashenga,prevalence,married_men,8%,900,a",
            "Tashenga,prevalence,married_men,9%,800,B",
        )
    )
    assert [name.startswith("all_") for name in groups(found)] == [True] * 4 + [False]
    assert "count all adults" in found.remarks
    assert not found.warnings


@pytest.mark.parametrize(
    ("values", "is_all", "warning"),
    [
        ((26, 58, 14), True, ""),
        ((26, 55, 14), True, "A category seems to be missing"),
        ((20, 60, 10), False, ""),
        ((9.9, 57, 6.7, 26.4), False, ""),
        ((21, 60, 14, 5), False, ""),
    ],
)
def test_the_sum_decides(read, values, is_all, warning):
    found = read(table(*shares(*values)))
    assert groups(found)[1] == "all_" * is_all + "married_women"
    assert warning in found.warnings if warning else not found.warnings


@pytest.mark.parametrize(
    ("words", "others", "group", "is_assumed"),
    [
        ("Currently married women", [], "married_women", True),
        ("Mulheres casadas", shares(9.9, 57, 6.7, 26.4), "married_women", False),
        ("Femmes en union", shares(26, 60, 14), "all_married_women", False),
        (
            "Married women",
            shares(26, 60, names=("all_never_married", "all_married")),
            "all_married_women",
            False,
        ),
        ("Sexually active married women", shares(26, 60, 14), "married_women", False),
        ("All currently married women", [], "all_married_women", False),
        ("married_women", [], "married_women", False),
    ],
)
def test_a_reports_words_are_settled_by_their_source_or_the_long_tables_default(
    read, words, others, group, is_assumed
):
    found = read(table(f"Velmora,prevalence,{words},8.6%,500,A", *others))
    assert groups(found)[0] == group
    assert ("If they count all adults" in found.remarks) == is_assumed

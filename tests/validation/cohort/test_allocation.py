"""Each rule of section 2.2 of Bórquez et al. 2016, on cases whose answers are worked out here.

The surveys are on 1 January 2010 and 2012, so the midpoint is 1 January 2011.
"""

import pytest
from small_cohort import FORMERLY, MARRIED, NEVER, couple, person, records

from ipm_bayes import read_cohort

SAME, LONGEST, RANDOM = "same at both surveys", "longest time", "random"
ONE, NEITHER = "seroconverted, no sex at one survey", "seroconverted, no sex at either survey"
WEDS = {"marital": (NEVER, MARRIED)}
BEGINS = {"active": (0, 1), "ever_sex": (0, 1)}
INFECTED = {"hiv": (0, 1)}

# The person, then the expected group and rule.
CASES = [
    (person("steady"), "never_married_women", SAME),
    (person("widow", marital=FORMERLY), "previously_married_women", SAME),
    (person("married_no_sex", marital=MARRIED, active=0), "inactive_women", SAME),
    (person("sex_300_days_ago", active=0, days_since_sex=300), "never_married_women", SAME),
    (person("sex_400_days_ago", active=None, days_since_sex=400), "inactive_women", SAME),
    (person("single_once_wed", marital=11, ever_married=1), "previously_married_women", SAME),
    (person("single_never_wed", marital=11, ever_married=0), "never_married_women", SAME),
    (person("forgets_marriage", marital=(FORMERLY, NEVER)), "previously_married_women", SAME),
    # Married for 15 of the 24 months, or for 9.
    (person("weds_early", **WEDS, wedding=(None, "2010-10-01")), "unlinked_married_women", LONGEST),
    (person("weds_late", **WEDS, wedding=(None, "2011-04-01")), "never_married_women", LONGEST),
    # A union of 4 months is not yet a marriage.
    (person("just_wed", **WEDS, wedding=(None, "2011-09-01")), "never_married_women", SAME),
    (person("wed_2009", marital=MARRIED, wedding="2009-10-01"), "unlinked_married_women", LONGEST),
    # Born in 1993: first sex at 17 is in mid-2010, and at 18 in mid-2011.
    (person("at_17", dob="1993-01-01", **BEGINS, first_sex=17), "never_married_women", LONGEST),
    (person("at_18", dob="1993-01-01", **BEGINS, first_sex=18), "inactive_women", LONGEST),
    # 6 months with no sex, 11 never married and 7 married.
    (
        person("three", dob="1993-01-01", **BEGINS, **WEDS, first_sex=17, wedding="2011-06-01"),
        "never_married_women",
        LONGEST,
    ),
    # Born in 1985: circumcision at 25 is in mid-2010, and at 26 in mid-2011.
    (
        person("cut_at_25", "m", circumcised=(0, 1), circumcised_at=(None, 25)),
        "never_married_men_circumcised",
        SAME,
    ),
    (
        person("cut_at_26", "m", circumcised=(0, 1), circumcised_at=(None, 26)),
        "never_married_men_uncircumcised",
        SAME,
    ),
    (person("asked_once", "m", circumcised=(8, 1)), "never_married_men_circumcised", SAME),
    # By longest time she would be inactive, like `at_18`.
    (
        person("infected_at_18", dob="1993-01-01", **BEGINS, **INFECTED, first_sex=18),
        "never_married_women",
        ONE,
    ),
    (
        person("infected_then_widowed", **INFECTED, active=(1, 0), marital=(MARRIED, FORMERLY)),
        "unlinked_married_women",
        ONE,
    ),
    (person("denies_sex", **INFECTED, active=0), "never_married_women", NEITHER),
    (
        person("widower_denies_sex", "m", **INFECTED, active=0, marital=FORMERLY),
        "previously_married_men_uncircumcised",
        NEITHER,
    ),
]
COUPLES = [
    (couple("negative", {"circumcised": 1}), "couples_both_negative_man_circumcised"),
    (couple("positive", {"hiv": 1}, {"hiv": 1}), "couples_both_positive"),
    # The kind of couple is that of the opening survey, and ART is that of the midpoint.
    (couple("passed_on", {"hiv": 1}, INFECTED), "couples_man_positive_untreated"),
    (couple("early_art", {"hiv": 1, "art": "2010-12-01"}), "couples_man_positive_on_art"),
    (
        couple("late_art", wife={"hiv": 1, "art": "2011-02-01"}),
        "couples_woman_positive_man_uncircumcised_untreated",
    ),
    (couple("not_retested", {"hiv": (1, None)}), "couples_man_positive_untreated"),
    (couple("one_sided", wife={"spouse": None}), None),
    (couple("linked_once", {"spouse": (None, "linked_once_wife")}), None),
]
POLYGYNOUS = [
    person("husband", "m", marital=MARRIED, spouse=["first_wife", "second_wife"]),
    person("first_wife", marital=MARRIED, spouse="husband"),
    person("second_wife", marital=MARRIED, spouse="husband", hiv=1),
]
DROPPED = [
    (person("stranger", registered=False), "not in the residency table"),
    (person("no_birthday", dob=None), "sex or date of birth unknown"),
    (person("aged_14", dob="1995-01-05"), "not aged 15 to 49 at the opening survey"),
    (person("aged_50", dob="1959-12-25"), "not aged 15 to 49 at the opening survey"),
    (person("aged_49", dob="1960-01-05"), "kept"),
    (person("away_first", attends=(False, True)), "missed the opening survey"),
    (person("visitor", entry="2011-01-01"), "not resident at the opening survey"),
    (
        person("moved", exit="2011-01-01", attends=(True, False)),
        "died or left before the closing survey",
    ),
    (person("away_later", attends=(True, False)), "missed the closing survey"),
    (person("refused", hiv=(0, None)), "HIV result missing at a survey"),
    (person("reverted", hiv=(1, 0)), "tested negative after testing positive"),
    (person("silent", active=(1, 9)), "sexual activity unknown at a survey"),
    (person("no_status", marital=(99, NEVER)), "marital status unknown at a survey"),
    (person("not_asked", "m", circumcised=8), "circumcision unknown at both surveys"),
]
UNDATED = [person(f"parts_{n}", marital=(MARRIED, FORMERLY)) for n in range(200)]
UNDATED_MEN = [person(f"cut_{n}", "m", circumcised=(0, 1)) for n in range(200)]
EVERYONE = [
    *(case[0] for case in CASES + DROPPED),
    *(partner for pair, _ in COUPLES for partner in pair),
    *POLYGYNOUS,
    *UNDATED,
    *UNDATED_MEN,
]


@pytest.fixture(scope="module")
def cohort():
    return read_cohort(**records(EVERYONE))


@pytest.fixture(scope="module")
def people(cohort):
    return cohort.people.set_index("idno")


@pytest.mark.parametrize(("who", "group", "rule"), CASES, ids=[case[0]["name"] for case in CASES])
def test_group_and_rule(people, who, group, rule):
    assert tuple(people.loc[who["name"], ["group", "status_rule"]]) == (group, rule)


@pytest.mark.parametrize(("pair", "group"), COUPLES, ids=[pair[0]["name"] for pair, _ in COUPLES])
def test_only_couples_linked_at_both_surveys_have_a_kind(people, pair, group):
    expected = [group or "unlinked_married_men", group or "unlinked_married_women"]
    assert [people["group"][partner["name"]] for partner in pair] == expected


def test_a_polygynous_man_counts_once_in_his_riskiest_couple(people):
    discordant = "couples_woman_positive_man_uncircumcised_untreated"
    groups = [people["group"][one["name"]] for one in POLYGYNOUS]
    assert groups == [discordant, "couples_both_negative_man_uncircumcised", discordant]


def test_infection_is_placed_at_the_midpoint(people):
    years = people["person_years"][["steady", "denies_sex", "positive_wife"]]
    assert years.tolist() == pytest.approx([2, 1, 0], abs=0.002)


@pytest.mark.parametrize(("who", "reason"), DROPPED, ids=[who["name"] for who, _ in DROPPED])
def test_why_people_are_dropped(people, who, reason):
    assert people["outcome"][who["name"]] == reason


def test_everyone_is_either_counted_or_dropped(cohort):
    assert cohort.dropped["people"].sum() == len(DROPPED) - 1
    assert cohort.counts["people"].sum() + cohort.dropped["people"].sum() == len(EVERYONE)


@pytest.mark.parametrize(
    ("undated", "rule", "groups"),
    [
        (UNDATED, "status_rule", {"unlinked_married_women", "previously_married_women"}),
        (
            UNDATED_MEN,
            "circumcision_rule",
            {"never_married_men_circumcised", "never_married_men_uncircumcised"},
        ),
    ],
)
def test_an_undated_change_is_settled_by_a_fair_coin(people, undated, rule, groups):
    rows = people.loc[[one["name"] for one in undated]]
    assert set(rows[rule]) == {RANDOM}
    assert set(rows["group"]) == groups
    assert rows["group"].value_counts().min() > 100 - 4 * 7.1  # four standard errors


def test_the_coin_follows_the_seed_and_not_the_order_of_rows(cohort):
    assert read_cohort(**records(EVERYONE[::-1])).people.equals(cohort.people)
    assert not read_cohort(**records(EVERYONE), seed=2).people.equals(cohort.people)

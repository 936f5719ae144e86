"""Both rescalings and the two-year interval, on a study small enough to work on paper.

Site A has 10 men and 20 women and four years between surveys. So a man weighs 15 / 10 and a
woman 15 / 20, and infections count half: 0.75 for a man's, and 0.375 for a woman's.
"""

import numpy as np
import pytest
from small_cohort import MARRIED, couple, person, records

from ipm_bayes import read_cohort

INFECTED = {"hiv": (0, 1)}
PEOPLE = [
    *couple("a", {"hiv": 1}, INFECTED),
    *couple("b", {"hiv": 1, "art": "2009-01-01"}),
    *couple("c", wife=INFECTED),
    *couple("d"),
    *(person(f"wife{n}", marital=MARRIED, hiv=(0, int(n < 4))) for n in range(8)),
    *(person(f"husband{n}", "m", marital=MARRIED, hiv=(0, int(n < 1))) for n in range(2)),
    *(person(f"woman{n}", hiv=int(n < 2), first_sex=20 + 2 * (n % 2)) for n in range(8)),
    *(person(f"man{n}", "m", hiv=(0, int(n < 1))) for n in range(4)),
]


@pytest.fixture(scope="module")
def cohort():
    return read_cohort(**records(PEOPLE, dates=("2010-01-01", "2014-01-01")))


def row(cohort, measure, group):
    return cohort.inputs.set_index(["measure", "group"]).loc[measure, group]


def test_the_sexes_are_rescaled_to_equal_numbers(cohort):
    assert cohort.counts.groupby("sex")["rescaled_people"].sum().tolist() == pytest.approx([15, 15])


def test_linked_couples_stand_for_all_married_people(cohort):
    rescaled = cohort.counts.set_index(["group", "sex"])["rescaled_infections"]
    # Six wives were infected, and the two linked ones split one and one.
    assert rescaled["couples_man_positive_untreated", "women"] == pytest.approx(3 * 0.375)
    assert rescaled["couples_both_negative_man_uncircumcised", "women"] == pytest.approx(3 * 0.375)
    assert rescaled["unlinked_married_women", "women"] == 0
    # No linked husband was infected, so the unlinked one cannot be shared out.
    assert rescaled["unlinked_married_men", "men"] == pytest.approx(0.75)


def test_the_total_is_on_the_two_year_scale_with_the_variance_of_its_weights(cohort):
    total = row(cohort, "new_infections", "all")
    assert total["estimate"] == pytest.approx(6 * 0.375 + 2 * 0.75)
    assert cohort.counts["rescaled_infections"].sum() == pytest.approx(total["estimate"])
    spread = np.log(total["upper"] / total["lower"]) / 3.92
    assert spread == pytest.approx(np.sqrt(6 * 0.375**2 + 2 * 0.75**2) / 3.75)


def test_the_population_lives_the_rescaled_person_years_in_one_year(cohort):
    person_years = 0.75 * (6 * 4 + 2 * 2) + 0.375 * (12 * 4 + 6 * 2)
    share_negative = (8 / 10 + 18 / 20) / 2
    population = row(cohort, "population", "all")["estimate"]
    assert population == pytest.approx(person_years / share_negative, abs=0.05)


def test_observed_counts_are_not_rescaled(cohort):
    by_sex = cohort.observed.groupby("sex")[["new_infections", "person_years"]].sum()
    assert by_sex.to_numpy().tolist() == [[2, pytest.approx(28)], [6, pytest.approx(60)]]


@pytest.mark.parametrize(
    ("measure", "group", "estimate", "n"),
    [
        ("share", "married_women", 12 / 20, 20),
        ("share", "never_married_men_uncircumcised", 4 / 10, 10),
        ("share", "couples_man_positive", 2 / 4, 4),
        ("prevalence", "never_married_women", 2 / 8, 8),
        ("art_coverage", "all", 1 / 4, 4),
        ("art_coverage", "men", 1 / 2, 2),
        ("art_coverage", "women", 0 / 2, 2),
        ("years_active", "never_married_women", (4.5 + 2.5) / 2, 8),
    ],
)
def test_input_rows_keep_their_own_sample_sizes(cohort, measure, group, estimate, n):
    found = row(cohort, measure, group)
    assert (found["estimate"], found["n"]) == (pytest.approx(estimate, abs=0.001), n)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipm_bayes.groups import (
    ALL_ADULT_SETS,
    CATEGORIES,
    GROUP_SETS,
    GROUPS,
    MARITAL_SETS,
    SHARE_BASES,
    STRATA,
    Stratum,
    share_base,
)
from ipm_bayes.model.cells import evaluate_cells, membership
from ipm_bayes.model.forms import FORMS, PAPER, REVISED
from ipm_bayes.model.hazards import Hazard
from ipm_bayes.model.parameters import FRACTION, PARAMETERS, VALUE_NAMES, Values
from ipm_bayes.model.priors import read_priors

# 10,000 men of whom 3,960 are married; 30,000 women of whom 17,640 are. The sexes are alike.
ROUND = Values(
    **dict.fromkeys(VALUE_NAMES, 0.1)
    | {"adult_men": 10_000, "adult_women": 30_000, "stable_hazard": 0.08, "external_hazard": 0.004}
    | {"circumcision_rr": 0.4, "previously_married_men_rr": 2, "previously_married_women_rr": 3}
    | {"past_art_ratio": 0.5, "survival_untreated": 11, "survival_on_art": 30, "age_span": 35}
    | {"woman_positive": 0.6, "art_coverage": 0.5, "circumcised_discordant": 0.25}
    | {"circumcised_concordant": 0.3, "circumcised_never_married": 0.2}
    | {"inactive_men": 0.2, "married_men": 0.5, "never_married_men": 0.75}
    | {"inactive_women": 0.25, "married_women": 0.8, "never_married_women": 0.5}
    | {"size_msm": 0.008, "size_men_who_inject": 0.002, "prevalence_fsw": 0.4}
    | {"size_fsw": 0.015, "size_women_who_inject": 0.005, "years_fsw": 5}
    | {"years_never_married_men": 4, "years_never_married_women": 2}
    | {name: p.neutral for name, p in PARAMETERS.items() if p.neutral is not None}
)
# With HIV: 15% of wives, 13% of husbands, 450 sex workers at 40%, everyone else at 10%.
PREVALENCE = (17_640 * 0.15 + 3_960 * 0.13 + 450 * 0.4 + (40_000 - 21_600 - 450) * 0.1) / 40_000
OUTSIDE = 0.004 * 0.55 * PREVALENCE / 0.05
FALL = 0.55 / 0.775
TURNOVER = 1 / 5 + 0.5 / 11 + 0.5 / 30 + 1 / 35
HUSBAND = OUTSIDE + 0.06 * (0.5 * 0.08 + 0.5 * 0.008) / (0.06 + 0.81)
WIFE = OUTSIDE + 0.04 * (0.5 * 0.08 + 0.5 * 0.008) / (0.04 + 0.81)

HAZARDS = [
    (1, "men", 0.084 * 0.4, (0.08 + OUTSIDE) * 0.4),
    (2, "men", 0.012 * 0.4, (0.008 + OUTSIDE) * 0.4),
    (3, "men", 0.084, 0.08 + OUTSIDE),
    (4, "men", 0.012, 0.008 + OUTSIDE),
    (5, "women", 0.084, 0.08 + OUTSIDE),
    (6, "women", 0.012, 0.008 + OUTSIDE),
    (7, "men", 0.004 * 0.4, OUTSIDE * 0.4),
    (7, "women", 0.004, OUTSIDE),
    (8, "men", 0.004, OUTSIDE),
    (10, "men", 0.025 * 0.4, 0.025 * FALL),
    (11, "men", 0.025, 0.025 * FALL),
    (12, "women", 0.05, 0.05 * FALL),
    (13, "men", 2 * 0.084 * 0.4, 2 * HUSBAND * 0.4),
    (14, "men", 2 * 0.084, 2 * HUSBAND),
    (15, "women", 3 * 0.084, 3 * WIFE),
    (16, "men", 0, 0),
    (17, "women", 0, 0),
    (18, "women", 0.4 * TURNOVER, 0.4 * TURNOVER * FALL),
]


def at(number, sex):
    return STRATA.index(Stratum(GROUPS[number - 1], sex))


@pytest.mark.parametrize(("number", "sex", "paper", "revised"), HAZARDS)
def test_hazards_match_a_case_worked_by_hand(number, sex, paper, revised):
    for form, expected in ((PAPER, paper), (REVISED, revised)):
        cells = evaluate_cells(ROUND, form)
        hazard = cells.new_infections[at(number, sex)] / cells.without_hiv[at(number, sex)]
        assert hazard == pytest.approx(expected, rel=1e-12)


# The same people. A third of men with HIV are on ART, and two thirds of women.
UNLIKE = Values(
    **vars(ROUND)
    | {"art_women_or": 4, "stable_women_rr": 4, "external_women_rr": 0.25, "local_risk": 1.5}
    | {"early_transmission": 0.2, "art_reach": 0.5, "never_married_prevalence_weight": 0.25}
    | {"never_married_men_rr": 1.5, "never_married_women_rr": 2.5}
    | {"turnover_rr_fsw": 0.6, "turnover_rr_others": 1.2}
)
LOCAL = 1.5 * 0.004 * PREVALENCE / 0.05
TO_MEN, TO_WOMEN = LOCAL * 0.7 * 2, LOCAL * 0.85 / 2
FALL_IN_MEN, FALL_IN_WOMEN = 0.85 / 0.925, 0.7 / 0.85
HUSBANDS = TO_MEN + (0.06 * 0.04 * (1 / 3 + 0.2 / 3) + 0.81 * 0.2 * TO_WOMEN) / 0.87
WIVES = TO_WOMEN + (0.04 * 0.16 * (2 / 3 + 0.1 / 3) + 0.81 * 0.2 * TO_MEN * (0.12 + 0.7)) / 0.85
WOMEN_LEAVE, MEN_LEAVE = (1 / 33 + 2 / 90 + 1 / 35, 2 / 33 + 1 / 90 + 1 / 35)


@pytest.mark.parametrize(
    ("number", "sex", "outside", "spouse"),
    [
        (1, "men", TO_MEN * 0.4, 0.04 * 0.4),
        (2, "men", TO_MEN * 0.4, 0.004 * 0.4),
        (3, "men", TO_MEN, 0.04),
        (4, "men", TO_MEN, 0.004),
        (5, "women", TO_WOMEN, 0.16),
        (6, "women", TO_WOMEN, 0.016),
        (7, "men", TO_MEN * 0.4, 0.2 * TO_WOMEN * 0.4),
        (7, "women", TO_WOMEN, 0.2 * TO_MEN * 0.4),
        (8, "men", TO_MEN, 0.2 * TO_WOMEN),
        (8, "women", TO_WOMEN, 0.2 * TO_MEN),
        (10, "men", 0.25 * FALL_IN_WOMEN * 0.025 + 0.75 * 1.5 * HUSBANDS * 0.4, 0),
        (11, "men", 0.25 * FALL_IN_WOMEN * 0.025 + 0.75 * 1.5 * HUSBANDS, 0),
        (12, "women", 0.25 * FALL_IN_MEN * 0.05 + 0.75 * 2.5 * WIVES, 0),
        (13, "men", 2 * HUSBANDS * 0.4, 0),
        (14, "men", 2 * HUSBANDS, 0),
        (15, "women", 3 * WIVES, 0),
        (18, "women", 0.6 * FALL_IN_MEN * 0.4 * (1 / 5 + WOMEN_LEAVE), 0),
        (19, "women", 1.2 * FALL_IN_MEN * 0.1 * (10 + WOMEN_LEAVE), 0),
        (20, "men", 1.2 * FALL_IN_MEN * 0.1 * (10 + MEN_LEAVE), 0),
        (21, "men", 1.2 * FALL_IN_MEN * 0.1 * (10 + MEN_LEAVE), 0),
    ],
)
def test_hazards_by_sex_and_source_match_a_case_worked_by_hand(number, sex, outside, spouse):
    _, hazard = REVISED.run(UNLIKE)[at(number, sex)]
    assert hazard == pytest.approx((outside, spouse), rel=1e-12)


def test_model_error_and_the_inactive_match_a_case_worked_by_hand():
    errors = dict(zip(MARITAL_SETS, (2, 3, 5, 7, 11, 13), strict=True))
    changes = {f"model_error_{name}": error for name, error in errors.items()}
    before, after = (
        np.array([hazard for _, hazard in REVISED.run(values)])
        for values in (UNLIKE, Values(**vars(UNLIKE) | changes | {"inactive_rr": 0.1}))
    )
    factors = 1 + membership(GROUP_SETS[name] for name in errors) @ [e - 1 for e in errors.values()]
    expected = before * factors[:, None]
    outside = expected[:, 0]
    # Everyone unmarried has the same prevalence. Of the men, three quarters never married, and a
    # fifth of those and a tenth of the others are circumcised.
    men = outside[[at(number, "men") for number in (10, 11, 13, 14)]] @ [0.15, 0.6, 0.025, 0.225]
    women = outside[[at(12, "women"), at(15, "women")]].mean()
    outside[[at(16, "men"), at(17, "women")]] = 0.1 * men, 0.1 * women
    np.testing.assert_allclose(after, expected, rtol=1e-12)


def test_everyone_with_hiv_has_the_art_coverage_of_their_sex():
    cells = evaluate_cells(UNLIKE, REVISED)
    for name in ("men", "women", "married_men", "married_women", "fsw", "msm", "inactive_women"):
        (members,) = membership([GROUP_SETS[name]]).T
        expected = {"men": 1 / 3, "women": 2 / 3}[next(iter(GROUP_SETS[name])).sex]
        assert (cells.on_art @ members) / (cells.with_hiv @ members) == pytest.approx(expected)


def test_the_paper_form_uses_none_of_the_later_parameters():
    np.testing.assert_array_equal(evaluate_cells(UNLIKE, PAPER), evaluate_cells(ROUND, PAPER))


def test_all_adults_match_a_case_worked_by_hand():
    changes = {"inactive_married_women": 0.2, "inactive_never_married_women": 0.75}
    changes |= {"prevalence_previously_married_women": 0.3}
    cells = evaluate_cells(Values(**vars(ROUND) | changes), REVISED, parts=True)
    names = [f"all_{status}_women" for status in ("married", "never_married", "previously_married")]
    members = membership((ALL_ADULT_SETS[name] for name in names), parts=True)
    # Of 7,350 inactive women 735 have HIV. The parts are 20%, 60% and 20% of them.
    weights = np.array([0.2 * 0.15, 0.6 * 0.1 * 0.3, 0.2 * 0.3])
    assert cells.members @ members == pytest.approx([17_640 + 1_470, 2_205 + 4_410, 2_205 + 1_470])
    assert cells.with_hiv @ members == pytest.approx(
        np.array([17_640 * 0.15, 220.5, 661.5]) + 735 * weights / weights.sum(),
        abs=1,  # person: the cap on a part's prevalence is smooth
    )


def test_a_set_of_all_adults_is_never_summed_without_its_inactive():
    with pytest.raises(LookupError, match="all adults"):
        membership([ALL_ADULT_SETS["all_married_men"]])


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_only_a_spouse_with_hiv_is_a_source(form):
    cells = evaluate_cells(ROUND, form)
    expected = np.zeros(len(STRATA))
    exposed = [at(number, "men") for number in (1, 2, 3, 4)] + [at(5, "women"), at(6, "women")]
    expected[exposed] = [0.08 * 0.4, 0.008 * 0.4, 0.08, 0.008, 0.08, 0.008]
    np.testing.assert_allclose(cells.from_spouse, expected * cells.without_hiv, rtol=1e-12)


@pytest.mark.parametrize("change", [{"fsw": None}, {"fws": Hazard()}], ids=["missing", "misspelt"])
def test_a_stratum_cannot_be_left_without_a_hazard(change):
    def hazards(*arguments):
        return {k: v for k, v in (PAPER.hazards(*arguments) | change).items() if v}

    with pytest.raises(LookupError, match=next(iter(change))):
        PAPER._replace(hazards=hazards).run(ROUND)


def test_every_parameter_has_a_prior_that_suits_its_range():
    priors = [read_priors(None, name) for name in FORMS]
    assert set().union(*(table.index for table in priors)) == set(PARAMETERS)
    for name, table in zip(FORMS, priors, strict=True):
        assert read_priors(table, name).equals(table)


def test_group_sizes_match_a_case_worked_by_hand():
    people = evaluate_cells(ROUND, REVISED).people
    assert people[at(2, "men")] == pytest.approx(3_960 * 0.1 * 0.6 * 0.25 * 0.5)
    assert people[at(7, "women")] == pytest.approx(17_640 * 0.9 * 0.9 * 0.3)
    assert people[at(10, "men")] == pytest.approx(3_960 * 0.75 * 0.2)
    assert people[at(15, "women")] == pytest.approx(4_410 * 0.5)
    assert people[at(17, "women")] == pytest.approx(29_400 * 0.25)
    # In `paper` each sex is 20,000, so 7,920 men and 11,760 women are married.
    people = evaluate_cells(ROUND, PAPER).people
    assert people[at(5, "men")] == people[at(5, "women")] == pytest.approx(9_840 * 0.1 * 0.4 * 0.5)
    assert people[at(9, "men")] == pytest.approx(7_920 * 0.9 * 0.1)


def values_of(name):
    if name.startswith("size_"):
        return st.floats(0, 0.3)
    is_fraction = name in PARAMETERS and PARAMETERS[name].range == FRACTION
    return st.floats(0.001, 0.999) if is_fraction else st.floats(0.01, 1e4)


@given(
    st.builds(Values, **{name: values_of(name) for name in VALUE_NAMES}),
    st.sampled_from([PAPER, REVISED]),
)
def test_people_and_infections_add_up(parameters, form):
    cells = evaluate_cells(parameters, form)
    adults = parameters.adult_men + parameters.adult_women
    assert (np.array(cells) >= 0).all()
    assert cells.people.sum() == pytest.approx(adults)
    assert cells.with_hiv + cells.without_hiv == pytest.approx(cells.people)
    assert cells.on_art + cells.untreated == pytest.approx(cells.with_hiv)
    by_sex = membership(GROUP_SETS[sex] for sex in ("men", "women"))
    odds = (cells.on_art @ by_sex) / (cells.untreated @ by_sex)
    assert odds[1] / odds[0] == pytest.approx(parameters.art_women_or if form is REVISED else 1)
    assert odds.prod() ** 0.5 == pytest.approx(1 / (1 / parameters.art_coverage - 1))
    with_parts = evaluate_cells(parameters, form, parts=True)
    bases = membership((SHARE_BASES[base] for base in ("general_men", "all_general_men")), True)
    for count in (with_parts.members, with_parts.people, with_parts.with_hiv, with_parts.on_art):
        whole, divided = count @ bases
        assert divided == pytest.approx(whole)
    men = cells.members @ membership([GROUP_SETS["men"]])
    assert men == pytest.approx(parameters.adult_men if form is REVISED else adults / 2)
    for names in (CATEGORIES, GROUPS, ("men", "women")):
        parts = cells.new_infections @ membership(GROUP_SETS[name] for name in names)
        assert parts.sum() == pytest.approx(cells.new_infections.sum())


def test_a_sex_is_not_mistaken_for_the_start_of_a_name():
    assert len(GROUPS) == 21
    assert len(GROUP_SETS["men"]) + len(GROUP_SETS["women"]) == len(STRATA) == 30
    assert share_base("men_who_inject") == "men"
    assert share_base("never_married_men") == "general_men"
    assert share_base("couples_woman_positive") == "couples"
    assert share_base("never_married") is None

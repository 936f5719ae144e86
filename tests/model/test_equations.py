import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipm_bayes.groups import CATEGORIES, GROUP_SETS, GROUPS, STRATA, Stratum, share_base
from ipm_bayes.model.cells import evaluate_cells, membership
from ipm_bayes.model.forms import FORMS, PAPER, REVISED
from ipm_bayes.model.hazards import Hazard
from ipm_bayes.model.parameters import FRACTION, PARAMETERS, VALUE_NAMES, Values
from ipm_bayes.model.priors import read_priors

# 10,000 men of whom 3,960 are married; 30,000 women of whom 17,640 are.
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
    assert cells.on_art.sum() == pytest.approx(cells.with_hiv.sum() * parameters.art_coverage)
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

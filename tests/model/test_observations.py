import json
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from model_cases import problem_of, row, table

import ipm_bayes as ipm
from ipm_bayes.groups import GROUP_SETS, INACTIVE_PARTS, SEXES
from ipm_bayes.model.cells import evaluate_cells, membership
from ipm_bayes.model.forms import FORMS, REVISED
from ipm_bayes.model.likelihood import Likelihood
from ipm_bayes.model.observations import observe
from ipm_bayes.model.space import within_their_sex
from ipm_bayes.results.stored_form import as_json, from_json

TWO = {"A": 1e5, "B": 1e5}


def only(*rows, equations="revised"):
    (observation,) = problem_of(table(*rows), equations).observations
    return observation


def test_a_weighted_count_is_used_as_it_is():
    assert only(row("A", "prevalence", "fsw", 0.4, n=31.75)).observed == pytest.approx(
        (12.7, 19.05)
    )


def test_a_missing_sample_size_comes_from_the_bounds():
    error = (math.log(0.3 / 0.7) - math.log(0.1 / 0.9)) / 3.92
    bounded = only(row("A", "prevalence", "msm", 0.2, lower=0.1, upper=0.3))
    assert bounded.size == pytest.approx(1 / (0.16 * error**2))


@pytest.mark.parametrize(
    ("rows", "size"),
    [
        ([("prevalence", "msm", 0.5)], 100),
        ([("prevalence", "msm", 0.2)], 156.25),
        ([("share", "msm", 0.004)], 25 / 0.003984),
        ([("share", "inactive_men", 0.2)], 156.25),
        ([("prevalence", "msm", 0.0)], 100),
        ([("art_coverage", "all", 1.0)], 100),
        ([("share", "inactive_men", 0.2), ("share", "married_men", 0.5)], 100),
    ],
)
@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
def test_the_sample_size_of_rows_with_no_n_and_no_bounds(rows, size):
    rows = [row("A", *cells) for cells in rows]
    assert only(*rows).size == pytest.approx(size)
    assert only(*rows, equations="paper").size == 100


def test_shares_of_all_adults_are_a_multinomial_of_their_own():
    frame = table(
        row("A", "share", "all_married_men", 0.5, n=200),
        row("A", "share", "all_never_married_men", 0.4, n=200),
        row("A", "share", "inactive_men", 0.3, n=200),
    )
    problem = problem_of(frame)
    adults, inactive = problem.observations
    assert (adults.observed, inactive.observed) == (pytest.approx((100, 80, 20)), (60, 140))
    named = problem.space.named(problem.space.draw_prior(np.random.default_rng(0), 3))
    i, m, u = (named[k][:, 0] for k in ("inactive_men", "married_men", "inactive_married_men"))
    expected = problem.expected(named)[:, 0]
    np.testing.assert_allclose(expected[:, 0], (1 - i) * m + i * u)
    np.testing.assert_allclose(expected.sum(axis=1), 1)


@pytest.mark.parametrize("equations", ["revised", "paper"])
def test_the_parts_of_the_inactive_add_up_and_none_has_a_prevalence_above_one(equations):
    problem = problem_of(table(), equations)
    positions = problem.space.draw_prior(np.random.default_rng(0), 20_000)
    values = within_their_sex(problem.space.values(problem.space.named(positions)))
    cells = evaluate_cells(values, problem.form, parts=True)
    assert (cells.with_hiv >= 0).all()
    assert (cells.without_hiv >= 0).all()
    for sex in SEXES:
        parts = frozenset(part for part in INACTIVE_PARTS.values() if part.sex == sex)
        members = membership([parts, GROUP_SETS[f"inactive_{sex}"]], parts=True)
        for counts in (cells.people, cells.with_hiv, cells.new_infections):
            np.testing.assert_allclose(*(counts @ members).T, rtol=1e-9)


def test_what_shares_leave_over_is_one_more_cell():
    shares = only(
        row("A", "share", "married_men", 0.5, n=200), row("A", "share", "inactive_men", 0.2, n=200)
    )
    assert shares.observed == pytest.approx((100, 40, 60))


def test_shares_of_a_whole_base_are_rescaled_to_one():
    parts = {
        "couples_discordant": 0.1,
        "couples_both_negative": 0.8,
        "couples_both_positive": 0.099,
    }
    shares = only(*(row("A", "share", group, share, n=999) for group, share in parts.items()))
    assert shares.observed == pytest.approx((100, 800, 99))


@pytest.mark.parametrize(
    ("given", "sigma"),
    [({"n": 100, "sd": 4}, 0.08), ({"lower": 4, "upper": 6}, math.log(1.5) / 3.92), ({}, 0.35)],
)
def test_the_error_of_years_active(given, sigma):
    assert only(row("A", "years_active", "fsw", 5, **given)).sigma == pytest.approx(sigma)


@pytest.mark.parametrize(
    ("estimate", "bounds", "mean", "sigma"),
    [
        (500, {"lower": 300, "upper": 800}, 500, math.log(8 / 3) / 3.92),
        (500, {"lower": 0, "upper": 800}, 500, math.log(8 / 5) / 1.96),
        (500, {}, 500, 0.2),
        (0, {}, 0.5, 0.2),
    ],
)
def test_a_total_is_in_the_likelihood_of_the_paper_alone(estimate, bounds, mean, sigma):
    given = row("national", "new_infections", "all", estimate, **bounds)
    assert only(given, equations="paper").kind == "poisson"
    problem = problem_of(table(given))
    (total,) = problem.totals
    assert (problem.observations, total.observed, total.sigma) == (
        [],
        (mean,),
        pytest.approx(sigma),
    )


@pytest.mark.parametrize("group", ["fsw", "inactive_women"])
def test_infections_in_a_smaller_group_are_a_measurement(group):
    assert only(row("A", "new_infections", group, 50)).kind == "poisson"
    assert only(row("A", "new_infections", group, 50, lower=30, upper=80)).kind == "lognormal"


def test_a_total_beside_its_parts_is_left_out_and_the_user_is_told():
    rows = [row(p, "prevalence", sex, 0.1, n=500) for p in TWO for sex in ("men", "women")]
    repeats = [
        row("A", "prevalence", "all", 0.1, n=1000),
        row("national", "prevalence", "all", 0.1, n=2000),
    ]
    other_survey = row("national", "prevalence", "men", 0.1, n=900, source="other")
    problem = problem_of(table(*rows, *repeats, other_survey, adults=TWO))
    assert [o.size for o in problem.observations] == [500, 500, 500, 500, 900]
    assert "A / all, national / all" in problem.remarks[0]


STATUSES = {"never_married": 1000, "married": 2400, "previously_married": 600}
BY_REGION = [row(p, "prevalence", "women", 0.1, n=2000) for p in TWO]
BY_STATUS = [row("national", "prevalence", f"all_{s}_women", 0.1, n=n) for s, n in STATUSES.items()]


def national(measure, group, estimate, n, **others):
    return row("national", measure, group, estimate, n=n, **others)


@pytest.mark.parametrize(
    ("rows", "sizes"),
    [
        (BY_REGION + BY_STATUS, [1000, 1000, 500, 1200, 300]),
        (BY_REGION + [r | {"source": "other"} for r in BY_STATUS], [2000, 2000, 1000, 2400, 600]),
        # A quarter of each region's women are in two rows.
        ([*BY_REGION, national("prevalence", "never_married_women", 0.1, 1000)], [1600, 1600, 500]),
        ([BY_REGION[0], national("prevalence", "women", 0.1, 4000)], [1000, 4000 / 1.5]),
        ([*BY_REGION, national("prevalence", "fsw", 0.4, 300)], [2000, 2000, 300]),
        ([*BY_REGION, national("art_coverage", "women", 0.6, 400)], [2000, 2000, 400]),
        (
            [BY_STATUS[1], national("prevalence", "inactive_women", 0.1, 600)],
            [2400 / (1 + 200 / 2400), 600 / (1 + 200 / 600)],  # a third of the inactive are wives
        ),
        (
            [row(p, "art_coverage", "all", 0.6, n=500) for p in TWO]
            + [national("art_coverage", s, 0.6, n) for s, n in (("men", 480), ("women", 520))],
            [250, 250, 240, 260],
        ),
        (
            [row(p, "incidence", "all", 0.01, n=5000) for p in TWO]
            + [national("incidence", s, 0.01, n) for s, n in (("men", 4800), ("women", 5200))],
            [2500, 2500, 2400, 2600],
        ),
        (
            [national("prevalence", s, 0.1, n) for s, n in (("men", 3840), ("women", 4160))]
            + [national("share", "couples_discordant", 0.1, 2000)],
            [3840 / 1.5, 4160 / 1.5, 1000],
        ),
        (
            [
                row("A", "share", "married_men", 0.5, n=500),
                national("share", "married_men", 0.5, 1000),
                national("share", "circumcised_men", 0.3, 1000),
            ],
            [250, 1000 / 1.5, 1000],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
def test_a_surveys_sample_is_divided_among_rows_on_the_same_people(rows, sizes):
    problem = problem_of(table(*rows, adults=TWO))
    assert [o.size for o in problem.observations] == pytest.approx(sizes)
    assert [o.observed[0] / o.size for o in problem.observations] == pytest.approx(
        [given["estimate"] for given in rows]
    )
    is_divided = sizes != [given["n"] for given in rows]
    assert any("counts once" in remark for remark in problem.remarks) == is_divided


@pytest.mark.parametrize(
    ("source", "year", "kept"),
    [
        *(("", year, kept) for year, kept in ((2015, 1000), (None, 1000), (2010, 2000))),
        *(("DHS", year, kept) for year, kept in ((2015, 1000), (None, 2000), (2010, 2000))),
    ],
)
def test_the_years_say_whether_unnamed_rows_repeat_a_survey(source, year, kept):
    named = (r | {"source": source} for r in BY_STATUS)
    rows = ipm.read_inputs(table(*BY_REGION, *named, adults=TWO)).table
    years = pd.array([2016 if place in TWO else year for place in rows["province"]], "Int64")
    assert observe(ipm.Inputs(rows.assign(year=years)), REVISED).observations[0].size == kept


def test_bounds_on_the_same_people_are_widened():
    bounds = {"lower": 0.005, "upper": 0.02}
    rows = [row(place, "incidence", "women", 0.01, **bounds) for place in ("A", "national")]
    part, whole = problem_of(table(*rows, adults=TWO)).observations
    assert (part.sigma, whole.sigma) == pytest.approx([math.log(4) / 3.92 * 1.5**0.5] * 2)


@pytest.mark.parametrize("equations", ["revised", "paper"])
def test_a_second_table_of_one_survey_makes_its_prevalence_no_more_certain(equations):
    """Where every group has one prevalence, 4,000 women give the binomial of 400 in 4,000."""
    inputs = ipm.read_inputs(table(*BY_REGION, *BY_STATUS, adults=TWO))
    levels = np.linspace(0.05, 0.15, 5)
    expected = np.stack([levels, 1 - levels], axis=-1)[:, None].repeat(5, axis=1)
    once = 400 * np.log(levels) + 3600 * np.log(1 - levels)
    # A fit that was saved before this rule keeps the likelihood that it was made with.
    saved = json.loads(as_json(FORMS[equations]))
    del saved["samples_count_once"]
    for form, times in ((FORMS[equations], 1), (from_json(json.dumps(saved)), 2)):
        likelihood = Likelihood.of(observe(inputs, form).observations)
        np.testing.assert_allclose(likelihood.log_density(expected), times * once)


@pytest.mark.parametrize("name", ["malawi", "simulated_cohort", "dhs", "phia"])
@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
def test_tables_that_count_each_person_once_keep_their_samples(name):
    if name in ("dhs", "phia"):
        rows = pd.read_csv(Path(__file__).parents[1] / "inputs" / "formats" / f"{name}.csv")
        people = table(adults={"North": 1e5, "South": 1e5})
        inputs = ipm.read_inputs(rows.query("measure != 'population_share'"), people)
    else:
        inputs = ipm.example(name)
    for observation in observe(inputs, REVISED).observations:
        n = inputs.table.loc[observation.rows[0], "n"]
        assert observation.size == n or observation.kind == "lognormal" or math.isnan(n)


def test_in_an_older_fit_bounded_parts_inform_only_their_fraction_of_the_total():
    frame = table(
        row("national", "new_infections", "all", 1000, lower=500, upper=2000),
        row("A", "new_infections", "all", 250, lower=50, upper=800),
        row("B", "new_infections", "all", 750, lower=375, upper=1500),
        adults=TWO,
    )
    older = REVISED._replace(totals_set_the_level=False)
    total, wide, narrow = observe(ipm.read_inputs(frame), older).observations
    unit = math.log(4) / 3.92
    assert (total.observed, total.sigma) == ((1000,), pytest.approx(unit))
    assert (wide.observed, wide.sigma) == ((0.25,), pytest.approx(math.sqrt(3) * unit))
    assert (narrow.observed, narrow.sigma) == ((0.75,), pytest.approx(unit / 2))
    assert [o.observed for o in problem_of(frame, "paper").observations] == [(250,), (750,)]


def test_national_rows_are_ratios_of_sums():
    frame = table(row("national", "art_coverage", "all", 0.5, n=100), adults={"A": 1e5, "B": 3e5})
    problem = problem_of(frame, priors={"art_women_or": 1})
    named = problem.space.named(problem.space.start[None])
    named["art_coverage"][0] = 0.2, 0.6
    assert problem.expected(named)[0, 0] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("group", "count", "bounds", "equations", "remarked"),
    [
        ("all", 60, {}, "revised", True),
        ("all", 9000, {"lower": 6000, "upper": 13000}, "paper", True),
        ("all", 9000, {"lower": 6000, "upper": 13000}, "revised", False),
        ("fsw", 9000, {}, "revised", True),
        ("fsw", 60, {}, "revised", False),
    ],
)
def test_infections_with_an_assumed_error_get_a_remark(group, count, bounds, equations, remarked):
    frame = table(row("A", "new_infections", group, count, **bounds), adults={"A": 2e6})
    remarks = (*ipm.read_inputs(frame).remarks, *problem_of(frame, equations).remarks)
    assert sum("exact count" in remark for remark in remarks) == remarked


@pytest.mark.parametrize("group", ["all", "married_men", "couples_man_positive"])
def test_in_the_paper_form_art_coverage_in_any_group_is_that_of_the_province(group):
    with warnings.catch_warnings(action="ignore", category=ipm.InputWarning):
        problem = problem_of(table(row("A", "art_coverage", group, 0.6, n=100)), "paper")
    named = problem.space.named(problem.space.draw_prior(np.random.default_rng(0), 3))
    np.testing.assert_allclose(problem.expected(named)[:, 0, 0], named["art_coverage"][:, 0])

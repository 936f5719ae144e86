import numpy as np
import pandas as pd
import pytest
from drawn_fits import cell, drawn_fit, first_province
from hypothesis import given, settings
from hypothesis import strategies as st

import ipm_bayes as ipm
from ipm_bayes.cli import main
from ipm_bayes.groups import GROUP_SETS, STRATA
from ipm_bayes.model.cells import evaluate_cells
from ipm_bayes.model.forms import FORMS
from ipm_bayes.model.parameters import Values
from ipm_bayes.transmission.averted import what_if
from ipm_bayes.transmission.options import choose_options

CIRCUMCISION = ("discordant", "concordant", "never_married", "previously_married")


@pytest.fixture(scope="module", params=["revised", "paper"])
def fit(request):
    return drawn_fit(request.param)


def total(by_stratum, name):
    return by_stratum[:, [stratum in GROUP_SETS[name] for stratum in STRATA]].sum(axis=1)


def test_a_what_if_that_changes_nothing_averts_exactly_0(fit):
    result = what_if(fit, art_coverage=0, circumcision=0, prep={"all": 0}, prep_effectiveness=0.9)
    for quantity in ("infections_averted", "people_reached"):
        assert (result.summary(quantity=quantity)[["mean", "lower", "upper"]] == 0).all(axis=None)
    assert (result.ranking()["Reached per infection averted"] == "n/a").all()
    assert "ART coverage of 0% is probably met already in East and West." in result.limits


def test_asking_for_the_coverage_of_today_averts_exactly_0():
    summary = what_if(drawn_fit(priors={"art_coverage": 0.6}), art_coverage=0.6).summary()
    assert cell(summary, "all", "infections_averted", column="upper") == 0


def test_prep_in_one_group_matches_its_closed_form(fit):
    cells = first_province(fit).cells
    infections, negative = total(cells.new_infections, "fsw"), total(cells.without_hiv, "fsw")
    summary = what_if(fit, prep={"fsw": 0.4}, prep_effectiveness=0.75).summary()
    for group in ("fsw", "all"):
        for quantity, draws in (
            ("infections_averted", 0.3 * infections),
            ("people_reached", 0.4 * negative),
        ):
            assert cell(summary, group, quantity, "East") == pytest.approx(draws.mean())
            upper = cell(summary, group, quantity, "East", "upper")
            assert upper == pytest.approx(np.quantile(draws, 0.975))
        effort = (summary, group, "reached_per_infection_averted", "East")
        assert cell(*effort) == pytest.approx(negative.mean() / infections.mean() / 0.75)
        assert cell(*effort, "median") == pytest.approx(np.median(negative / infections) / 0.75)
    assert cell(summary, "men", "infections_averted") == 0
    assert cell(summary, "fsw", "share_averted") == pytest.approx(0.3)


def test_options_are_ranked_by_what_the_same_effort_would_avert_on_average():
    # Incidence is prevalence over 5 years: 2% in men, and about 4% in women but possibly near 0.
    priors = {
        "years_never_married_men": 5.0,
        "years_never_married_women": 5.0,
        "prevalence_never_married_men_uncircumcised": 0.1,
        "prevalence_never_married_women": {"family": "beta", "centre": 0.2, "spread": 5},
    }
    prep = {"never_married_men_uncircumcised": 0.5, "never_married_women": 0.5}
    result = what_if(drawn_fit("paper", priors, ["East"], 200), prep=prep, prep_effectiveness=1)
    effort = result.ranking()["Reached per infection averted"]
    assert effort.index[0] == "PrEP for 50% of never-married women"
    assert effort.iloc[1] == "50 (50 to 50)"


def test_prep_takes_the_names_that_an_input_table_does():
    options = choose_options(None, None, {"Sex workers": 0.5, "PWID": 0.2}, 0.75)
    assert options == choose_options(None, None, {"fsw": 0.5, "people_who_inject": 0.2}, 0.75)


def test_art_matches_the_equations_run_again_at_the_new_coverage(fit):
    _, p, cells = first_province(fit)
    coverage = np.maximum(p.art_coverage, 0.8)
    after = evaluate_cells(
        Values(**vars(p) | {"art_coverage": coverage}), FORMS[fit.settings.equations]
    )
    result = what_if(fit, art_coverage=0.8)
    summary = result.summary()
    for group in ("unions", "previously_married_women"):
        averted = total(cells.new_infections - after.new_infections, group).mean()
        assert cell(summary, group, "infections_averted", "East") == pytest.approx(averted)
    started = total(after.on_art - cells.on_art, "all").mean()
    assert cell(summary, "all", "people_reached", "East") == pytest.approx(started)
    assert set(result.summary(quantity="reached_per_infection_averted")["level"]) == {"all"}

    is_paper = fit.settings.equations == "paper"
    left = (1 - coverage * (1 - p.art_rr)) / (1 - p.art_coverage * (1 - p.art_rr))
    share = cell(summary, "fsw", "share_averted", "East")
    assert share == (0 if is_paper else pytest.approx(1 - left.mean()))
    assert any("protects only spouses" in limit for limit in result.limits) == is_paper


def test_circumcision_matches_its_closed_form(fit):
    priors = {f"circumcised_{name}": 0.2 for name in CIRCUMCISION} | {"circumcision_rr": 0.4}
    fit = drawn_fit(fit.settings.equations, priors)
    summary = what_if(fit, circumcision=0.6).summary()
    # Half of the uncircumcised are reached, and each loses 60% of his hazard.
    assert cell(summary, "never_married_men_uncircumcised", "share_averted") == pytest.approx(0.3)
    men = cell(fit.summary(), "men", "population")
    assert cell(summary, "all", "people_reached") == pytest.approx(0.4 * men)
    for group in ("never_married_men_circumcised", "msm", "women"):
        assert cell(summary, group, "infections_averted") == 0
    _, p, cells = first_province(fit)
    raised = Values(**vars(p) | {"circumcised_discordant": 0.6, "circumcised_concordant": 0.6})
    after = evaluate_cells(raised, FORMS[fit.settings.equations])
    averted = total(cells.new_infections - after.new_infections, "unions").mean()
    assert cell(summary, "unions", "infections_averted", "East") == pytest.approx(averted)


@settings(max_examples=40)
@given(st.lists(st.floats(0, 1), min_size=4, max_size=4), st.integers(0, 3), st.floats(0, 1))
def test_more_of_anything_never_adds_infections(fit, levels, which, higher):
    def averted(art, circumcision, prep, effectiveness):
        options = choose_options(art, circumcision, {"men": prep, "fsw": 0.3}, effectiveness)
        effect = options["together"].intervention.effect(drawn, FORMS[fit.settings.equations])
        return effect.averted_share

    drawn, less = first_province(fit), list(levels)
    less[which], levels[which] = sorted((levels[which], higher))
    low, high = averted(*less), averted(*levels)
    assert (low >= 0).all()
    assert (high >= low - 1e-15).all()
    assert (high <= 1 + 1e-15).all()


def test_together_multiplies_hazards_and_gives_nobody_prep_twice():
    fit = drawn_fit(priors={"art_coverage": 0.5, "art_rr": 0.0})
    result = what_if(fit, art_coverage=0.75, prep={"women": 0.1, "fsw": 0.5}, prep_effectiveness=1)
    together = result.summary(option="together")
    assert cell(together, "fsw", "share_averted") == pytest.approx(1 - 0.5 * 0.5)
    assert cell(together, "never_married_women", "share_averted") == pytest.approx(1 - 0.5 * 0.9)
    by_place = together.query("level == 'all' and quantity == 'infections_averted'")["mean"]
    assert by_place.iloc[0] == pytest.approx(by_place.iloc[1:].sum())
    order = list(result.ranking().index)
    assert order[-2:] == ["PrEP for 10% of women", "All together"]


@pytest.mark.parametrize("art_rr", [0.0, 0.1])
def test_full_coverage_already_leaves_nothing_to_gain(art_rr):
    priors = {f"circumcised_{name}": 1.0 for name in CIRCUMCISION}
    fit = drawn_fit(priors=priors | {"art_coverage": 1.0, "art_rr": art_rr, "size_fsw": 0.0})
    result = what_if(fit, art_coverage=1, circumcision=1, prep={"fsw": 1}, prep_effectiveness=1)
    for quantity in ("infections_averted", "people_reached"):
        assert (result.summary(quantity=quantity)["upper"] == 0).all()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "Nothing is changed"),
        ({"art_coverage": 90}, "write 90% as 0.9"),
        ({"circumcision": float("nan")}, "from 0 to 1"),
        ({"prep": 0.5, "prep_effectiveness": 0.7}, "for each group"),
        ({"prep": {"fsw": 0.5}}, "needs an effectiveness"),
        ({"prep": {"fws": 0.5}, "prep_effectiveness": 0.7}, "Did you mean 'fsw'"),
        ({"prep": {"fsw": 0.5, "Sex workers": 0.2}, "prep_effectiveness": 0.7}, "one group twice"),
        ({"art_coverage": 0.9, "prep_effectiveness": 0.7}, "nobody takes PrEP"),
    ],
)
def test_bad_requests_are_refused(asked, message):
    with pytest.raises(ipm.InputError, match=message):
        what_if(drawn_fit(), **asked)


def test_the_command_gives_what_the_function_does(malawi_fit, tmp_path, capsys):
    saved, out = str(tmp_path / "fit.nc"), tmp_path / "averted.csv"
    malawi_fit.save(saved)
    asked = ["--prep", "FSW=0,5", "--prep-effectiveness", "75%"]
    assert main(["what-if", saved, *asked, "--out", str(out)]) == 0
    assert "one year's direct effect" in capsys.readouterr().out
    expected = what_if(malawi_fit, prep={"fsw": 0.5}, prep_effectiveness=0.75)
    pd.testing.assert_frame_equal(pd.read_csv(out), expected.summary(), check_dtype=False)

    for wrong, message in (
        (["--prep", "fsw"], "like --prep fsw=0.5"),
        (["--prep", "fsw=0.1", "--prep", "fsw=0.2"], "twice"),
        (["--circumcision", "most"], "not a number"),
        (["--circumcision", "0.8", "--out", saved], "Name a CSV file"),
    ):
        assert main(["what-if", saved, *wrong]) == 2
        assert message in capsys.readouterr().err

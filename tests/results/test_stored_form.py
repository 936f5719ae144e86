"""A saved fit keeps the equations that made it, whatever the package's have become."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from drawn_fits import drawn_fit
from model_cases import problem_of, row, table

import ipm_bayes as ipm
from ipm_bayes.checks import conflict
from ipm_bayes.model.forms import FORMS, PAPER, REVISED
from ipm_bayes.model.observations import observe
from ipm_bayes.results.fit import draws_of
from ipm_bayes.results.stored_form import as_json, from_json

pytestmark = pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")
FORMATS = Path(__file__).parent / "formats"


def results(fit):
    """`fit_2.json` has these as they were before that fit was saved."""
    tables = {
        "acquired": fit.summary("category", "new_infections"),
        "transmitted": ipm.who_transmits(fit).summary("category", "new_infections"),
        "averted": ipm.what_if(fit, art_coverage={"men": 0.9}).summary(
            "category", "infections_averted"
        ),
    }
    recorded = "province == 'national' and group not in ('inactive_men', 'inactive_women')"
    found = {name: rows.query(recorded)["mean"] for name, rows in tables.items()}
    draws = draws_of(fit)
    found["rows"] = draws.problem.expected(draws.named)[..., 0].mean(axis=0)
    found["sizes"] = draws.problem.likelihood.size
    return {name: list(values) for name, values in found.items()}


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-9, err_msg=name)


def other_hazards(p, strata, newly_treated):
    built = REVISED.hazards(p, strata, newly_treated)
    return built | {"fsw": built["fsw"].times(2 - newly_treated["men"])}


def change_the_model(monkeypatch):
    """As a later release might, with no parameter to switch the changes off."""
    rules = {"mixing": "splits", "default_size_follows_estimate": False}
    rules |= {"totals_set_the_level": False}
    monkeypatch.setitem(FORMS, "revised", REVISED._replace(hazards=other_hazards, **rules))


def edited(tmp_path, edit):
    """A copy of the format 2 file, with a change to the record of its equations."""
    path = shutil.copy(FORMATS / "fit_2.nc", tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["equations"] = edit(file.attrs["equations"])
    return path


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_stored_equations_give_what_the_packages_give(form):
    values = next(draws_of(drawn_fit(form.name)).by_province()).values
    stored = from_json(as_json(from_json(as_json(form))))  # as when a fit is saved a second time
    treated = {"men": 0.2, "women": 0.7}
    for ours, theirs in zip(*(f.run(values, treated, True) for f in (form, stored)), strict=True):
        for one, other in zip((*ours[0], *ours[1]), (*theirs[0], *theirs[1]), strict=True):
            np.testing.assert_array_equal(*np.broadcast_arrays(one, other))
    assert stored._replace(strata=form.strata, hazards=form.hazards, parts=form.parts) == form


def test_format_2_keeps_its_numbers_after_a_hazard_changes(monkeypatch, tmp_path):
    expected = json.loads((FORMATS / "fit_2.json").read_text(encoding="utf-8"))
    assert_same(results(ipm.load(FORMATS / "fit_2.nc")), expected)

    change_the_model(monkeypatch)
    ipm.load(FORMATS / "fit_2.nc").save(tmp_path / "again.nc")
    fit = ipm.load(tmp_path / "again.nc")
    assert_same(results(fit), expected)
    assert_same(results(replace(ipm.who_transmits(fit).fit, warnings=())), expected)
    for name, values in results(replace(fit, _own_form=None)).items():  # so the change does bite
        assert not np.allclose(values, expected[name], rtol=1e-3), name


def test_format_1_keeps_its_numbers_after_a_hazard_changes(monkeypatch):
    before = results(ipm.load(FORMATS / "fit_1.nc"))
    change_the_model(monkeypatch)
    assert_same(results(ipm.load(FORMATS / "fit_1.nc")), before)


@pytest.mark.slow
def test_checks_and_the_model_outlast_a_change_of_hazard_without_nuts(monkeypatch):
    def checked():
        fit = ipm.load(FORMATS / "fit_2.nc")
        model = fit.model()
        density = model.compile_logp(mode="FAST_COMPILE")(model.initial_point())
        return ipm.check_inputs(fit), ipm.prior_influence(fit), pd.DataFrame([density])

    monkeypatch.setattr("ipm_bayes.sampling.nuts.sample", None)
    before = checked()
    change_the_model(monkeypatch)
    for now, then in zip(checked(), before, strict=True):
        pd.testing.assert_frame_equal(now, then)


@pytest.mark.slow
def test_the_check_for_conflict_follows_strata_that_the_compiled_sweep_lacks():
    def strata(p):
        built = PAPER.strata(p)
        return built | {"fsw": built["fsw"]._replace(prevalence=p.prevalence_fsw / 2)}

    fixed = ipm.read_priors(None, "paper")["centre"].to_dict()
    priors = fixed | {"prevalence_fsw": {"family": "beta", "centre": 0.5, "spread": 2}}
    rows = row("A", "prevalence", "fsw", 0.2, n=1e4), row("A", "incidence", "fsw", 0.05, n=100)
    problem = replace(
        problem_of(table(*rows), "paper", priors),
        form=from_json(as_json(PAPER._replace(strata=strata))),
    )
    incidence = conflict.predict_infection_rows(problem, 1).expected
    art = fixed["art_coverage"]
    leaving = 1 / fixed["years_fsw"] + (1 - art) / 11 + art / 30 + 1 / 35
    # The sweep would give half. The posterior's sd is 2%, so 100 effective draws have 0.2% error.
    assert incidence.mean() == pytest.approx(0.2 * leaving, rel=0.01)


@pytest.mark.slow
def test_the_compiled_step_refuses_the_model_of_a_fit_with_other_hazards():
    fit = ipm.load(FORMATS / "fit_2.nc")
    other = from_json(as_json(REVISED._replace(hazards=other_hazards, totals_set_the_level=False)))
    with pytest.raises(ipm.SamplingError, match="uses NUTS"):
        ipm.Metropolis(model=replace(fit, _own_form=other).model())


def test_format_1_keeps_its_rules_when_it_is_saved_again(tmp_path):
    first = ipm.load(FORMATS / "fit_1.nc")
    first.save(tmp_path / "fit.nc")
    no_size = ipm.read_inputs(table(row("A", "share", "fsw", 0.01)))
    for fit in (first, ipm.load(tmp_path / "fit.nc")):
        form = draws_of(fit).problem.form
        assert (fit.settings.pooling, form.mixing) == (False, "splits")
        assert observe(no_size, form).observations[0].size == 100
        assert list(fit.priors) == list(ipm.read_priors())
        assert set(fit.priors.index) == set(ipm.read_priors().index)
        assert fit.priors["between"].isna().all()
        assert list(fit.priors.loc["early_transmission", ["family", "centre"]]) == ["fixed", 0]


def test_a_fit_with_other_groups_gives_its_summary_and_refuses_the_rest(tmp_path):
    path = edited(tmp_path, lambda text: text.replace('"msm":', '"msm_of_all_ages":'))
    ipm.load(path).save(path)
    fit = ipm.load(path)
    pd.testing.assert_frame_equal(fit.summary(), ipm.load(FORMATS / "fit_2.nc").summary())
    for use in (ipm.who_transmits, ipm.check_inputs, ipm.Fit.model):
        with pytest.raises(ipm.InputError, match=r"other groups.*ipm_bayes \d"):
            use(fit)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"steps":{', '"steps":'),
        ('"steps"', '"stairs"'),
        ('"**"', '"%"'),
        ('"*"', '"+"'),  # which can be read, but gives other numbers
        ('"newly_treated_men"', "\"print('run')\""),
        ('"newly_treated_men"', "null"),
        ('"newly_treated_men"', '"step_9999"'),
        ('"outside"', '"inside"'),
        ('"totals_keep_bounds":true', '"totals_keep_bounds":"no"'),
        ('"name":"revised"', '"name":"other"'),
    ],
)
def test_damaged_equations_are_refused(old, new, tmp_path):
    with pytest.raises(ipm.InputError, match=r"fit_2\.nc is damaged"):
        ipm.load(edited(tmp_path, lambda text: text.replace(old, new)))

"""Released fits still load, save and report, and they and the model give the same numbers."""

import warnings

import numpy as np
import pytest
import xarray as xr
from saved_fits import (
    FITS,
    FORMS,
    RESULTS,
    assert_same_numbers,
    facts,
    log_densities,
    path_of,
    recorded,
)

import ipm_bayes as ipm
from ipm_bayes.cli import main
from ipm_bayes.model import forms

pytestmark = pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")


@pytest.fixture(scope="module", params=FITS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def fit(name):
    with warnings.catch_warnings(action="ignore", category=ipm.FitWarning):
        return ipm.load(path_of(name))


def test_it_loads_with_its_verdict_and_warns_again(name):
    then = recorded(f"{name}/facts")
    with warnings.catch_warnings(record=True, action="always", category=ipm.FitWarning) as caught:
        fit = ipm.load(path_of(name))
    assert facts(fit) == then
    assert "\n".join(str(warning.message) for warning in caught) == then["warnings"]


@pytest.mark.parametrize(
    "result",
    # `check_inputs` runs a chain.
    [pytest.param(key, marks=[pytest.mark.slow] * (key == "check_inputs")) for key in RESULTS],
)
def test_it_gives_the_same_numbers(name, fit, result):
    assert_same_numbers(name, RESULTS[result](fit))


@pytest.mark.slow
def test_it_saves_and_comes_back_unchanged(name, fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    again = ipm.load(tmp_path / "fit.nc")
    assert facts(again) == recorded(f"{name}/facts")
    for result in ("itself", "who_transmits", "what_if"):
        assert_same_numbers(name, RESULTS[result](again))
    with xr.open_datatree(path_of(name), engine="h5netcdf") as then:
        for group in {"posterior", "observed_data"} & set(then.children):
            for variable, values in then[group].data_vars.items():
                xr.testing.assert_allclose(again.idata[group][variable], values, rtol=1e-9)


@pytest.mark.slow
def test_it_gives_a_report(name, fit, tmp_path):
    status = main(["report", str(path_of(name)), "--title", "An old fit", "--out", str(tmp_path)])
    assert status == (0 if fit.trusted else 4 if fit.converged else 3)
    assert set(fit.summary()["trusted"]) == {fit.trusted}
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    for expected in ("An old fit", *fit.inputs.provinces, "<svg", "</html>"):
        assert expected in text


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_its_priors_give_its_model_again(form, monkeypatch):
    saved, then = (
        ipm.load(path_of(form)),
        recorded("log_densities")[form],
    )
    now = log_densities(saved.model(), then["points"])
    np.testing.assert_allclose(now, then["values"], rtol=1e-9, atol=1e-8)

    # A new model counts the couples' tests once, and lacks the total under `revised`.
    monkeypatch.setitem(forms.FORMS, form, forms.FORMS[form]._replace(samples_count_once=False))
    model = ipm.build_model(saved.inputs, form, saved.priors)
    labels = saved.model().coords["observation"]
    kept = [True, *(form == "paper" or "new_infections of all" not in label for label in labels)]
    now = log_densities(model, then["points"])
    np.testing.assert_allclose(now, np.array(then["values"])[:, kept], rtol=1e-9, atol=1e-8)

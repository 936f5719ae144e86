"""Released fits still load, save and report, and they and the model give the same numbers."""

import warnings

import numpy as np
import pytest
import xarray as xr
from released.holding import RELEASES, assert_kept, entries, recorded
from released.interface import command
from released.saved_fits import (
    FITS,
    FORMS,
    RESULTS,
    assert_same_numbers,
    facts,
    log_densities,
    model_of,
    path_of,
)

import ipm_bayes as ipm

pytestmark = pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module", params=FITS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def fit(release, name):
    with warnings.catch_warnings(action="ignore", category=ipm.FitWarning):
        return ipm.load(path_of(release, name))


def test_it_loads_with_its_verdict_and_warns_again(release, name):
    then = recorded(release, f"{name}/facts")
    with warnings.catch_warnings(record=True, action="always", category=ipm.FitWarning) as caught:
        fit = ipm.load(path_of(release, name))
    assert_kept(then, facts(fit))
    assert "\n".join(str(warning.message) for warning in caught) == then["warnings"]


@pytest.mark.parametrize(
    "result",
    # `check_inputs` runs a chain.
    [pytest.param(key, marks=[pytest.mark.slow] * (key == "check_inputs")) for key in RESULTS],
)
def test_it_gives_the_same_numbers(release, name, fit, result):
    assert_same_numbers(release, name, RESULTS[result](fit))


@pytest.mark.slow
def test_it_saves_and_comes_back_unchanged(release, name, fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    again = ipm.load(tmp_path / "fit.nc")
    assert_kept(recorded(release, f"{name}/facts"), facts(again))
    for result in ("itself", "who_transmits", "what_if"):
        assert_same_numbers(release, name, RESULTS[result](again))
    with (
        xr.open_datatree(path_of(release, name), engine="h5netcdf") as then,
        xr.open_datatree(tmp_path / "fit.nc", engine="h5netcdf") as now,
    ):
        for group, node in then.children.items():
            for variable, values in node.data_vars.items():
                kept = now[group][variable]
                if group == "priors_table":  # which gains a row for each newer parameter
                    kept = kept[: len(values)]
                xr.testing.assert_equal(kept, values)


@pytest.mark.slow
def test_it_gives_a_report(release, name, fit, tmp_path):
    ipm.write_report(fit, tmp_path / "function.html", title="An old fit")
    status, _ = command(
        "report", path_of(release, name), "--title", "An old fit", "--out", tmp_path
    )
    assert status == (0 if fit.converged else 3)
    for page in ("function.html", "report.html"):
        text = (tmp_path / page).read_text(encoding="utf-8")
        for expected in ("An old fit", *fit.inputs.provinces, "<svg", "</html>"):
            assert expected in text


@pytest.mark.slow
@pytest.mark.parametrize(("version", "model"), entries("log_densities"))
def test_the_log_density_is_the_same(version, model):
    """For the first release's Malawi, after the steps of docs/upgrading.md."""
    then = recorded(version, "log_densities")[model]
    now = log_densities(model_of(version, model), then["points"])
    np.testing.assert_allclose(now, then["values"], rtol=1e-9, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_its_priors_give_its_model_again(release, form):
    saved, then = (
        ipm.load(path_of(release, form)),
        recorded(release, "log_densities")[f"saved {form}"],
    )
    again = ipm.build_model(saved.inputs, form, saved.priors)
    now = log_densities(again, then["points"])
    np.testing.assert_allclose(now, then["values"], rtol=1e-9, atol=1e-8)

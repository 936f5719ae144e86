"""Fits with totals that set the level: what they keep, and when the totals are doubted."""

import numpy as np
import pytest
from model_cases import row, table
from short_fits import short_fit

import ipm_bayes as ipm
from ipm_bayes.results.fit import draws_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")]
ADULTS = dict.fromkeys("ABCD", 500_000)
SURVEYS = [
    row(province, measure, "all", value, n=2000)
    for province in ADULTS
    for measure, value in (("prevalence", 0.09), ("art_coverage", 0.65))
]


def total(province, estimate, group="all", **others):
    bounds = {"lower": estimate / 1.5, "upper": estimate * 1.5}
    return row(province, "new_infections", group, estimate, **bounds, **others)


def fit_with(*totals):
    return short_fit(table(*SURVEYS, *totals, adults=ADULTS), iterations=2000)


def conflicts(fit):
    found = fit.findings().query("check == 'conflict'")
    return list(zip(found["severity"], found["cause"], strict=True))


@pytest.fixture(scope="module")
def fit():
    parts = (total(p, n) for p, n in zip(ADULTS, (1500, 2000, 2000, 2500), strict=True))
    return fit_with(total("national", 8000), total("national", 4800, "women"), *parts)


def test_totals_that_agree_are_reproduced_with_no_finding(fit):
    checked = ipm.check_inputs(fit).query("measure == 'new_infections'")
    assert checked["fitted"].to_numpy() == pytest.approx(checked["observed"])
    means = fit.summary("all", "new_infections")["mean"]
    assert list(means) == pytest.approx([8000, 1500, 2000, 2000, 2500])
    assert not conflicts(fit)


def test_totals_change_no_parameter_and_no_share_within_a_province_and_sex(fit):
    for scaled, own in zip(*(draws_of(f).by_province() for f in (fit, fit_with())), strict=True):
        assert (scaled.values.stable_hazard == own.values.stable_hazard).all()
        wives = [
            each.cells.from_spouse[:, 13] / each.cells.new_infections[:, 26]
            for each in (scaled, own)
        ]
        np.testing.assert_allclose(*wives)


def test_every_later_result_has_the_totals_after_saving(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = ipm.load(tmp_path / "fit.nc")
    passed_on = ipm.who_transmits(loaded).summary("all", "new_infections")
    everyone = ipm.what_if(loaded, prep={"all": 1}, prep_effectiveness=1)
    for result in (passed_on, everyone.summary("all", "infections_averted")):
        assert list(result["mean"]) == pytest.approx([8000, 1500, 2000, 2000, 2500])


def test_from_pymc_scales_draws_that_are_already_scaled_only_once(fit):
    again = ipm.from_pymc(fit.idata, fit.model(), seed=fit.settings.seed)
    np.testing.assert_allclose(again.summary()["mean"], fit.summary()["mean"], rtol=1e-6)


@pytest.mark.parametrize("estimate", [800, 80_000])
def test_a_total_that_the_model_cannot_explain_is_kept_and_doubted(estimate):
    fit = fit_with(total("national", estimate))
    ((severity, cause),) = conflicts(fit)
    assert severity == "warning"
    assert f"The total of {estimate:,} new infections conflicts with the other inputs" in cause
    assert fit.summary("all", "new_infections")["mean"][0] == pytest.approx(estimate)


def test_one_province_that_is_tenfold_too_low_is_named():
    fit = fit_with(*(total(province, 200 if province == "C" else 2000) for province in ADULTS))
    ((_, cause),) = conflicts(fit)
    assert "the rest: C: new_infections of all is 200" in cause


@pytest.mark.parametrize(("each", "severity"), [(1800, "remark"), (1200, "warning")])
def test_parts_that_miss_their_total_are_a_warning_only_beyond_their_bounds(each, severity):
    fit = fit_with(total("national", 8000), *(total(province, each) for province in ADULTS))
    ((found, cause),) = conflicts(fit)
    assert found == severity
    assert f"is {each:,}, and the result is 2,000" in cause


def test_two_sources_that_disagree_conflict():
    fit = fit_with(total("national", 4500, source="a"), total("national", 13_000, source="b"))
    ((_, cause),) = conflicts(fit)
    assert "conflict with each other" in cause


def test_naomis_districts_are_reproduced_with_their_intervals(outside_data):
    path = outside_data / "naomi" / "malawi_spectrum_download.zip"
    rows = ipm.read_naomi(path, level=3, quarter="CY2016Q1")
    fit = short_fit(rows, iterations=6000)
    both = fit.inputs.table.query("measure == 'new_infections'").merge(
        fit.summary(quantity="new_infections"), on=["province", "group"], suffixes=("_given", "")
    )
    assert len(both) == 29 * 3
    assert both["mean"].to_numpy() == pytest.approx(both["estimate"], rel=0.02)
    width = np.log(both["upper"] / both["lower"]) / np.log(
        both["upper_given"] / both["lower_given"]
    )
    assert width[both["province"] == "national"].between(0.9, 1.1).all()
    assert width.min() > 0.9
    assert not conflicts(fit)

"""Every released table, file, model and result still has its columns, labels and attributes."""

import math
from functools import partial

import pytest
from released import layouts
from released.holding import FIRST_RELEASE, assert_kept, entries, recorded
from released.interface import command
from released.runs import RUNS, SLOW
from released.saved_fits import path_of
from released.upgrading import first_priors

import ipm_bayes as ipm

pytestmark = pytest.mark.filterwarnings(
    "ignore::ipm_bayes.FitWarning", "ignore::ipm_bayes.InputWarning"
)
RUNS_OF_PRIORS = ("priors", "changed_priors")


def still_promised(release, name):
    """A record, less what has changed on purpose. The tests below hold the priors and variables."""
    then = recorded(release, "layouts")[name]
    if release != FIRST_RELEASE:
        return then
    if name in RUNS_OF_PRIORS:
        for row in then.get("revised", then)["rows"].values():
            for field in ("centre", "spread", "slope"):
                del row[field]
    if name in ("models", "fits"):
        # Around a national value, no province's value has a Beta distribution.
        pooled = then["revised"] if name == "models" else then["revised"]["idata"]["posterior"]
        del pooled["variables"]["province_beta"], pooled["coords"]["province_beta_name"]
    if name == "cohort":  # By chance, none of its 400 simulated adults is in this rare group.
        groups = then["SimulatedCohort"]["true_counts"]["labels"]["group"]
        groups.remove("couples_woman_positive_man_circumcised_on_art")
    if name == "validation":  # The fit uses a cohort's ART coverage by sex, and not their total.
        rows = then["command"]["out"]["validation_fit.nc"]["observed_data"]["coords"]["observation"]
        rows[:] = [row for row in rows if "art_coverage of all" not in row]
    return then


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, marks=[pytest.mark.slow] * (name in SLOW))
        for release, name in entries("layouts")
    ],
)
def test_layout(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(layouts, "MOST_LABELS", math.inf)  # a recorded column may have grown
    assert_kept(still_promised(release, name), RUNS[name]())


@pytest.mark.parametrize("name", RUNS_OF_PRIORS)
def test_the_first_releases_priors_are_in_first_revised(name, monkeypatch):
    def upgraded(changes=None, equations="revised", read=ipm.read_priors):
        return read(first_priors(changes) if equations == "revised" else changes, equations)

    monkeypatch.setattr(ipm, "read_priors", upgraded)
    assert_kept(recorded(FIRST_RELEASE, "layouts")[name], RUNS[name]())


def test_first_revised_says_which_priors_were_assumed(tmp_path):
    then = ipm.load(path_of(FIRST_RELEASE, "revised")).priors
    (tmp_path / "priors.csv").write_text(command("example", "first_revised", "--priors")[1])
    now = ipm.read_priors(tmp_path / "priors.csv")
    assumed = then.index[then["basis"].str.startswith("assumed")]
    assert len(assumed) > 20
    assert now.loc[assumed, "basis"].str.startswith("assumed").all()
    assert "set by the user" not in set(now["basis"])


def test_without_pooling_the_model_has_all_of_the_first_releases_variables(monkeypatch):
    monkeypatch.setattr(ipm, "build_model", partial(ipm.build_model, pooling=False))
    assert_kept(recorded(FIRST_RELEASE, "layouts")["models"], RUNS["models"]())

"""The steps of "Changing the model" work on a copy of the package."""

import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ipm_bayes as ipm

ROOT = Path(__file__).parents[2]
OLD_FIT = ROOT / "tests/results/formats/fit_2.nc"
PAGE = (ROOT / "docs/changing-the-model.md").read_text(encoding="utf-8")
# Each file, with its lines before and after
STEPS = [
    (name, *(re.sub(r"(?m)^.", "", re.sub(rf"(?m)^[{other}].*\n", "", lines)) for other in "+-"))
    for name, lines in re.findall(r"^```diff\n--- (\S+)\n((?:[-+ ].*\n)+)```", PAGE, re.MULTILINE)
]
USE_IT = f"""
import numpy as np, ipm_bayes as ipm
fit = ipm.fit(ipm.example("malawi"), seed=1, iterations=4000, cores=1, progress=False)
ipm.write_report(fit, "report.html")
print(np.log(fit.idata["posterior"]["injecting_rr"]).mean().item())
print(fit.diagnostics().set_index("quantity").loc["injecting_rr", "ess_bulk"])
print(fit.summary("category", "share").set_index("group").loc["men_who_inject", "mean"].iloc[0])
old = ipm.load({str(OLD_FIT)!r})
print(ipm.who_transmits(old).summary()["mean"].sum())
assert ipm.read_priors(old.priors).loc["injecting_rr", "centre"] == 1
"""


def test_the_steps_touch_two_source_files_and_still_apply():
    assert [Path(name).suffix for name, _, _ in STEPS] == [".py", ".py", ".csv"]
    for name, before, _ in STEPS:
        assert (ROOT / name).read_text(encoding="utf-8").count(before) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")
def test_the_new_parameter_is_fitted_and_old_fits_keep_their_results(malawi_fit, tmp_path):
    for folder in ("ipm_bayes", "data"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name, before, after in STEPS:
        text = (tmp_path / name).read_text(encoding="utf-8")
        (tmp_path / name).write_text(text.replace(before, after), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", USE_IT],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    log_rr, ess, share, old_results = map(float, done.stdout.split())

    # No row measures these people's incidence, so the parameter keeps its prior, around 2.
    assert log_rr == pytest.approx(math.log(2), abs=4 * 0.3 / ess**0.5)
    before = malawi_fit.summary("category", "share").set_index("group").loc["men_who_inject"]
    assert 1.5 < share / before["mean"].iloc[0] < 2.5
    assert "Further risk of men who inject" in (tmp_path / "report.html").read_text("utf-8")
    unchanged = ipm.who_transmits(ipm.load(OLD_FIT)).summary()["mean"].sum()
    assert old_results == pytest.approx(unchanged, rel=1e-12)

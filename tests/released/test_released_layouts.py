"""Every released table, file, model and result still has its columns, labels and attributes."""

import pytest
from released.holding import assert_kept, entries, recorded
from released.runs import RUNS, SLOW


@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning", "ignore::ipm_bayes.InputWarning")
@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, marks=[pytest.mark.slow] * (name in SLOW))
        for release, name in entries("layouts")
    ],
)
def test_layout(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_kept(recorded(release, "layouts")[name], RUNS[name]())

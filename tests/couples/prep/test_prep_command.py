"""The command and the plots."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from ipm_bayes.cli import main
from ipm_bayes.couples import prep
from ipm_bayes.outputs import prep_plots


@pytest.mark.slow
def test_the_command_writes_what_the_library_computes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(prep, "grid_search", partial(prep.grid_search, couples=10_000))
    tables, out = tmp_path / "tables", tmp_path / "out"
    assert main(["prep", "--scenario", "typical", "--write-tables", str(tables)]) == 0
    words = "--couples 2000 --seed 4 --prep-cost 90 --set adherence=0.5 --method grid"
    words += " --calibrate trial --range man_to_woman_ratio=0.6:2"
    assert main(["prep", *words.split(), "--tables", str(tables), "--out", str(out)]) == 0
    printed = capsys.readouterr()
    assert "seed 4" in printed.out
    assert "Following couples" in printed.err

    fitted = pd.read_csv(out / "calibration.csv", index_col=0)["value"]
    assert fitted["risk_per_act"] == pytest.approx(0.001, rel=0.1)  # not fitted to `typical`
    scenario = prep.scenario("typical", prep_cost_per_year=90, adherence=0.5, **fitted)
    result = prep.simulate(scenario, couples=2_000, seed=4, progress=False)
    for name in ("incidence", "outcomes", "strategies"):
        expected = getattr(result, name)()
        pd.testing.assert_frame_equal(pd.read_csv(out / f"{name}.csv"), expected, check_dtype=False)
    assert list(result.incidence())[:3] == ["sex", "source", "rate_per_100py"]
    assert len(list(out.glob("*.png"))) == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--scenario tiral", "Did you mean 'trial'"),
        ("--couples -5", "--couples must be"),
        ("--efficacy 90", "write 0.9"),
        ("--set efficacy", "Write it like"),
        ("--set efficacy=0,5", "not a number"),
        ("--set name=3", "Unknown parameter"),
        ("--set efficacy=0.5 --efficacy 0.6", "Keep one"),
        ("--table art=absent.csv", "Cannot read absent.csv"),
        ("--method grid", "needs --calibrate"),
        ("--calibrate trial --set risk_per_act=0.001", "would overwrite"),
        ("--calibrate absent.csv", "Cannot read absent.csv"),
    ],
)
def test_bad_settings_give_status_2_and_no_results(words, message, tmp_path, capsys):
    assert main(["prep", *words.split(), "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flag", ["--calibrate={}", "--table=art={}"])
def test_results_never_replace_an_input(flag, tmp_path, capsys):
    table = prep.trial_infections() if "calibrate" in flag else prep.scenario().table("art")
    table.to_csv(mine := tmp_path / "incidence.csv", index=False)
    assert main(["prep", flag.format(mine), "--out", str(tmp_path)]) == 2
    assert "would replace" in capsys.readouterr().err
    assert list(pd.read_csv(mine)) == list(table)


@pytest.mark.slow
def test_plots_draw_the_tables_on_the_given_axes():
    options = {"couples": 3_000, "seed": 1, "progress": False}
    result = prep.simulate(prep.scenario("typical", name=r"$\ours$"), **options)
    border = prep.break_even("typical", **options)
    figure, (first, second, third, fourth) = plt.subplots(4)
    assert prep_plots.prep_incidence(result, ax=first) is first
    heights = [bar.get_height() for bar in first.patches]
    np.testing.assert_allclose(heights, result.incidence()["rate_per_100py"][[0, 1, 3, 4]])
    assert prep_plots.prep_outcomes(result, ax=second) is second
    np.testing.assert_allclose([bar.get_x() + bar.get_width() for bar in second.patches[-20:]], 1)
    assert prep_plots.prep_cost_effectiveness(result, "infections", ax=third) is third
    efficient = result.frontier("infections").query("dominance == 'efficient'")
    np.testing.assert_allclose(third.lines[0].get_xydata(), efficient[["gain", "extra_cost"]])
    assert prep_plots.prep_break_even(border, "qalys", ax=fourth) is fourth
    np.testing.assert_allclose(fourth.lines[0].get_ydata(), border["cost_ratio"][:10])
    figure.canvas.draw()  # fails if the name is read as mathematics
    plt.close(figure)

import io
import subprocess
import sys

import pandas as pd
import pytest

from ipm_bayes import couples
from ipm_bayes.cli import main


def run(*words):
    return main(["couples", *map(str, words)])


@pytest.mark.slow
def test_both_models_write_what_the_library_gives_to_one_folder(tmp_path, capsys):
    settings = ("--set", "art_coverage=0.5", "--set", "acts_per_year=80:40:90")
    parameters = {"art_coverage": 0.5, "acts_per_year": (80, 40, 90)}
    models = {"external": couples.external_share, "sources": couples.incidence_sources}
    for name in models:
        assert run(name, "--out", tmp_path, "--draws", 200, "--seed", 3, *settings) == 0
    for name, model in models.items():
        written = pd.read_csv(tmp_path / f"{name}.csv")
        assert list(written) == [
            "country",
            "quantity",
            "point",
            "mean",
            "lower",
            "upper",
            "trusted",
        ]
        expected = model(parameters=parameters, draws=200, seed=3).summary()
        pd.testing.assert_frame_equal(written, expected, check_dtype=False)
        assert "seed 3" in (tmp_path / f"{name}_notes.txt").read_text()
    assert "draws left out" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "figures"), [("external", 2), ("sources", 5)])
@pytest.mark.slow
def test_a_printed_table_reads_back_and_is_plotted(tmp_path, capsys, name, figures):
    run("table", name)
    table = tmp_path / "mine.csv"
    table.write_text("\n".join(capsys.readouterr().out.splitlines()[:2]))
    assert run(name, table, "--out", tmp_path, "--draws", 50, "--seed", 1, "--plots") == 0
    assert len(list(tmp_path.glob("*.png"))) == figures
    assert "warning" not in capsys.readouterr().err


@pytest.mark.slow
def test_short_chains_give_status_3_and_a_rerun_clears_their_files(tmp_path):
    counts = tmp_path / "counts.csv"
    counts.write_text("country,linked_infections,unlinked_infections\nKenya,20,2\n")
    options = ("external", "--out", tmp_path, "--draws", 100, "--seed", 1)
    assert run(*options, "--counts", counts) == 3
    assert not pd.read_csv(tmp_path / "external_diagnostics.csv")["converged"].all()
    assert (tmp_path / "external.nc").exists()
    assert run(*options) == 0
    assert not (tmp_path / "external.nc").exists()


@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")
def test_a_warning_gives_status_4_and_marks_every_table_of_results(tmp_path):
    table = couples.published_table("sources").iloc[17:19].assign(incidence=[0.005, 0.0005])
    table.to_csv(tmp_path / "mine.csv", index=False)
    options = ("sources", tmp_path / "mine.csv", "--out", tmp_path, "--draws", 50, "--seed", 1)
    assert (run(*options), run(*options, "--no-strict")) == (4, 0)
    for ending in ("", "_drivers", "_sensitivity", "_averages", "_infections"):
        assert set(pd.read_csv(tmp_path / f"sources{ending}.csv")["trusted"]) == {False}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--set", "art_coverage=0,6"), "decimal point"),
        (("--set", "art_coverage=0.1", "--set", "art_coverage=0.2"), "twice"),
        (("absent.csv",), "Cannot read absent.csv"),
    ],
)
def test_bad_input_gives_status_2_and_no_files(tmp_path, capsys, words, message):
    assert run("sources", "--out", tmp_path, *words) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_results_never_replace_the_input(tmp_path):
    table = tmp_path / "sources.csv"
    couples.published_table("sources").to_csv(table, index=False)
    assert run("sources", table, "--out", tmp_path) == 2
    assert "published_external_risk" in table.read_text()


@pytest.mark.slow
def test_the_papers_analysis_needs_neither_pymc_nor_matplotlib(tmp_path):
    script = (
        "import sys; from ipm_bayes.cli import main;"
        "assert main(['couples', 'sources', '--draws', '50', '--out', sys.argv[1]]) == 0;"
        "assert not {'pymc', 'matplotlib', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True, capture_output=True)


def test_a_console_without_accents_still_gets_its_table(tmp_path, monkeypatch):
    table = couples.published_table("external").head(1).assign(country="Zambézia")
    table.to_csv(tmp_path / "mine.csv", index=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert run("external", tmp_path / "mine.csv", "--out", tmp_path, "--draws", 20) == 0
    assert b"Zambezia" in sys.stdout.buffer.getvalue()
    assert set(pd.read_csv(tmp_path / "external.csv")["country"]) == {"Zambézia"}

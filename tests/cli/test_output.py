"""What every command prints: in any encoding, and with or without its progress."""

import io
import logging
import sys

import pytest

from ipm_bayes import _progress
from ipm_bayes.cli import main
from ipm_bayes.cli.printing import print_list, print_warning

LONG_COMMANDS = {
    "fit": "fit --example malawi --out out",
    "batch": "batch --example malawi --out out",
    "validation._run_validate": "validate --example rakai --out out",
    "report": "report fit.nc",
    "what_if": "what-if fit.nc",
    "validation._run_cohort": "cohort --example simulated_cohort --out out",
    "prep": "prep --out out",
    "couples._run_model": "couples sources --out out",
    "couples._run_comparison": "couples compare fit.nc --out out",
    "readers._run_dhs": "dhs --women w --hiv h --out out/t.csv",
    "readers._run_phia": "phia --interview i --blood b --out out/t.csv",
    "readers._run_spectrum": "spectrum a.pjnz --year 2016 --out out/t.csv",
    "readers._run_naomi": "naomi a.zip --level 1 --out out/t.csv",
}


def show_every_kind_of_progress():
    list(_progress.progress([1], "bar"))
    with _progress.progress_bar("bar", 1) as advance, _progress.spinner("spinner"):
        advance()
    _progress.notice("notice")


@pytest.mark.parametrize("function", LONG_COMMANDS)
def test_quiet_hides_progress_and_nothing_else(function, monkeypatch, capsys, caplog):
    def run(_):
        show_every_kind_of_progress()
        logging.getLogger("sampler").info("Initializing")
        print_warning("doubt")
        print("result")

    caplog.set_level(logging.INFO)
    monkeypatch.setattr(f"ipm_bayes.cli.{function}{'' if '.' in function else '.run'}", run)
    assert main([*LONG_COMMANDS[function].split(), "--quiet"]) == 0
    assert (*capsys.readouterr(), caplog.text) == ("result\n", "warning: doubt\n", "")
    assert main(LONG_COMMANDS[function].split()) == 0
    shown = capsys.readouterr().err + caplog.text
    assert all(word in shown for word in ("bar", "notice", "Initializing"))


@pytest.mark.parametrize(
    "line",
    [*(line for line in LONG_COMMANDS.values() if "--out" in line), "what-if f --out out/t.csv"],
)
def test_an_unwritable_out_is_refused_before_the_work(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").touch()
    assert main(line.split()) == 2
    assert "Cannot write out" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", r"Zambézia Kédougou Thie \u1275"),
        ("ascii", r"Zambezia Kedougou Thie \u1275"),
        ("utf-8", "Zambézia Kédougou Thiế ት"),
    ],
)
def test_any_name_is_printed_in_any_encoding(encoding, expected, monkeypatch):
    def run(_):
        name = "Zambézia Kédougou Thiế ት"
        list(_progress.progress([1], name))
        print_warning(name)
        print_list("WARNINGS:", [name, "NOT CONVERGED"])
        return 3

    monkeypatch.setattr("ipm_bayes.cli.fit.run", run)
    streams = {name: io.TextIOWrapper(io.BytesIO(), encoding) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    assert main(["fit", "--out", "out"]) == 3
    for stream in streams.values():
        stream.seek(0)
    out, err = (stream.read() for stream in streams.values())
    assert expected in out and "NOT CONVERGED" in out
    assert err.count(expected) == 2

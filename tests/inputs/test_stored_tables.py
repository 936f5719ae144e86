"""The tables that release 0.2.0's commands wrote, from simulated files, still open whole."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import ipm_bayes as ipm

FORMATS = Path(__file__).parent / "formats"
CENSUS = pd.DataFrame({"province": ["North", "South"], "population 15-49": [900_000, 400_000]})


@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
@pytest.mark.parametrize("command", ["dhs", "phia", "spectrum", "naomi"])
def test_every_row_of_a_readers_table_is_read(command):
    path = FORMATS / f"{command}.csv"
    stored = pd.read_csv(path).query("measure != 'population_share'")
    if command == "spectrum":  # whose national population gives way to the provinces'
        stored = stored.query("measure != 'population'")
    census = [] if command == "naomi" else [CENSUS]
    found = stored.merge(ipm.read_inputs(path, census).table, on=["province", "measure", "group"])
    assert len(found) == len(stored)
    for column in ("estimate", "n", "lower", "upper"):
        assert list(found[f"{column}_y"]) == pytest.approx(list(found[f"{column}_x"]), nan_ok=True)


@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
def test_a_template_can_be_filled_in_and_its_hints_change_nothing(tmp_path):
    book = openpyxl.load_workbook(FORMATS / "template.xlsx")
    values = {"population": 500_000, "prevalence": 0.5, "art_coverage": 60}
    for row in book["inputs"].iter_rows(min_row=2):
        row[3].value = values.get(row[1].value) if row[2].value in ("men", "women") else None
    for row in book["I have a fact sheet"].iter_rows(min_row=10, max_row=12):
        row[1].value = 4000
    book.save(tmp_path / "filled.xlsx")
    table = ipm.read_inputs(tmp_path / "filled.xlsx", unit="percent").table
    assert table.groupby("measure")["estimate"].agg(set).to_dict() == {
        "population": {500_000},
        "prevalence": {0.005},
        "art_coverage": {0.6},
        "share": {0.004, 0.002},
    }

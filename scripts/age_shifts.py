"""Derive data/published/age_shifts.csv from Spectrum files and Naomi's outputs.

    python scripts/age_shifts.py country.PJNZ naomi_output.zip ...

A shift is the logit of a figure at ages 15 to 49, less its logit at 15 to some later age. A
Spectrum file gives one for each year from 2010 to 2023, and a Naomi output for each area and
quarter. Every file has the same weight.
"""

import csv
import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logit

YEARS, LAST_AGES = range(2010, 2024), (54, 59, 64, 120)
KEYS, COUNTS = ["case", "sex", "age"], ["people", "with_hiv", "on_art"]
# Assumed: a few files from two neighbouring countries differ less than all epidemics do.
WIDENING = 1.5


def spectrum(archive: zipfile.ZipFile) -> pd.DataFrame:
    (name,) = (name for name in archive.namelist() if name.endswith(".DP"))
    rows = list(csv.reader(io.StringIO(archive.read(name).decode("utf-8-sig"), newline="")))
    at = {row[0]: number for number, row in enumerate(rows) if row}
    first_year, found = int(rows[at["<FirstYear MV2>"] + 2][3]), []
    for year in YEARS:
        column = 3 + year - first_year
        for sex, offset in (("men", 0), ("women", 1)):
            people = [
                float(rows[at["<BigPop MV3>"] + 3 + 81 * offset + a][column]) for a in range(81)
            ]
            for age in range(15, 85, 5):
                hiv, art = (
                    float(rows[at[tag] + 6 + 3 * (age // 5) + offset][column])
                    for tag in ("<HIV MV>", "<OnART MV>")
                )
                found.append((year, sex, age, sum(people[age : age + 5]), hiv, art))
    return pd.DataFrame(found, columns=[*KEYS, *COUNTS])


def naomi(archive: zipfile.ZipFile) -> pd.DataFrame:
    table = pd.read_csv(archive.open("indicators.csv")).query("sex != 'both'")
    table = table.assign(
        case=table["area_id"] + table["quarter_label"],
        sex=table["sex"].map({"male": "men", "female": "women"}),
        age=table["age_group_label"].map(
            {f"{age}-{age + 4}": age for age in range(15, 80, 5)} | {"80+": 80}
        ),
        label=table["indicator_label"].str.lower(),
    )
    wide = table.pivot_table("mean", KEYS, "label")
    counts = wide["population"], wide["plhiv"], wide["plhiv"] * wide["art coverage"]
    return pd.concat(counts, axis=1, keys=COUNTS).dropna().reset_index()


def shifts(counts: pd.DataFrame) -> pd.DataFrame:
    counts = pd.concat([counts, counts.assign(sex="all")])

    def logits(last: int) -> pd.DataFrame:
        sums = counts[counts["age"] <= last].groupby(["case", "sex"])[COUNTS].sum()
        prevalence, coverage = sums["with_hiv"] / sums["people"], sums["on_art"] / sums["with_hiv"]
        return logit(pd.DataFrame({"prevalence": prevalence, "art_coverage": coverage}))

    found = pd.concat({last: logits(49) - logits(last) for last in LAST_AGES}, names=["age_to"])
    found = found.melt(var_name="measure", ignore_index=False).dropna().reset_index()
    by_figure = found.assign(square=found["value"] ** 2).groupby(["measure", "sex", "age_to"])
    return by_figure[["value", "square"]].mean()


def main() -> None:
    files = []
    for path in sys.argv[1:]:
        with zipfile.ZipFile(path) as archive:
            read = naomi if "indicators.csv" in archive.namelist() else spectrum
            files.append(shifts(read(archive)))
    mean = sum(files) / len(files)
    sd = WIDENING * np.sqrt(mean["square"] - mean["value"] ** 2)
    table = pd.DataFrame({"shift": mean["value"], "sd": sd}).rename_axis(index={"sex": "group"})
    table.round(3).to_csv(Path(__file__).parents[1] / "data" / "published" / "age_shifts.csv")


if __name__ == "__main__":
    main()

"""Naomi's `indicators.csv`, in the layout of 2019 or of today."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.archives import first_bytes, members, open_archive
from ipm_bayes.files.limits import (
    EXPORTS,
    RECORDS,
    require_file,
    require_size,
    require_unpacked_size,
)
from ipm_bayes.files.sheets import Unpacked
from ipm_bayes.files.tables import Column, read_table
from ipm_bayes.files.words import quoted
from ipm_bayes.inputs.vocabulary import group_named

# Codes win over labels, which Naomi translates. The layout of 2019 has only labels.
_COLUMNS = (
    Column("area_level", "number", filled=True),
    Column("area_level_label", required=False),
    Column("area_id", filled=True),
    Column("area_name", filled=True),
    Column("sex", "keyword"),
    Column("age_group", "keyword", aliases=("age_group_label",)),
    Column("calendar_quarter", aliases=("quarter_id",), filled=True),
    Column("quarter_label", required=False),
    Column("indicator", "keyword", aliases=("indicator_label",)),
    Column("mean", "number"),
    *(Column(name, "number", required=False) for name in ("mode", "se", "lower", "upper")),
)
_MEASURE_OF = {
    "population": "population",
    "prevalence": "prevalence",
    "hiv_prevalence": "prevalence",
    "art_coverage": "art_coverage",
    "infections": "new_infections",
    "new_infections": "new_infections",
}
_LONGEST_LINE = 100_000


def read_indicators(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The figures for ages 15 to 49 that the model can use, and remarks."""
    table = read_table(_source(path), _COLUMNS, limits=replace(RECORDS, rows=EXPORTS.rows))
    frame = table.frame
    frame = frame[
        frame["age_group"].isin(["y015_049", "15_49"]) & frame["indicator"].isin(_MEASURE_OF)
    ]
    if frame.empty:
        raise InputError(f"{table.name} has no figures for ages 15 to 49. Use Naomi's full output.")
    remarks = [remark for remark in table.remarks if "did not use the columns" not in remark]
    remarks += table.warnings
    if (frame["mean"].isna() & frame["mode"].notna()).any():
        remarks.append(f"{table.name}: where there is no mean, the mode was taken.")
    places = [table.place(index) for index in frame.index]
    figures = pd.DataFrame(
        {
            "level": frame["area_level"].astype(int),
            "level_label": frame["area_level_label"].fillna(""),
            "id": frame["area_id"],
            "name": frame["area_name"],
            "group": frame["sex"].fillna("").map(group_named),
            "quarter": list(map(_calendar_quarter, frame["calendar_quarter"], places)),
            "quarter_label": frame["quarter_label"].fillna(""),
            "measure": frame["indicator"].map(_MEASURE_OF),
            "estimate": frame["mean"].fillna(frame["mode"]),
            "place": places,
        }
    )
    return figures.join(frame[["se", "lower", "upper"]]), remarks


def _calendar_quarter(text: str, place: str) -> str:
    if match := re.fullmatch(r"(?i)(?:CY)?(\d{4}) ?Q([1-4])", text):
        return f"CY{match[1]}Q{match[2]}"
    if re.fullmatch(r"\d{3}(\.0*)?", text):  # quarters are numbered from the start of 1900
        years, quarter = divmod(int(text[:3]) - 1, 4)
        return f"CY{1900 + years}Q{quarter + 1}"
    raise InputError(f"{place}: {quoted(text)} is not a quarter. Write it as in CY2016Q1.")


def _source(path: Path) -> Path | Unpacked:
    if path.is_dir():
        path /= "indicators.csv"
    require_file(path, EXPORTS)
    if not first_bytes(path).startswith(b"PK"):
        return path
    with open_archive(path) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return path
        found = [member for name, member in members(archive) if name == "indicators.csv"]
        if len(found) != 1:
            raise InputError(
                f"{path} holds {len(found) or 'no'} files named indicators.csv, and should hold "
                "one. Give the zip of outputs that Naomi makes for Spectrum."
            )
        require_unpacked_size(str(path), found, EXPORTS)
        name = f"{path}, {found[0].filename}"
        # Other ages are most of a file that can reach gigabytes. Blank lines keep the row numbers.
        kept = bytearray()
        with archive.open(found[0]) as file:
            for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE), b"")):
                if len(line) == _LONGEST_LINE or number > EXPORTS.rows:
                    raise InputError(
                        f"{name} is not a table as Naomi writes it. Download it again."
                    )
                if number == 0 or b"15-49" in line or b"Y015_049" in line:
                    kept += line
                    require_size(name, len(kept), RECORDS.file_bytes)
                else:
                    kept += b"\n"
    return Unpacked(name, bytes(kept))

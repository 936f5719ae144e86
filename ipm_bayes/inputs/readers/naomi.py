"""Naomi's output, in the layout of 2019 or of today, to an input table."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from math import isnan, nan
from pathlib import Path
from typing import Any

import pandas as pd

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, raise_faults, require_known
from ipm_bayes.files.archives import first_bytes, members, open_archive
from ipm_bayes.files.limits import (
    EXPORTS,
    RECORDS,
    require_file,
    require_size,
    require_unpacked_size,
)
from ipm_bayes.files.messages import once_each
from ipm_bayes.files.paths import user_path, without_folders
from ipm_bayes.files.sheets import Unpacked
from ipm_bayes.files.tables import Column, read_table
from ipm_bayes.files.words import counted, listed, quoted, squeezed
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.row_faults import row_faults
from ipm_bayes.inputs.table import Inputs, Row
from ipm_bayes.inputs.vocabulary import FRACTIONS, group_named, input_table, means_national

# Each figure is taken once: by sex where the model tells the sexes apart, and otherwise for both.
_GROUPS_OF = {
    "population": ("men", "women"),
    "prevalence": ("men", "women"),
    "art_coverage": ("men", "women"),
    "new_infections": ("all",),
}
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


def read_naomi(
    path: str | os.PathLike[str],
    level: int | str,
    quarter: str | None = None,
    *,
    measures: Iterable[str] | None = None,
) -> Inputs:
    """Population, prevalence, ART coverage and new infections at ages 15 to 49, from Naomi.

    The national number of new infections comes too, since the areas share its error.

    Args:
        path: Naomi's output zip, the folder that it unpacks to, or its `indicators.csv`.
        level: The area level whose areas become provinces, by number or label.
        quarter: Such as `CY2016Q1` or `2016Q1`. By default, the latest with every measure.
        measures: Which of population, prevalence, art_coverage and new_infections to take.
            By default, all four.

    Returns:
        A table to fit, or to join to others with `read_inputs`.
    """
    wanted = [measures] if isinstance(measures, str) else list(measures or _GROUPS_OF)
    for measure in wanted:
        require_known("measure", measure, _GROUPS_OF)
    path = user_path(path)
    figures, remarks = _read_indicators(path)
    level = _level(figures, level, path)
    figures = figures[figures["measure"].isin(wanted)]
    quarter, choice = _quarter(figures[figures["level"] == level], quarter, set(wanted), path)
    figures = figures[figures["quarter"] == quarter]
    areas = figures[figures["level"] == level]
    source = f"Naomi {quarter}"
    slips: list[tuple[str, str]] = []
    chosen = _figures_of_areas(areas, wanted, path, slips)
    if level > 0:
        chosen += _national_total(figures[figures["level"] == 0], chosen, slips)
    rows = [row for name, figure in chosen if (row := _row(name, figure, source, slips))]
    raise_faults(fault for row in rows for fault in row_faults(row))
    warnings = without_folders(once_each(slips), [path])
    issue_warnings(warnings, InputWarning)
    count = counted(len({row.province for row in rows} - {NATIONAL}), "area")
    taken = f"Took {count} of level {level}, ages 15 to 49, in {quarter}.{choice}"
    remarks = [*without_folders(remarks, [path]), taken, *warnings]
    both = [row.province for row in rows if (row.measure, row.group) == ("art_coverage", "all")]
    if both:
        remarks.append(
            f"ART coverage is for both sexes together in {listed(both)}, where the figure for one "
            "sex is absent or above 1."
        )
    if {"prevalence", "art_coverage"} & set(wanted):
        remarks.append(
            "Naomi's prevalence and ART coverage already rest on household surveys. "
            "Adding the same surveys' rows for them counts that evidence twice."
        )
    return Inputs(input_table(row[:-1] for row in rows), remarks)


def _read_indicators(path: Path) -> tuple[pd.DataFrame, list[str]]:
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


def _level(figures: pd.DataFrame, level: int | str, path: object) -> int:
    levels = figures.groupby("level").agg(label=("level_label", "first"), areas=("id", "nunique"))
    for number, label, _ in levels.itertuples():
        if str(level).strip() == str(number) or squeezed(label) == squeezed(str(level)) != "":
            return int(number)
    choices = [
        f"{number} ({label or 'no label'}: {counted(areas, 'area')})"
        for number, label, areas in levels.itertuples()
    ]
    raise InputError(f"{path} has no area level {quoted(level)}. It has {listed(choices, 12)}.")


def _quarter(
    figures: pd.DataFrame, asked: str | None, measures: set[str], path: object
) -> tuple[str, str]:
    """The quarter, and a sentence on the choice if the user made none."""
    held = figures.groupby("quarter")["measure"].agg(set)
    complete = sorted(str(quarter) for quarter, found in held.items() if found >= measures)
    if not complete:
        raise InputError(
            f"{path} has no quarter with all of {listed(sorted(measures))} at that level. "
            "Ask for fewer measures, or download the full output."
        )
    if asked is None:
        others = (
            f" That is its latest, which may be a projection; it also has {listed(complete[:-1])}."
        )
        return complete[-1], others if complete[:-1] else ""
    key = re.sub(r"^(q\d)(\d{4})$", r"\2\1", squeezed(str(asked)).removeprefix("cy"))
    labels = figures.groupby("quarter")["quarter_label"].first()
    for quarter in complete:
        if key and key in (quarter[2:].lower(), squeezed(labels[quarter])):
            return quarter, ""
    raise InputError(
        f"{path} has no full set of figures for the quarter {quoted(asked)}. "
        f"Choose from: {', '.join(complete)}."
    )


def _figures_of_areas(
    areas: pd.DataFrame, measures: list[str], path: object, slips: list[tuple[str, str]]
) -> list[tuple[str, Any]]:
    figure_of: dict[tuple[str, str, str], Any] = {}
    faults = []
    for figure in areas.itertuples():
        first = figure_of.setdefault((figure.id, figure.measure, figure.group), figure)
        if first is not figure:
            faults.append(f"{figure.place}: repeats {first.place}. Use Naomi's own download.")
    names = dict(zip(areas["id"], areas["name"], strict=True))
    uses = Counter(name.casefold() for name in names.values())
    chosen = []
    for area, name in names.items():
        if uses[name.casefold()] > 1 or means_national(name):
            name = f"{name} ({area})"
        people = [figure_of.get((area, "population", sex)) for sex in _GROUPS_OF["population"]]
        if any(figure and figure.estimate == 0 for figure in people):
            slips.append(("empty", f"{quoted(name)} has no men or no women, and is left out."))
            continue
        for measure in (measure for measure in _GROUPS_OF if measure in measures):
            for group in _groups(area, measure, figure_of):
                figure = figure_of.get((area, measure, group))
                if figure and not isnan(figure.estimate):
                    chosen.append((name, figure))
                elif measure == "population":
                    faults.append(
                        f"{path}: {quoted(name)} has no population of {group} aged 15 to 49. "
                        "Use Naomi's full download."
                    )
                else:
                    slip = f"{path} has no {measure} of {group} in {quoted(name)}."
                    slips.append(("absent", slip))
    raise_faults(faults)
    return chosen


def _groups(area: str, measure: str, figure_of: dict[tuple[str, str, str], Any]) -> tuple[str, ...]:
    """ART coverage in both sexes stands in where that of one sex is absent, or above 1."""

    def is_usable(group: str) -> bool:
        return (
            figure := figure_of.get((area, measure, group))
        ) is not None and figure.estimate <= 1

    groups = _GROUPS_OF[measure]
    if measure == "art_coverage" and not all(map(is_usable, groups)) and is_usable("all"):
        return ("all",)
    return groups


def _national_total(
    country: pd.DataFrame, chosen: list[tuple[str, Any]], slips: list[tuple[str, str]]
) -> list[tuple[str, Any]]:
    parts = [figure.estimate for _, figure in chosen if figure.measure == "new_infections"]
    totals = country[(country["measure"] == "new_infections") & (country["group"] == "all")]
    if len(parts) < 2:
        return []
    if len(totals) == 1 and abs(totals["estimate"].iloc[0] - sum(parts)) <= 0.02 * sum(parts):
        return [(NATIONAL, next(totals.itertuples()))]
    slip = (
        "The file has no national number of new infections that these areas add up to. Their "
        "errors will count as independent, which makes the total look too certain."
    )
    slips.append(("total", slip))
    return []


def _row(province: str, figure: Any, source: str, slips: list[tuple[str, str]]) -> Row | None:
    measure, value = figure.measure, figure.estimate
    bare = Row(province, measure, figure.group, value, nan, nan, nan, nan, source, figure.place)
    bounded = bare._replace(lower=figure.lower, upper=figure.upper)
    what = f"{figure.place}: {measure} of {figure.group} in {quoted(province)}"
    if measure == "population":
        return bare
    if measure in FRACTIONS and 1 < value < 2:  # calibration can push ART coverage past 100%
        slips.append(("past 1", f"{what} is {value:.3g}, which is above 1, and is left out."))
        return None
    if bounded.has_bounds and not row_faults(bounded):
        return bounded
    if measure in FRACTIONS and figure.se > 0 and 0 < value < 1:
        slips.append(("se", f"{what} has no usable bounds, so its standard error gives its 'n'."))
        return bare._replace(n=value * (1 - value) / figure.se**2)
    weight = "a sample of assumed size" if measure in FRACTIONS else "an exact count of cases"
    slips.append((weight, f"{what} has no usable bounds, and so counts as {weight}."))
    return bare

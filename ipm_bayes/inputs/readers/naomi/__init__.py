"""Naomi's output, in the layout of 2019 or of today, to an input table."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from math import isnan, nan
from typing import Any

import pandas as pd

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, raise_faults, require_known
from ipm_bayes.files.messages import once_each
from ipm_bayes.files.opening import user_path, without_folders
from ipm_bayes.files.words import counted, listed, quoted, squeezed
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.faults import row_faults
from ipm_bayes.inputs.readers.naomi.output import read_indicators
from ipm_bayes.inputs.table import Inputs, Row
from ipm_bayes.inputs.vocabulary import FRACTIONS, input_table, means_national

# Each figure is taken once: by sex where the model tells the sexes apart, and otherwise for both.
GROUPS_OF = {
    "population": ("men", "women"),
    "prevalence": ("men", "women"),
    "art_coverage": ("men", "women"),
    "new_infections": ("all",),
}


def figures_of_areas(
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
        people = [figure_of.get((area, "population", sex)) for sex in GROUPS_OF["population"]]
        if any(figure and figure.estimate == 0 for figure in people):
            slips.append(("empty", f"{quoted(name)} has no men or no women, and is left out."))
            continue
        for measure in (measure for measure in GROUPS_OF if measure in measures):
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

    groups = GROUPS_OF[measure]
    if measure == "art_coverage" and not all(map(is_usable, groups)) and is_usable("all"):
        return ("all",)
    return groups


def national_total(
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


def input_row(province: str, figure: Any, source: str, slips: list[tuple[str, str]]) -> Row | None:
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


def read_naomi(
    path: str | os.PathLike[str],
    level: int | str,
    quarter: str | None = None,
    *,
    measures: Iterable[str] | None = None,
) -> Inputs:
    """Make an input table from the output of Naomi, the model of district HIV estimates.

    The table has each area's population, prevalence and ART coverage by sex, and its new
    infections, at ages 15 to 49. The national number of new infections comes too, since the areas
    share its error. It is left out if they do not add up to it within 2%.

    Each figure is Naomi's mean, or else its mode, with its 95% bounds. A fraction whose bounds
    cannot be used gets a sample size from its standard error. Two areas with the same name are
    told apart by their ids.

    Args:
        path: Naomi's output zip, the folder that it unpacks to, or its `indicators.csv`. The
            layouts of 2019 and of Naomi 2.5 are read. An export without labels needs its
            `meta_*.csv` files too.
        level: The level whose areas become provinces, by number or label. The country is 0. If
            the file lacks the level, an error lists those that it has.
        quarter: The quarter to take, such as `CY2016Q1`, `2016Q1` or the file's own label. By
            default, it is the latest with every measure, which may be a projection.
        measures: Which of `population`, `prevalence`, `art_coverage` and `new_infections` to take.
            By default, all four are taken.

    Returns:
        The table, as `Inputs` to fit, or to join to others with `read_inputs`.

    Warns:
        InputWarning: If a figure has to be left out, or its bounds cannot be used.

    Example:
        >>> ipm.read_naomi("naomi_outputs.zip", level=1, quarter="2016Q1").provinces
        ('North', 'South')
    """
    wanted = [measures] if isinstance(measures, str) else list(measures or GROUPS_OF)
    for measure in wanted:
        require_known("measure", measure, GROUPS_OF)
    path = user_path(path)
    figures, remarks = read_indicators(path)
    level = _level(figures, level, path)
    figures = figures[figures["measure"].isin(wanted)]
    quarter, choice = _quarter(figures[figures["level"] == level], quarter, set(wanted), path)
    figures = figures[figures["quarter"] == quarter]
    areas = figures[figures["level"] == level]
    source = f"Naomi {quarter}"
    slips: list[tuple[str, str]] = []
    chosen = figures_of_areas(areas, wanted, path, slips)
    if level > 0:
        chosen += national_total(figures[figures["level"] == 0], chosen, slips)
    rows = [row for name, figure in chosen if (row := input_row(name, figure, source, slips))]
    raise_faults(fault for row in rows for fault in row_faults(row))
    warnings = without_folders(once_each(slips), [path])
    issue_warnings(warnings, InputWarning)
    count = counted(len({row.province for row in rows} - {NATIONAL}), "area")
    taken = f"Took {count} of level {level}, ages 15 to 49, in {quarter}.{choice}"
    remarks = [*without_folders(remarks, [path]), taken]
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
    return Inputs(input_table(row[:-1] for row in rows), remarks, warnings)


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

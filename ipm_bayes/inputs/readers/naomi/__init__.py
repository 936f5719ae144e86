"""Naomi's output, in the layout of 2019 or of today, to an input table."""

import os
import re
from collections.abc import Iterable

import pandas as pd

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, raise_faults, require_known
from ipm_bayes.files.messages import once_each
from ipm_bayes.files.paths import user_path, without_folders
from ipm_bayes.files.words import counted, listed, quoted, squeezed
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.readers.naomi.indicators import read_indicators
from ipm_bayes.inputs.readers.naomi.rows import (
    GROUPS_OF,
    figures_of_areas,
    input_row,
    national_total,
)
from ipm_bayes.inputs.row_faults import row_faults
from ipm_bayes.inputs.table import Inputs
from ipm_bayes.inputs.vocabulary import input_table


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

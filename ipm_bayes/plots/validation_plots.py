"""Plots of predicted counts against those that a cohort observed."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ipm_bayes.charts import style
from ipm_bayes.charts.drawing import titled
from ipm_bayes.charts.figure_files import saved_panels
from ipm_bayes.errors import require_known, require_result
from ipm_bayes.groups import NATIONAL, label
from ipm_bayes.validation.result import Validation
from ipm_bayes.validation.wording import chosen_sex

_MOST_LEGIBLE_ROWS = 40


def predicted_counts(
    validation: Validation, level: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the infections that a cohort observed against those that the model predicted.

    Each row has the predicted mean, its 95% predictive interval and the observed count, which is a
    red diamond if it is outside the interval. A cross marks a simple baseline, in which everyone
    has one rate of infection that ART lowers.

    Args:
        validation: What `validate` returns.
        level: `row` for the rows of the observed table, or a level of `Validation.totals`: `group`,
            `province`, `category`, `sex` or `all`. A level is offered only if the observed table
            allows it. The default is the first of these that has at most 40 rows.
        ax: The Matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes.

    Example:
        These chains are far too short for real use.

        >>> validation = ipm.validate(example="rakai", seed=1, iterations=200, cores=1)
        >>> ax = ipm.plots.predicted_counts(validation, level="province")
    """
    table = _table(validation, level)
    ax = style.axes(ax, *_size(table))
    y = np.arange(len(table))
    ax.hlines(y, table["lower"], table["upper"], style.CYAN, linewidth=7, label="95% interval")
    ax.plot(table["mean"], y, "|", color=style.INDIGO, markersize=11, mew=2, label="Model")
    ax.plot(table["one_rate_with_art"], y, "x", color=style.GREY, label="One rate with ART")
    inside = table["inside"].to_numpy()
    for rows, marker, colour, name in (
        (inside, "o", "black", "Observed"),
        (~inside, "D", style.ROSE, "Observed, outside"),
    ):
        if rows.any():
            counts = table["observed"][rows]
            ax.plot(counts, y[rows], marker, color=colour, markersize=5, label=name, clip_on=False)
    ax.set_yticks(y, [style.literal(_name(row)) for _, row in table.iterrows()])
    ax.set(ylim=(len(table) - 0.5, -0.5), xlim=(0, None), xlabel="New infections")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return titled(ax, validation.fit, "Infections predicted and observed")


def save_predicted_counts(validation: Validation, path: Path) -> None:
    """The default plot, for `ipm-bayes validate`."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        with saved_panels(path, *_size(_table(validation, None))) as (ax,):
            predicted_counts(validation, ax=ax)


def _size(table: pd.DataFrame) -> tuple[float, float]:
    return 9.0, 1.4 + 0.28 * len(table)


def _table(validation: Validation, level: str | None) -> pd.DataFrame:
    require_result(validation, Validation, "validate")
    tables = {"row": validation.predictive}
    for name in ("group", "province", "category", "sex", "all"):
        if len(sums := validation.totals[validation.totals["level"] == name]):
            tables[name] = sums
    if level is None:
        level = next(name for name, table in tables.items() if len(table) <= _MOST_LEGIBLE_ROWS)
    require_known("level", level, tables)
    return tables[level]


def _name(row: pd.Series) -> str:
    group, sex = row["group"], chosen_sex(row)
    if group == "all":
        group, sex = sex, "all"
    people = label(group) if sex == "all" else f"{label(group)} ({sex})"
    if row["province"] == NATIONAL:
        return people
    return row["province"] if group == "all" else f"{row['province']}: {people}"

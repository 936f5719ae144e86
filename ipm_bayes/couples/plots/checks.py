"""Plots that check a model of couples: what drives it, and how it compares with the IPM."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ipm_bayes.charts import style
from ipm_bayes.charts.drawing import row_axes
from ipm_bayes.charts.style import literal
from ipm_bayes.couples.analyses import label
from ipm_bayes.couples.comparison import COMPARED
from ipm_bayes.couples.plots.drawing import SHARE_OF_NEW, draw_intervals, percent_x, summary_of
from ipm_bayes.couples.result import CouplesResult
from ipm_bayes.errors import InputError, require_known
from ipm_bayes.groups import NATIONAL


def couples_drivers(
    result: CouplesResult, country: str, quantity: str, *, ax: Axes | None = None
) -> Axes:
    """The inputs that explain at least 0.5% of one result's variance, in one country."""
    require_known("country", country, result.countries)
    summary_of(result, quantity)
    table = result.drivers()
    table = table[(table["country"] == country) & (table["quantity"] == quantity)]
    table = table[table["variance_explained"] >= 0.005].reset_index()
    if table.empty:
        raise InputError(f"{quantity} has no drivers in {country}: too few draws vary and solve.")
    ax = row_axes(ax, [label(name) for name in table["input"]], row_height=0.35)
    for sign, colour, effect in ((1, style.ROSE, "raises"), (-1, style.INDIGO, "lowers")):
        rows = table[np.sign(table["correlation"]) == sign]
        if len(rows):
            ax.barh(rows.index, rows["variance_explained"], color=colour, label=f"More {effect} it")
    ax.legend(frameon=False, loc="lower right")
    ax.set_title(f"{label(quantity)}\n{literal(country)}", size="medium")
    percent_x(ax, "Share of the variance explained")
    return ax


def sources_beside_ipm(
    comparison: pd.DataFrame, province: str = NATIONAL, *, ax: Axes | None = None
) -> Axes:
    """The two models' splits of one province's infections, from `couples.compare_with_ipm`."""
    require_known("province", province, comparison["province"].unique())
    rows = comparison[comparison["province"] == province].set_index(["model", "quantity"])
    ax = row_axes(ax, [label(name) for name in COMPARED], row_height=0.6)
    for model, name, colour, marker, shift in (
        ("ipm", "Incidence Patterns Model", style.INDIGO, "o", -0.13),
        ("couples", "Six sources", style.ROSE, "s", 0.13),
    ):
        shares = rows.loc[[(model, quantity) for quantity in COMPARED]]
        draw_intervals(
            ax, shares, np.arange(len(COMPARED)) + shift, colour, marker=marker, label=name
        )
    unsolved = rows["mean"]["couples", "no_solution"]
    title = f"{literal(province)} (six sources: no solution in {unsolved:.0%} of draws)"
    ax.set_title(title, size="medium")
    ax.legend()
    percent_x(ax, f"{SHARE_OF_NEW} (mean and 95% interval)")
    return ax

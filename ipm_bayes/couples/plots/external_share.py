"""Plots of the external share in discordant couples."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes

from ipm_bayes.charts import style
from ipm_bayes.charts.drawing import row_axes
from ipm_bayes.charts.style import axes
from ipm_bayes.couples.analyses import label
from ipm_bayes.couples.equations import competing_share
from ipm_bayes.couples.plots.drawing import (
    COUNTRY_HEIGHT,
    draw_intervals,
    percent_x,
    percent_y,
    points_of,
    summary_of,
)
from ipm_bayes.couples.result import CouplesResult

_EXTERNAL_SHARE = "Share of infections in discordant couples from outside"


def external_share_by_country(result: CouplesResult, *, ax: Axes | None = None) -> Axes:
    """Each country's external share: its distribution, mean and 95% interval."""
    rows, draws = summary_of(result, "external_share"), result.draws("external_share")
    ax = row_axes(ax, result.countries, COUNTRY_HEIGHT)
    for place, country in enumerate(result.countries):
        if np.ptp(draws[country]) > 1e-9:
            heights, edges = np.histogram(draws[country], bins=30)
            middles, half = (edges[1:] + edges[:-1]) / 2, 0.42 * heights / heights.max()
            ax.fill_between(middles, place - half, place + half, color=style.CYAN, linewidth=0)
    draw_intervals(ax, rows, np.arange(len(rows)), style.INDIGO)
    percent_x(ax, f"{_EXTERNAL_SHARE}\n(distribution, mean and 95% interval)")
    return ax


def external_share_curves(
    result: CouplesResult, within_risks: Sequence[float] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The external share against incidence, with a mark at each country's point values.

    There is a curve for each of `within_risks`: by default the countries' least, median and
    greatest.
    """
    shares, within = (
        summary_of(result, "external_share"),
        summary_of(result, "within_risk")["point"],
    )
    incidence = points_of(result, "incidence")
    if within_risks is None:
        within_risks = list(np.unique(np.quantile(within, (0, 0.5, 1))))
    ax = axes(ax)
    grid = np.linspace(0, 1.15 * incidence.max(), 200)[1:]
    for index, risk in enumerate(within_risks):
        colour = style.PALETTE[index % len(style.PALETTE)]
        name = f"{label('within_risk')}: {risk:.1%}"
        ax.plot(100 * grid, competing_share(grid, risk), color=colour, label=name)
    ax.plot(100 * incidence, shares["point"], "o", color="black", markersize=4, label="Countries")
    ax.legend(loc="lower right")
    ax.set_xlabel("Incidence per 100 person-years")
    ax.set_xlim(left=0)
    percent_y(ax, fill(_EXTERNAL_SHARE, 34))
    return ax

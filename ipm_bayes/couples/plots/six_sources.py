"""Plots of the six sources of incidence."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ipm_bayes.charts import style
from ipm_bayes.charts.drawing import row_axes
from ipm_bayes.charts.style import axes, literal
from ipm_bayes.couples.analyses import label
from ipm_bayes.couples.equations import SOURCES
from ipm_bayes.couples.plots.drawing import (
    COUNTRY_HEIGHT,
    SHARE_OF_NEW,
    country_height,
    draw_intervals,
    percent_tick,
    percent_x,
    percent_y,
    points_of,
    require_quantity,
    summary_of,
)
from ipm_bayes.couples.result import CouplesResult, SourcesResult
from ipm_bayes.errors import InputError, require_known

# Cool for negative couples, warm for discordant ones.
_COLOURS = dict(
    zip(
        SOURCES,
        (style.INDIGO, style.TEAL, style.CYAN, style.ROSE, style.WINE, style.SAND),
        strict=True,
    )
)


def sources_tree(result: SourcesResult, country: str, *, ax: Axes | None = None) -> Axes:
    """Who starts the year in each kind of couple, and the mean share of infections by source."""
    require_known("country", country, result.countries)
    shares = _means(result).loc[country]
    coupled, discordant, positive = (
        points_of(result, name)[country] for name in ("in_couples", "discordant", "both_positive")
    )
    starts = {
        "Both negative": (coupled * (1 - discordant - positive), SOURCES[:3]),
        "Discordant": (coupled * discordant, SOURCES[3:5]),
        "Not in a couple": (1 - coupled, SOURCES[5:]),
        "Both positive": (coupled * positive, ()),
    }
    ax = axes(ax, 8.5, 4.5)
    for name, (adults, sources) in starts.items():
        middle = float(np.mean([SOURCES.index(s) for s in sources] or [len(SOURCES)]))
        ax.text(0.27, middle, f"{name}: {adults:.0%}", ha="right", va="center")
        for source in sources:
            place, share = SOURCES.index(source), shares[source]
            width = 0.5 + 25 * np.nan_to_num(share)
            line = ([0.28, 0.32, 0.43, 0.47], [middle, middle, place, place])
            ax.plot(*line, color=_COLOURS[source], linewidth=width, solid_capstyle="butt")
            number = "no solution" if np.isnan(share) else _share_text(share)
            ax.text(0.48, place, f"{label(source)}, {number}", va="center")
    ax.text(0.27, -1, "Adults at the start", ha="right", weight="bold")
    ax.text(0.48, -1, "The year's new infections", weight="bold")
    ax.set(xlim=(0, 1), ylim=(len(SOURCES) + 0.5, -1.6), title=literal(country))
    ax.set_axis_off()
    return ax


def sources_average(result: SourcesResult, *, ax: Axes | None = None) -> Axes:
    """The six sources averaged over countries, with a mark for each country's mean."""
    means = _means(result)
    ax = row_axes(ax, [label(source) for source in SOURCES], row_height=0.5)
    for place, source in enumerate(SOURCES):
        average = means[source].mean()
        ax.barh(place, average, 0.5, color=_COLOURS[source])
        ax.plot(means[source], np.full(len(means), place + 0.36), "|", color=style.GREY)
        text = _share_text(average)
        ax.annotate(text, (average, place), (4, 0), textcoords="offset points", va="center")
    percent_x(ax, f"{SHARE_OF_NEW}\n(bar: average; ticks: countries)")
    return ax


def sources_by_country(result: SourcesResult, *, ax: Axes | None = None) -> Axes:
    """Each country's mean shares of the six sources, as one stacked bar."""
    means = _means(result)
    ax = row_axes(axes(ax, 9, 0.6 + country_height(result)), result.countries)
    starts = means.cumsum(axis=1) - means
    for source in SOURCES:
        colour, places = _COLOURS[source], range(len(means))
        ax.barh(places, means[source], left=starts[source], color=colour, label=label(source))
    _say_unsolved(ax, means[SOURCES[0]])
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="small")
    percent_x(ax, SHARE_OF_NEW)
    ax.set_xlim(0, 1)
    return ax


def source_intervals(result: SourcesResult, source: str, *, ax: Axes | None = None) -> Axes:
    """One source's mean share and 95% interval by country; the line is their average."""
    require_known("source", source, SOURCES)
    rows = summary_of(result, source)
    ax = row_axes(ax, result.countries, COUNTRY_HEIGHT)
    ax.axvline(rows["mean"].mean(), color=style.GREY, linestyle="--", linewidth=1)
    draw_intervals(ax, rows, np.arange(len(rows)), style.INDIGO)
    _say_unsolved(ax, rows["mean"])
    ax.set_title(label(source), size="medium")
    percent_x(ax, f"{SHARE_OF_NEW} (mean and 95% interval)")
    return ax


def source_against_prevalence(
    result: SourcesResult, source: str, *, ax: Axes | None = None
) -> Axes:
    """One source's mean share against HIV prevalence, with Pearson's correlation."""
    require_known("source", source, SOURCES)
    shares, prevalence = summary_of(result, source)["mean"], points_of(result, "prevalence")
    across = result.averages().set_index("quantity").loc[source]
    ax = axes(ax, 5, 4)
    ax.plot(prevalence, shares, "o", color=style.INDIGO, markersize=5, clip_on=False)
    title = label(source)
    if pd.notna(across["correlation"]):
        known = shares.notna()
        ends = np.array([prevalence[known].min(), prevalence[known].max()])
        line = np.polyval(np.polyfit(prevalence[known], shares[known], 1), ends)
        ax.plot(ends, line, color=style.GREY, linewidth=1)
        p_value = "p < 0.001" if across["p_value"] < 0.001 else f"p = {across['p_value']:.3f}"
        title += f"\nr = {across['correlation']:.2f}, {p_value}"
    ax.set_title(title, size="medium")
    percent_x(ax, label("prevalence"))
    percent_y(ax, SHARE_OF_NEW)
    return ax


def sources_sensitivity(
    result: SourcesResult, country: str, vary: str = "condom_use", *, ax: Axes | None = None
) -> Axes:
    """How one country's six shares move with one input, while total incidence stays as it is."""
    table = result.sensitivity(country, vary)
    shares = table.pivot(index="value", columns="quantity", values="estimate")
    require_quantity(SOURCES[0], shares.columns)
    if len(shares) < 2:
        raise InputError(f"{vary} is held fixed in {country}. Give it a range, to vary it.")
    ax = axes(ax, 9)
    by_source = shares[list(SOURCES)].T.to_numpy()
    ax.stackplot(shares.index, by_source, colors=_COLOURS.values(), labels=map(label, SOURCES))
    own = points_of(result, "circumcised" if vary == "circumcision" else vary)[country]
    ax.axvline(own, color="black", linestyle="--", linewidth=1, label="Point value", clip_on=False)
    ends = shares.index[0], shares.index[-1]
    if shares[SOURCES[0]].isna().any():
        ax.axvspan(*ends, label="No solution", fc="none", ec="lightgrey", hatch="//", zorder=0)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)
    ax.set(title=literal(country), xlabel=label(vary), xlim=ends)
    if ends[1] <= 1:
        ax.xaxis.set_major_formatter(percent_tick)
    percent_y(ax, SHARE_OF_NEW)
    ax.set_ylim(0, 1)
    return ax


def _means(result: CouplesResult) -> pd.DataFrame:
    return pd.DataFrame({source: summary_of(result, source)["mean"] for source in SOURCES})


def _say_unsolved(ax: Axes, means: pd.Series) -> None:
    for place in np.flatnonzero(means.isna()).tolist():
        where = ax.get_yaxis_transform()
        ax.text(0.01, place, "no solution", transform=where, va="center", color=style.GREY)


def _share_text(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else f"{share:.2%}"

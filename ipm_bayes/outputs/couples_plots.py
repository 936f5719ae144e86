"""Plots of the two Chemaitelly models: the external share, and the six sources of incidence."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ipm_bayes.couples.comparison import COMPARED
from ipm_bayes.couples.equations import SOURCES, competing_share
from ipm_bayes.couples.monte_carlo import COVERAGES
from ipm_bayes.couples.ranges import label
from ipm_bayes.couples.result import CouplesResult, SourcesResult
from ipm_bayes.errors import InputError, require_known
from ipm_bayes.groups import NATIONAL
from ipm_bayes.outputs import style
from ipm_bayes.outputs.bars import row_axes
from ipm_bayes.outputs.style import axes, literal, saved_panels

_EXTERNAL_SHARE = "Share of infections in discordant couples from outside"
_SHARE_OF_NEW = "Share of new infections"
_COUNTRY_HEIGHT = 0.24  # inches

# Cool for negative couples, warm for discordant ones.
_PALETTE = (style.INDIGO, style.TEAL, style.CYAN, style.ROSE, style.WINE, style.SAND)
_COLOURS = dict(zip(SOURCES, _PALETTE, strict=True))


def external_share_by_country(result: CouplesResult, *, ax: Axes | None = None) -> Axes:
    """Plot each country's share of infections from outside discordant couples.

    Each row shows the distribution, the mean and the 95% interval. The plot stands for Figure 1B
    of the 2013 paper, which we have not seen.

    Args:
        result: The result of `couples.external_share`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.external_share(draws=500, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.external_share_by_country(result)
    """
    rows, draws = _summary_of(result, "external_share"), result.draws("external_share")
    ax = row_axes(ax, result.countries, _COUNTRY_HEIGHT)
    for place, country in enumerate(result.countries):
        if np.ptp(draws[country]) > 1e-9:
            heights, edges = np.histogram(draws[country], bins=30)
            middles, half = (edges[1:] + edges[:-1]) / 2, 0.42 * heights / heights.max()
            ax.fill_between(middles, place - half, place + half, color=style.CYAN, linewidth=0)
    _draw_intervals(ax, rows, np.arange(len(rows)), style.INDIGO)
    _percent_x(ax, f"{_EXTERNAL_SHARE}\n(distribution, mean and 95% interval)")
    return ax


def external_share_curves(
    result: CouplesResult, within_risks: Sequence[float] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot how the share of infections from outside the couple rises with incidence.

    A dot marks each country's point values. The plot follows Figure S1 of the 2013 paper.

    Args:
        result: The result of `couples.external_share`.
        within_risks: Yearly risks from the positive partner, as fractions. Each gets a curve.
            The default is the least, the median and the greatest of the countries' risks.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.external_share(draws=500, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.external_share_curves(result, [0.02, 0.05, 0.1])
    """
    shares = _summary_of(result, "external_share")
    within = _summary_of(result, "within_risk")["point"]
    incidence = _points_of(result, "incidence")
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
    _percent_y(ax, fill(_EXTERNAL_SHARE, 34))
    return ax


def sources_tree(result: SourcesResult, country: str, *, ax: Axes | None = None) -> Axes:
    """Plot a tree that leads from each kind of couple to its sources of infection.

    The left side gives the shares of adults at the start of the year, at the inputs' point
    values. The right side gives the mean shares of new infections. The plot follows Figure 1 of
    the 2014 paper.

    Args:
        result: The result of `couples.incidence_sources`.
        country: One of `result.countries`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.incidence_sources(draws=500, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.sources_tree(result, "Kenya")
    """
    require_known("country", country, result.countries)
    shares = _means(result).loc[country]
    coupled, discordant, positive = (
        _points_of(result, name)[country] for name in ("in_couples", "discordant", "both_positive")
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
    """Plot the six sources averaged over the countries, with a tick for each country's mean.

    The plot follows Figure 2 of the 2014 paper.

    Args:
        result: The result of `couples.incidence_sources`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.incidence_sources(draws=500, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.sources_average(result)
    """
    means = _means(result)
    ax = row_axes(ax, [label(source) for source in SOURCES], row_height=0.5)
    for place, source in enumerate(SOURCES):
        average = means[source].mean()
        ax.barh(place, average, 0.5, color=_COLOURS[source])
        ax.plot(means[source], np.full(len(means), place + 0.36), "|", color=style.GREY)
        text = _share_text(average)
        ax.annotate(text, (average, place), (4, 0), textcoords="offset points", va="center")
    _percent_x(ax, f"{_SHARE_OF_NEW}\n(bar: average; ticks: countries)")
    return ax


def sources_by_country(result: SourcesResult, *, ax: Axes | None = None) -> Axes:
    """Plot each country's mean shares of the six sources as one stacked bar.

    The plot stands for Figure S1 of the 2014 paper, which we have not seen.

    Args:
        result: The result of `couples.incidence_sources`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.incidence_sources(draws=500, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.sources_by_country(result)
    """
    means = _means(result)
    ax = row_axes(axes(ax, 9, 0.6 + _country_height(result)), result.countries)
    starts = means.cumsum(axis=1) - means
    for source in SOURCES:
        colour, places = _COLOURS[source], range(len(means))
        ax.barh(places, means[source], left=starts[source], color=colour, label=label(source))
    _say_unsolved(ax, means[SOURCES[0]])
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="small")
    _percent_x(ax, _SHARE_OF_NEW)
    ax.set_xlim(0, 1)
    return ax


def source_intervals(result: SourcesResult, source: str, *, ax: Axes | None = None) -> Axes:
    """Plot one source's mean share of infections and its 95% interval in each country.

    The dashed line is the countries' average. The plot follows Figures 3 and 4 of the 2014 paper.

    Args:
        result: The result of `couples.incidence_sources`.
        source: `"one_partner_external"`, `"both_partners_external"`, `"external_then_partner"`,
            `"discordant_within"`, `"discordant_external"` or `"not_in_couple"`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.incidence_sources(draws=500, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.source_intervals(result, "discordant_within")
    """
    require_known("source", source, SOURCES)
    rows = _summary_of(result, source)
    ax = row_axes(ax, result.countries, _COUNTRY_HEIGHT)
    ax.axvline(rows["mean"].mean(), color=style.GREY, linestyle="--", linewidth=1)
    _draw_intervals(ax, rows, np.arange(len(rows)), style.INDIGO)
    _say_unsolved(ax, rows["mean"])
    ax.set_title(label(source), size="medium")
    _percent_x(ax, f"{_SHARE_OF_NEW} (mean and 95% interval)")
    return ax


def source_against_prevalence(
    result: SourcesResult, source: str, *, ax: Axes | None = None
) -> Axes:
    """Plot one source's mean share of infections against each country's HIV prevalence.

    With three countries or more, it adds a fitted line and Pearson's correlation. The plot
    follows Figure 5 of the 2014 paper.

    Args:
        result: The result of `couples.incidence_sources`.
        source: `"one_partner_external"`, `"both_partners_external"`, `"external_then_partner"`,
            `"discordant_within"`, `"discordant_external"` or `"not_in_couple"`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.incidence_sources(draws=500, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.source_against_prevalence(result, "discordant_external")
    """
    require_known("source", source, SOURCES)
    shares, prevalence = _summary_of(result, source)["mean"], _points_of(result, "prevalence")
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
    _percent_x(ax, label("prevalence"))
    _percent_y(ax, _SHARE_OF_NEW)
    return ax


def sources_sensitivity(
    result: SourcesResult, country: str, vary: str = "condom_use", *, ax: Axes | None = None
) -> Axes:
    """Plot how one country's six shares change as one input moves.

    Total incidence stays as it is, so the plot does not show infections averted. It stands for
    Figure S2 of the 2014 paper, which we have not seen.

    Args:
        result: The result of `couples.incidence_sources`.
        country: One of `result.countries`.
        vary: The input to move: `"condom_use"` (the default), `"circumcision"`,
            `"art_coverage"`, `"in_couples"`, or any other input that has a range.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.incidence_sources(draws=500, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.sources_sensitivity(result, "Kenya", "art_coverage")
    """
    table = result.sensitivity(country, vary)
    shares = table.pivot(index="value", columns="quantity", values="estimate")
    _require_quantity(SOURCES[0], shares.columns)
    if len(shares) < 2:
        raise InputError(f"{vary} is held fixed in {country}. Give it a range, to vary it.")
    ax = axes(ax, 9)
    by_source = shares[list(SOURCES)].T.to_numpy()
    ax.stackplot(shares.index, by_source, colors=_COLOURS.values(), labels=map(label, SOURCES))
    own = _points_of(result, "circumcised" if vary == "circumcision" else vary)[country]
    ax.axvline(own, color="black", linestyle="--", linewidth=1, label="Point value", clip_on=False)
    ends = shares.index[0], shares.index[-1]
    if shares[SOURCES[0]].isna().any():
        ax.axvspan(*ends, label="No solution", fc="none", ec="lightgrey", hatch="//", zorder=0)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)
    ax.set(title=literal(country), xlabel=label(vary), xlim=ends)
    if ends[1] <= 1:
        ax.xaxis.set_major_formatter(_percent_tick)
    _percent_y(ax, _SHARE_OF_NEW)
    ax.set_ylim(0, 1)
    return ax


def couples_drivers(
    result: CouplesResult, country: str, quantity: str, *, ax: Axes | None = None
) -> Axes:
    """Plot which inputs cause the uncertainty in one result, in one country.

    An input is shown if it explains at least 0.5% of the result's variance. Its colour says
    whether more of it raises or lowers the result.

    Args:
        result: The result of `couples.external_share` or `couples.incidence_sources`.
        country: One of `result.countries`.
        quantity: A result named in `result.summary()`, such as `"within_risk"`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.external_share(draws=1000, seed=1)  # few draws, for speed
        >>> ax = ipm.plots.couples_drivers(result, "Kenya", "external_share")
    """
    require_known("country", country, result.countries)
    _summary_of(result, quantity)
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
    _percent_x(ax, "Share of the variance explained")
    return ax


def sources_beside_ipm(
    comparison: pd.DataFrame, province: str = NATIONAL, *, ax: Axes | None = None
) -> Axes:
    """Plot how the six sources and the IPM each split one province's infections.

    Each mark is a mean with its 95% interval.

    Args:
        comparison: The table from `couples.compare_with_ipm`.
        province: The name of a province. The default is the whole nation.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> ax = ipm.plots.sources_beside_ipm(ipm.couples.compare_with_ipm(fit, seed=1))
    """
    require_known("province", province, comparison["province"].unique())
    rows = comparison[comparison["province"] == province].set_index(["model", "quantity"])
    ax = row_axes(ax, [label(name) for name in COMPARED], row_height=0.6)
    for model, name, colour, marker, shift in (
        ("ipm", "Incidence Patterns Model", style.INDIGO, "o", -0.13),
        ("couples", "Six sources", style.ROSE, "s", 0.13),
    ):
        shares = rows.loc[[(model, quantity) for quantity in COMPARED]]
        _draw_intervals(
            ax, shares, np.arange(len(COMPARED)) + shift, colour, marker=marker, label=name
        )
    unsolved = rows["mean"]["couples", "no_solution"]
    title = f"{literal(province)} (six sources: no solution in {unsolved:.0%} of draws)"
    ax.set_title(title, size="medium")
    ax.legend()
    _percent_x(ax, f"{_SHARE_OF_NEW} (mean and 95% interval)")
    return ax


def save_figures(result: CouplesResult, folder: Path) -> None:
    """The figures that `ipm-bayes couples --plots` writes."""
    tall = _country_height(result)
    if not isinstance(result, SourcesResult):
        with saved_panels(folder / "external.png", 7, tall) as (ax,):
            external_share_by_country(result, ax=ax)
        with saved_panels(folder / "external_curves.png", 7, 4.5) as (ax,):
            external_share_curves(result, ax=ax)
        return
    with saved_panels(folder / "sources.png", 9, tall + 0.6) as (ax,):
        sources_by_country(result, ax=ax)
    with saved_panels(folder / "sources_average.png", 8, 4.5) as (ax,):
        sources_average(result, ax=ax)
    with saved_panels(folder / "sources_intervals.png", 17, 2 * tall, 2, 3) as panels:
        for source, ax in zip(SOURCES, panels, strict=True):
            source_intervals(result, source, ax=ax)
    with saved_panels(folder / "sources_prevalence.png", 14, 8, 2, 3) as panels:
        for source, ax in zip(SOURCES, panels, strict=True):
            source_against_prevalence(result, source, ax=ax)
    country = "Kenya" if "Kenya" in result.countries else result.countries[0]  # as in the paper
    with saved_panels(folder / "sources_sensitivity.png", 8, 13, len(COVERAGES)) as panels:
        for name, ax in zip(COVERAGES, panels, strict=True):
            sources_sensitivity(result, country, name, ax=ax)


def save_comparison(comparison: pd.DataFrame, path: Path) -> None:
    with saved_panels(path, 8, 4) as (ax,):
        sources_beside_ipm(comparison, ax=ax)


def _means(result: CouplesResult) -> pd.DataFrame:
    return pd.DataFrame({source: _summary_of(result, source)["mean"] for source in SOURCES})


def _say_unsolved(ax: Axes, means: pd.Series) -> None:
    for place in np.flatnonzero(means.isna()).tolist():
        where = ax.get_yaxis_transform()
        ax.text(0.01, place, "no solution", transform=where, va="center", color=style.GREY)


def _share_text(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else f"{share:.2%}"


def _country_height(result: CouplesResult) -> float:
    """Inches for a panel with a row for each country."""
    return min(1.6 + _COUNTRY_HEIGHT * len(result.countries), 40)


def _require_quantity(quantity: str, known: Sequence[str] | pd.Index) -> None:
    if quantity not in known and quantity in (*SOURCES, "external_share"):
        function = "incidence_sources" if quantity in SOURCES else "external_share"
        raise InputError(f"This plot needs the result of couples.{function}().")
    require_known("quantity", quantity, known)


def _summary_of(result: CouplesResult, quantity: str) -> pd.DataFrame:
    summary = result.summary()
    _require_quantity(quantity, list(summary["quantity"].unique()))
    return summary[summary["quantity"] == quantity].set_index("country")


def _points_of(result: CouplesResult, name: str) -> pd.Series:
    inputs = result.inputs()
    return inputs[inputs["input"] == name].set_index("country")["point"]


def _draw_intervals(
    ax: Axes, rows: pd.DataFrame, places: np.ndarray, colour: str, **marks: Any
) -> None:
    ax.hlines(places, rows["lower"], rows["upper"], color=colour, linewidth=1.2)
    ax.plot(rows["mean"], places, **{"marker": "o", **marks}, ls="", color=colour, markersize=4)


def _percent_tick(share: float, _tick: float) -> str:
    return f"{100 * share:g}%"


def _percent_x(ax: Axes, title: str) -> None:
    ax.xaxis.set_major_formatter(_percent_tick)
    ax.set_xlabel(title)
    ax.set_xlim(left=0)


def _percent_y(ax: Axes, title: str) -> None:
    ax.yaxis.set_major_formatter(_percent_tick)
    ax.set_ylabel(title)
    ax.set_ylim(bottom=0)

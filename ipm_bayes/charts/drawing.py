"""Charts of bars on Matplotlib axes."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from ipm_bayes.charts import style
from ipm_bayes.charts.bars import Bar, Bars
from ipm_bayes.groups import NATIONAL
from ipm_bayes.results.fit import Fit

_HALO = [withStroke(linewidth=2.6, foreground="white")]
_TALLEST = 60  # inches


def row_axes(ax: Axes | None, labels: list[str], row_height: float = 0.3) -> Axes:
    """Axes with a named row at each whole number, the first at the top."""
    wrapped = [style.literal(textwrap.fill(text, 48, max_lines=3)) for text in labels]
    lines = max((text.count("\n") + 1 for text in wrapped), default=1)
    ax = style.axes(ax, 8, min(1.3 + max(row_height, 0.19 * lines) * len(labels), _TALLEST))
    ax.set_yticks(range(len(labels)), wrapped)
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    return ax


def draw_bars(chart: Bars, ax: Axes | None) -> Axes:
    series = chart.rows[0]
    ax = row_axes(ax, [row[0].label for row in chart.rows], 0.16 + 0.14 * len(series))
    thickness = 0.76 / len(series)
    for number, bars in enumerate(zip(*chart.rows, strict=True)):
        y = np.arange(len(bars)) + thickness * (number - (len(series) - 1) / 2)
        mean, lower, upper = np.array([(bar.mean, bar.lower, bar.upper) for bar in bars]).T
        colours = [bar.colour for bar in bars]
        if chart.log:
            ax.scatter(mean, y, 50, colours, edgecolors="black", linewidths=0.6, zorder=3)
        else:
            ax.barh(y, mean, 0.9 * thickness, **_fill(bars[0], colours))
        ax.hlines(y, lower, upper, "black", linewidth=1.1, path_effects=_HALO)
    if chart.log:
        ax.set_xscale("log")
    ax.set_xticks(chart.ticks, [chart.unit.tick(tick) for tick in chart.ticks])
    ax.set(xlim=(chart.ticks[0], chart.ticks[-1]), xlabel=chart.axis)
    ax.grid(axis="x", color="0.9")
    if len(series) > 1:
        keys = [Patch(label=bar.series, **_fill(bar, style.SLATE)) for bar in series]
        ax.legend(handles=keys, loc="center right", frameon=False)
    return ax


def titled(ax: Axes, fit: Fit, title: str, province: str = NATIONAL) -> Axes:
    """A plot travels without its fit, so it carries the warning."""
    place = "" if province == NATIONAL else f": {province}"
    warning = " (NOT CONVERGED)" if not fit.converged else "" if fit.trusted else " (NOT TRUSTED)"
    ax.set_title(style.literal(f"{title}{place}{warning}"), loc="left")
    return ax


def _fill(bar: Bar, colours: str | list[str]) -> dict:
    if bar.striped:
        return {"facecolor": "white", "edgecolor": colours, "hatch": "//////"}
    return {"facecolor": colours, "edgecolor": colours}

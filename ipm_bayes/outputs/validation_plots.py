"""Plots of whether the model is right: a cohort's predicted counts, and calibration's ranks."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from ipm_bayes._intervals import INTERVAL
from ipm_bayes.errors import require_known, require_result
from ipm_bayes.groups import NATIONAL, label
from ipm_bayes.outputs import style
from ipm_bayes.outputs.bars import titled
from ipm_bayes.outputs.style import GREY, INDIGO, ROSE, axes, literal, saved_panels
from ipm_bayes.validation.calibration import SIGNIFICANCE, TESTS, Calibration
from ipm_bayes.validation.result import Validation, chosen_sex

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


_RANK = "Rank of the truth among the draws"


def calibration_ranks(
    calibration: Calibration, quantity: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a histogram of where one quantity's true values rank among the sampler's draws.

    The histogram is flat if the sampler is right, and about 95% of the bars then end in the grey
    band. A slope means that the posterior is biased. A U means that it is too narrow, and a hump
    that it is too wide.

    Args:
        calibration: What `calibrate` returns.
        quantity: A name from the `quantity` column of `Calibration.summary`. The default is the
            quantity whose ranks are least uniform.
        ax: The Matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes.

    Example:
        This run is far too short to test the sampler. The defaults give a real test.

        >>> result = ipm.calibrate(tables=3, burn_in=50, thin=1, seed=1, cores=1, progress=False)
        >>> ax = ipm.plots.calibration_ranks(result, "share of fsw")
    """
    require_result(calibration, Calibration, "calibrate")
    quantity = calibration.summary()["quantity"][0] if quantity is None else quantity
    require_known("quantity", quantity, calibration.quantiles.columns)
    ax, values = axes(ax), calibration.quantiles[quantity]
    bins = 20 if len(values) >= 400 else 10 if len(values) >= 100 else 5
    ax.hist(values, bins=bins, range=(0, 1), color=INDIGO, edgecolor="white")
    band = stats.binom.interval(INTERVAL, len(values), 1 / bins)
    ax.axhspan(*band, color=GREY, alpha=0.3, lw=0, label=f"{INTERVAL:.0%} of bars, if uniform")
    ax.set(xlim=(0, 1), xlabel=_RANK, ylabel="Simulated tables", title=literal(quantity))
    ax.margins(y=0.2)
    ax.legend(frameon=False, loc="upper right")
    return ax


def calibration_summary(calibration: Calibration, ax: Axes | None = None) -> Axes:
    """Plot how far the ranks of every quantity in a calibration are from uniform.

    Each line is one quantity's cumulative distribution of ranks, less the uniform one. It stays
    near 0 if the sampler is right, and fails if it crosses a dashed limit. Quantities that fail
    this test or any other are drawn in red.

    Args:
        calibration: What `calibrate` returns.
        ax: The Matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes.

    Example:
        This run is far too short to test the sampler. The defaults give a real test.

        >>> result = ipm.calibrate(tables=3, burn_in=50, thin=1, seed=1, cores=1, progress=False)
        >>> ax = ipm.plots.calibration_summary(result)
    """
    require_result(calibration, Calibration, "calibrate")
    ax, quantiles = axes(ax), calibration.quantiles
    uniform = calibration.summary().set_index("quantity")["uniform"][quantiles.columns].to_numpy()
    grid = np.linspace(0, 1, 101)
    excess = (quantiles.to_numpy() <= grid[:, None, None]).mean(axis=1) - grid[:, None]
    for chosen, verdict, colour, alpha in (
        (uniform, "Uniform", INDIGO, 0.2),
        (~uniform, "Not uniform", ROSE, 0.9),
    ):
        if chosen.any():
            ax.plot(grid, excess[:, chosen], color=colour, alpha=alpha, lw=0.8)
            ax.plot([], [], color=colour, label=f"{verdict} ({chosen.sum()})")
    limit = stats.kstwo.isf(SIGNIFICANCE / TESTS / quantiles.shape[1], len(quantiles))
    ax.hlines([-limit, limit], 0, 1, color=GREY, linestyles="dashed", label="Limit")
    ax.set(xlim=(0, 1), xlabel=_RANK, ylabel="Cumulative share, less uniform")
    ax.margins(y=0.2)
    ax.legend(frameon=False, loc="upper center", ncols=3, fontsize="small")
    return ax

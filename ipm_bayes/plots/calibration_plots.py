"""Rank plots of a simulation-based calibration."""

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from ipm_bayes._intervals import INTERVAL
from ipm_bayes.charts.style import GREY, INDIGO, ROSE, axes, literal
from ipm_bayes.errors import require_known, require_result
from ipm_bayes.validation.calibration.running import Calibration
from ipm_bayes.validation.calibration.uniformity import SIGNIFICANCE, TESTS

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

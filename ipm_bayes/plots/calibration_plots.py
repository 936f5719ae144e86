"""Rank plots of a simulation-based calibration."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from ipm_bayes._intervals import INTERVAL
from ipm_bayes.charts.style import GREY, INDIGO, ROSE, axes, literal
from ipm_bayes.errors import require_known
from ipm_bayes.validation.calibration.uniformity import SIGNIFICANCE, TESTS

if TYPE_CHECKING:
    from ipm_bayes.validation.calibration.running import Calibration

_RANK = "Rank of the truth among the draws"


def calibration_ranks(
    calibration: "Calibration", quantity: str | None = None, ax: Axes | None = None
) -> Axes:
    """A histogram of one quantity's ranks, by default the least uniform one's. It should be flat.

    A slope means a biased posterior, a U one that is too narrow, and a hump one that is too wide.
    """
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


def calibration_summary(calibration: "Calibration", ax: Axes | None = None) -> Axes:
    """Every quantity's ranks at once: their cumulative distribution, less the uniform one.

    A line that crosses the dashed limits fails. Quantities that fail any test are coloured.
    """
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

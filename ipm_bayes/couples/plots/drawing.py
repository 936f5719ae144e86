"""What the plots of the two models of couples share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ipm_bayes.couples.equations import SOURCES
from ipm_bayes.couples.result import CouplesResult
from ipm_bayes.errors import InputError, require_known

SHARE_OF_NEW = "Share of new infections"
COUNTRY_HEIGHT = 0.24  # inches


def country_height(result: CouplesResult) -> float:
    """Inches for a panel with a row for each country."""
    return min(1.6 + COUNTRY_HEIGHT * len(result.countries), 40)


def require_quantity(quantity: str, known: Sequence[str] | pd.Index) -> None:
    if quantity not in known and quantity in (*SOURCES, "external_share"):
        function = "incidence_sources" if quantity in SOURCES else "external_share"
        raise InputError(f"This plot needs the result of couples.{function}().")
    require_known("quantity", quantity, known)


def summary_of(result: CouplesResult, quantity: str) -> pd.DataFrame:
    summary = result.summary()
    require_quantity(quantity, list(summary["quantity"].unique()))
    return summary[summary["quantity"] == quantity].set_index("country")


def points_of(result: CouplesResult, name: str) -> pd.Series:
    inputs = result.inputs()
    return inputs[inputs["input"] == name].set_index("country")["point"]


def draw_intervals(
    ax: Axes, rows: pd.DataFrame, places: np.ndarray, colour: str, **marks: Any
) -> None:
    ax.hlines(places, rows["lower"], rows["upper"], color=colour, linewidth=1.2)
    ax.plot(rows["mean"], places, **{"marker": "o", **marks}, ls="", color=colour, markersize=4)


def percent_tick(share: float, _tick: float) -> str:
    return f"{100 * share:g}%"


def percent_x(ax: Axes, title: str) -> None:
    ax.xaxis.set_major_formatter(percent_tick)
    ax.set_xlabel(title)
    ax.set_xlim(left=0)


def percent_y(ax: Axes, title: str) -> None:
    ax.yaxis.set_major_formatter(percent_tick)
    ax.set_ylabel(title)
    ax.set_ylim(bottom=0)

"""The figures that `ipm-bayes prep` writes."""

from pathlib import Path

import pandas as pd

from ipm_bayes.charts.figure_files import saved_panels
from ipm_bayes.couples.plots import prep as prep_plots
from ipm_bayes.couples.prep import Calibration, Simulation


def save_figures(
    result: Simulation, break_even: pd.DataFrame, calibration: Calibration | None, folder: Path
) -> None:
    with saved_panels(folder / "incidence.png", 7, 4.5) as (ax,):
        prep_plots.prep_incidence(result, ax=ax)
    with saved_panels(folder / "outcomes.png", 9, 7.2) as (ax,):
        prep_plots.prep_outcomes(result, ax=ax)
    with saved_panels(folder / "cost_effectiveness.png", 8.5, 5) as (ax,):
        prep_plots.prep_cost_effectiveness(result, ax=ax)
    with saved_panels(folder / "break_even.png", 7.5, 5) as (ax,):
        prep_plots.prep_break_even(break_even, ax=ax)
    if calibration is not None:
        with saved_panels(folder / "calibration.png", 7, 4.5) as (ax,):
            prep_plots.prep_calibration(calibration, ax=ax)

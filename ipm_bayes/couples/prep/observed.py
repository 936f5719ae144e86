"""Observed infections, and the ranges within which parameters are fitted to them."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from ipm_bayes._packaged import data_path
from ipm_bayes.couples.prep.codes import SEXES, SOURCES
from ipm_bayes.couples.prep.parameters import parameter_fault
from ipm_bayes.couples.prep.scenarios import Scenario, joint_faults
from ipm_bayes.couples.prep.tables import MEN, WOMEN, named, once_each, within
from ipm_bayes.errors import InputError, raise_faults, require_known
from ipm_bayes.files.limits import INPUT_TABLE
from ipm_bayes.files.tables import Column, Source, read_table

Ranges = Mapping[str, tuple[float, float]]

# The paper's Table 13, but for man_to_woman_ratio, whose range is assumed.
RANGES = {
    "risk_per_act": (0.0001, 0.0014),
    "man_to_woman_ratio": (0.5, 4.0),
    "outside_risk_ratio": (1.0, 40.0),
    "women_outside_risk_ratio": (0.5, 2.0),
    "women_underreporting_ratio": (1.0, 3.0),
}
CELLS = tuple(product(SEXES, SOURCES))

_COLUMNS = [
    Column("sex", filled=True),
    Column("source", filled=True),
    Column("infections", "number", filled=True, aliases=("events", "seroconversions")),
    Column("person_years", "number", filled=True, aliases=("py", "pyar")),
]


def trial_infections() -> pd.DataFrame:
    """Get the example for calibration: infections in the whole Partners in Prevention trial.

    The numbers are derived from published totals and rates. They are not the trial's own
    records, so treat them as approximate.

    Returns:
        A DataFrame with a row for each `sex` and `source` (`linked` or `unlinked`), and the
        columns `infections` and `person_years`.

    Example:
        >>> print(ipm.couples.prep.trial_infections()["infections"].sum())
        132
    """
    return read_observed(data_path("prep", "observed_trial.csv"))


def read_observed(source: Source) -> pd.DataFrame:
    """A checked table of `sex`, `source`, `infections` and `person_years`."""
    table = read_table(source, _COLUMNS, name="observed", limits=INPUT_TABLE)
    frame = table.frame
    faults = [
        *named(table, "sex", dict.fromkeys(MEN, "men") | dict.fromkeys(WOMEN, "women")),
        *named(table, "source", {name: name for name in (*SOURCES, "all")}),
        *within(table, "infections", 0, 1e9, whole=True),
        *within(table, "person_years", 0.1, 1e12),
        *once_each(table, "sex", "source"),
    ]
    for index, sex, source_name, infections, years in frame.itertuples():
        if source_name == "all" and (frame["sex"] == sex).sum() > 1:
            faults.append(
                f"{table.place(index)}: source 'all' counts the infections of another row for "
                f"{sex} again. Keep either 'all', or 'linked' and 'unlinked'."
            )
        if infections > years > 0:
            faults.append(
                f"{table.place(index)}: there are more infections than person-years. "
                "Check that the columns are not swapped, and that the years are not in hundreds."
            )
    raise_faults(faults)
    return frame.astype({"infections": int}).sort_values(["sex", "source"], ignore_index=True)


def cells_of(observed: pd.DataFrame) -> np.ndarray:
    """Which of the model's four rates add up to each observed row."""
    rows = zip(observed["sex"], observed["source"], strict=True)
    return np.array(
        [[sex == cell[0] and source in (cell[1], "all") for cell in CELLS] for sex, source in rows],
        dtype=float,
    )


def checked_ranges(changes: Ranges | None, scenario: Scenario) -> dict[str, tuple[float, float]]:
    if not isinstance(changes, Mapping | None):
        raise InputError("ranges must be a dictionary, such as {'risk_per_act': (0.0005, 0.003)}.")
    ranges = dict(RANGES)
    for name, ends in (changes or {}).items():
        require_known("calibrated parameter", name, RANGES)
        if np.array(ends, dtype=object).shape != (2,):
            raise InputError(f"The range of {name} must be two numbers: (lowest, highest).")
        raise_faults(fault for end in ends if (fault := parameter_fault(name, end)))
        if not 0 < ends[0] <= ends[1] <= 1000 * ends[0]:
            raise InputError(
                f"The range of {name} must start above 0 and rise at most 1,000-fold, "
                f"not run from {ends[0]:g} to {ends[1]:g}."
            )
        ranges[name] = (float(ends[0]), float(ends[1]))
    highest = {name: ends[1] for name, ends in ranges.items()}
    raise_faults(
        f"The ranges to calibrate over reach too high. {fault}"
        for fault in joint_faults(scenario, **highest)
    )
    return ranges

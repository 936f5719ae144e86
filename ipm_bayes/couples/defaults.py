"""The values that each input may take, its default, and the user's replacements."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np

from ipm_bayes._packaged import data_path
from ipm_bayes.couples.analyses import Analysis
from ipm_bayes.couples.ranges import Range
from ipm_bayes.errors import InputError, raise_faults, suggest

Parameters: TypeAlias = Mapping[str, float | Sequence[float]]

# Every other input is a fraction.
MOST = {"acts_per_year": 3650.0, "acute_days": 365.0, "latent_days": 365.0}
_ABOVE_ZERO = ("incidence", "in_couples")
_BELOW_ONE = ("prevalence", "risk_per_act", "acute_risk_per_act", "latent_risk_per_act")


def default_ranges() -> dict[str, Range]:
    with data_path("couples", "parameters.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["input"]: Range(
                float(row["point"]), float(row["lower"]), float(row["upper"]), row["basis"]
            )
            for row in csv.DictReader(file)
        }


def range_faults(name: str, given: Range) -> Iterator[str]:
    """Why this cannot be the input's range, if it cannot."""
    point, lower, upper, _ = given
    most = MOST.get(name, 1.0)
    if not all(0 <= value <= most for value in (point, lower, upper)):
        cure = "Check its units." if name in MOST else "Write a percentage as a fraction."
        yield f"{name} and its bounds must lie from 0 to {most:g}. {cure}"
    elif not lower <= point <= upper:
        yield (
            f"{name} ({point:g}) must lie between its bounds ({lower:g} and {upper:g}). "
            "Check their order and units."
        )
    elif name in _ABOVE_ZERO and point == 0:
        yield f"{name} is 0, which leaves nothing to share out. Give a value above 0."
    elif name in _BELOW_ONE and upper == 1:
        yield f"{name} and its bounds must be below 1. Write a percentage as a fraction."


def replacements(analysis: Analysis, parameters: Parameters | None) -> dict[str, Range]:
    """The user's `parameters`, checked."""
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError("parameters must be a dictionary, such as {'acts_per_year': 80}.")
    ranges, faults = {}, []
    for name, value in parameters.items():
        numbers = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * 3
        if name not in analysis.inputs:
            faults.append(f"Unknown parameter '{name}'. {suggest(name, analysis.inputs)}")
        elif len(numbers) != 3 or not all(map(is_number, numbers)):
            faults.append(
                f"Parameter {name} is {value!r}. Give one number, or three: point, lower, upper."
            )
        else:
            point, lower, upper = np.array(numbers, dtype=float).tolist()
            ranges[name] = Range(point, lower, upper, "set by the user")
            faults += [f"Parameter {fault}" for fault in range_faults(name, ranges[name])]
    raise_faults(faults)
    return ranges


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)

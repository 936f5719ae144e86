"""Published bounds that the model cannot use as they stand: rounded, cut off or given as limits."""

import math
from typing import NamedTuple

from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import FRACTIONS

# Equal bounds with more digits than this allows were not made equal by rounding.
_FINEST_ROUNDING = 0.005
_NO_EVENT = -math.log(0.025)  # the 95% upper bound of a Poisson count of 0


class Written(NamedTuple):
    value: float = math.nan
    step: float = math.inf  # what one in its last digit is worth
    limit: str = ""
    is_scaled: bool = False  # as a percentage is, so that above 1 means above 100%


def with_usable_bounds(row: Row, step: float, lower: Written, upper: Written) -> tuple[Row, str]:
    """The row, and a remark if it was changed. `step` is the worth of the estimate's last digit."""
    if row.measure in FRACTIONS and upper.is_scaled and row.estimate <= 1 < row.upper < 2:
        row = row._replace(upper=1.0)
    is_open = {"lower": lower.limit == "<", "upper": upper.limit == ">"}
    if row.measure == "new_infections" and math.isnan(row.lower) != math.isnan(row.upper):
        is_open = {"lower": math.isnan(row.lower), "upper": math.isnan(row.upper)}
    if any(is_open.values()):
        return _mirrored(row, is_open)
    if row.measure == "population" or not (
        row.uses_bounds and 0 <= row.lower <= row.estimate <= row.upper
    ):
        return row, ""
    half = min(step, lower.step, upper.step) / 2
    if row.measure == "new_infections" and row.estimate >= 100:  # as UNAIDS rounds them
        digits = f"{row.estimate:.0f}"
        half = 10 ** min(len(digits) - len(digits.rstrip("0")), len(digits) - 2) / 2
    if row.measure in FRACTIONS and row.upper <= 1:
        return _fraction(row, half)
    if row.measure == "incidence" and row.lower == 0 and row.upper > row.estimate:
        # As a count of cases in the person-years that would give this upper bound
        years = (
            _NO_EVENT / row.upper
            if row.estimate == 0
            else row.estimate * (1.96 / (row.upper - row.estimate)) ** 2
        )
        return (
            row._replace(n=_rounded(years)),
            "a lower bound of 0 has no logarithm, so 'n' is set to the person-years that the upper bound implies.",
        )
    if row.measure != "new_infections" or row.estimate % 10 == 0:
        return _widened(row, half)
    return row, ""


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _widened(row: Row, half: float) -> tuple[Row, str]:
    if row.lower != row.upper or not half < row.estimate < 2 * half / _FINEST_ROUNDING:
        return row, ""
    row = row._replace(lower=_rounded(row.lower - half), upper=_rounded(row.upper + half))
    return row, "its bounds are equal after rounding, so each is moved by half its last digit."


def _fraction(row: Row, half: float) -> tuple[Row, str]:
    if row.estimate in (0, 1):
        width = row.upper - row.lower
        if not 0 < width < 1:
            return row._replace(
                lower=math.nan, upper=math.nan
            ), "its bounds say nothing of its sample size, and are not used."
        size = math.log(0.025) / math.log1p(-width)
        return row._replace(
            n=_rounded(size)
        ), "an estimate of 0 or 100% is given the sample size that its other bound implies."
    if row.lower == 0 or row.upper == 1:
        lower, upper = _rounded(row.lower or half), row.upper if row.upper < 1 else 1 - half
        return row._replace(
            lower=lower, upper=upper
        ), "a bound of 0 or 100% is taken to be rounded, and is moved by half its last digit."
    return _widened(row, half)


def _mirrored(row: Row, is_open: dict[str, bool]) -> tuple[Row, str]:
    is_fraction = row.measure in FRACTIONS
    other = row.upper if is_open["lower"] else row.lower
    is_usable = all(0 < value < (1 if is_fraction else math.inf) for value in (other, row.estimate))
    if all(is_open.values()) or not is_usable or other == row.estimate:
        return row._replace(
            lower=math.nan, upper=math.nan
        ), "its bounds are only limits, and are not used."
    if is_fraction:
        odds = (row.estimate / (1 - row.estimate)) ** 2 * (1 - other) / other
        mirror = odds / (1 + odds)
    else:
        mirror = row.estimate**2 / other
    # The limit still holds, where there is one.
    if is_open["lower"]:
        row = row._replace(lower=min(_rounded(mirror), row.lower))
    else:
        row = row._replace(
            upper=max(_rounded(mirror), row.upper if row.upper < 1 or not is_fraction else 0)
        )
    return row, "it has only one usable bound, so the other mirrors that."

"""Published bounds that the model cannot use as they stand: rounded, cut off, or not at 95%."""

import math
from math import nan
from statistics import NormalDist
from typing import NamedTuple

from ipm_bayes.inputs.table import BOUNDS_IN_ERRORS, Row, scale_of
from ipm_bayes.inputs.vocabulary import FRACTIONS

# Equal bounds whose last digit is a smaller part of them than this were not rounded to be equal.
_FINEST_ROUNDING = 0.005
_TAIL = 0.025


class Bound(NamedTuple):
    value: float = nan
    step: float = math.inf  # what one in its last digit is worth
    limit: str = ""
    is_scaled: bool = False  # as a percentage is, so that above 1 means above 100%

    @property
    def is_given(self) -> bool:
        return not math.isnan(self.value)


def with_usable_bounds(row: Row, step: float, lower: Bound, upper: Bound) -> tuple[Row, str]:
    """With any remark. `step` is what one in the estimate's last digit is worth."""
    if row.measure in FRACTIONS and upper.is_scaled and row.estimate <= 1 < row.upper < 2:
        row = row._replace(upper=1.0)
    is_open = lower.limit == "<", upper.limit == ">"
    if row.measure == "new_infections" and lower.is_given != upper.is_given:
        is_open = not lower.is_given, not upper.is_given
    is_in_order = 0 <= row.lower <= row.estimate <= row.upper
    if any(is_open):
        return _mirrored(row, *is_open)
    if row.measure != "population" and row.uses_bounds and is_in_order:
        return _unrounded(row, min(step, lower.step, upper.step) / 2)
    return row, ""


def _with_bounds(row: Row, lower: float, upper: float) -> Row:
    return row._replace(lower=float(f"{lower:.9g}"), upper=float(f"{upper:.9g}"))


def _unrounded(row: Row, half: float) -> tuple[Row, str]:
    estimate, lower, upper = row.estimate, row.lower, row.upper
    if row.measure in FRACTIONS and upper <= 1 and estimate in (0, 1):
        if not 0 < upper - lower < 1:
            return _with_bounds(row, nan, nan), "its bounds imply no sample size, and are not used."
        size = math.log(_TAIL) / math.log1p(lower - upper)
        remark = "an estimate of 0 or 100% is given the sample size that its other bound implies."
        return row._replace(n=round(size, 2) or 0.01), remark
    if row.measure in FRACTIONS and (lower == 0 or upper == 1):
        remark = "a bound of 0 or 100% is taken to be rounded, and is moved by half its last digit."
        return _with_bounds(row, lower or half, 1 - half if upper == 1 else upper), remark
    if row.measure == "incidence" and lower == 0 and upper > estimate:
        error = (upper - estimate) / (BOUNDS_IN_ERRORS / 2)
        years = estimate / error**2 if estimate else -math.log(_TAIL) / upper
        remark = "its lower bound is 0, so 'n' is set to the person-years that the upper implies."
        return row._replace(n=round(years, 2) or 0.01), remark
    if row.measure == "new_infections":  # whose last digit is before its zeros, if it is rounded
        digits = f"{estimate:.0f}"
        zeros = min(len(digits) - len(digits.rstrip("0")), len(digits) - 2)
        half = 10**zeros / 2 if zeros > 0 else 0
    if lower == upper and half < estimate < 2 * half / _FINEST_ROUNDING:
        remark = "its bounds are equal after rounding, so each is moved by half its last digit."
        return _with_bounds(row, lower - half, upper + half), remark
    return row, ""


def _mirrored(row: Row, lower_is_open: bool, upper_is_open: bool) -> tuple[Row, str]:
    """On the log scale, or for a fraction the logit. A limit that was given still holds."""
    most = 1 if row.measure in FRACTIONS else math.inf
    estimate, other = row.estimate, row.upper if lower_is_open else row.lower
    if (
        lower_is_open == upper_is_open
        or other == estimate
        or not 0 < min(other, estimate) <= max(other, estimate) < most
    ):
        return _with_bounds(row, nan, nan), "its bounds are only limits, and are not used."
    to, back = scale_of(row.measure)
    mirror = back(2 * to(estimate) - to(other))
    if lower_is_open:
        row = _with_bounds(row, min(mirror, row.lower), other)
    else:
        row = _with_bounds(row, other, max(mirror, row.upper) if row.upper < most else mirror)
    return row, "it has only one usable bound, so the other mirrors that."


def with_margin(row: Row, margin: float) -> Row:
    """Bounds at a margin each way, or on the model's own scale where those would pass a limit."""
    value, lower, upper = row.estimate, row.estimate - margin, row.estimate + margin
    most = 1 if row.measure in FRACTIONS else math.inf
    if not (margin > 0 and 0 < value < most):
        return row
    if lower <= 0 or upper >= most:
        to, back = scale_of(row.measure)
        reach = min(margin / value / (1 - value / most), 20)
        lower, upper = back(to(value) - reach), back(to(value) + reach)
    return _with_bounds(row, lower, upper)


def at_95(row: Row, level: int) -> Row:
    """From bounds at another level, in per cent."""
    to, back = scale_of(row.measure)
    most = 1 if row.measure in FRACTIONS else math.inf
    wider = BOUNDS_IN_ERRORS / 2 / NormalDist().inv_cdf(0.5 + level / 200)
    if not 0 < row.estimate < most:
        return row
    centre = to(row.estimate)
    ends = (row.lower, row.upper)
    return _with_bounds(
        row, *(back(centre + wider * (to(x) - centre)) if 0 < x < most else x for x in ends)
    )

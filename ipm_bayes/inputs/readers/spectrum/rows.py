"""Spectrum's counts as rows of the input table, with the bounds that they lack."""

from collections.abc import Iterator, Mapping, Sequence
from math import nan, sqrt
from numbers import Real

import numpy as np

from ipm_bayes.errors import InputError, require_known
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import quoted
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs.table import Row

MEASURES = ("population", "prevalence", "art_coverage", "new_infections")
# Assumed 95% bounds on the whole file's figure: on a fraction's odds, and on the count itself.
FACTORS = {"prevalence": 1.1, "art_coverage": 1.25, "new_infections": 1.35}
_LARGEST_FACTOR = 10
_WIDEST = 1e4  # on a row's odds, so that its bounds stay clear of 0 and 1

_Figure = tuple[str, str, float, float, float]  # province, group, estimate and bounds


def chosen_factors(
    factor: float | Mapping[str, float] | None, bounds: Sequence[float] | None
) -> dict[str, float]:
    given = factor if isinstance(factor, Mapping) else {"new_infections": factor}
    factors = {measure: value for measure, value in given.items() if value is not None}
    for measure, value in factors.items():
        require_known("measure with a factor", measure, FACTORS)
        if not isinstance(value, Real) or not 1 < float(value) <= _LARGEST_FACTOR:
            raise InputError(
                f"The factor for {measure} is {value!r}. Give a number above 1 and at most "
                f"{_LARGEST_FACTOR}, such as {FACTORS[measure]}."
            )
    if bounds is not None:
        if "new_infections" in factors:
            raise InputError("New infections were given both a factor and bounds. Keep one.")
        if np.shape(bounds) != (2,) or not all(isinstance(bound, Real) for bound in bounds):
            raise InputError(f"bounds is {bounds!r}. Give two numbers, the lower and the upper.")
    return FACTORS | factors


def rows_of(
    counts: dict[str, np.ndarray],
    measures: list[str],
    factors: dict[str, float],
    bounds: Sequence[float] | None,
    source: str,
    place: str,
    messages: Messages,
) -> list[Row]:
    cells = [(name, sex) for name in counts for sex in SEXES]
    people, with_hiv, on_art, infections = np.concatenate(list(counts.values()), axis=1)
    values = zip(MEASURES, (people, with_hiv / people, on_art / with_hiv, infections), strict=True)
    rows = []
    for measure, column in values:
        if measure not in measures:
            continue
        estimates = dict(zip(cells, column.tolist(), strict=True))
        figures: Iterator[_Figure]
        if measure == "population":
            figures = ((*cell, value, nan, nan) for cell, value in estimates.items())
        elif measure == "new_infections":
            figures = _infections(estimates, factors[measure], bounds, messages)
        else:
            figures = _fractions(measure, estimates, factors[measure], messages)
        rows += [
            Row(name, measure, group, value, nan, lower, upper, nan, source, place)
            for name, group, value, lower, upper in figures
        ]
    return rows


def _fractions(
    measure: str, estimates: dict[tuple[str, str], float], factor: float, messages: Messages
) -> Iterator[_Figure]:
    # The fit takes these rows as independent. This width makes them worth one row together.
    each = min(factor ** sqrt(len(estimates)), _WIDEST)
    messages.remarks.append(
        f"The bounds of {measure} are assumed: the odds times and divided by {factor:g} for the "
        f"whole, and so by {each:.3g} for each of its {len(estimates)} rows."
    )
    for (name, sex), value in estimates.items():
        if value >= 1:
            messages.warnings.append(
                f"The {measure} of {sex} in {quoted(name)} is {value:.0%}, and is left out. "
                "Check the numbers on ART that Spectrum was given."
            )
        elif value == 0:  # before ART
            yield name, sex, value, nan, nan
        else:
            lower, upper = (value / (value + (1 - value) * ratio) for ratio in (each, 1 / each))
            yield name, sex, value, lower, upper


def _infections(
    parts: dict[tuple[str, str], float],
    factor: float,
    bounds: Sequence[float] | None,
    messages: Messages,
) -> Iterator[_Figure]:
    """With their totals, which is how the model learns that they share an error."""
    names = {name for name, _ in parts}
    whole, total = NATIONAL if len(names) > 1 else names.pop(), sum(parts.values())
    by_sex = {
        (whole, sex): sum(value for cell, value in parts.items() if cell[1] == sex) for sex in SEXES
    }
    if bounds is None:
        lower, upper = total / factor, total * factor
        origin = f"assumed: the estimate times and divided by {factor:g}"
    else:
        (lower, upper), origin = bounds, "yours, and each part's are in proportion"
        if not total / _LARGEST_FACTOR < lower < total < upper < total * _LARGEST_FACTOR:
            raise InputError(
                f"The bounds {lower:,.10g} to {upper:,.10g} do not fit the file's {total:,.0f} new "
                "infections. Give a lower and an upper bound for both sexes at ages 15 to 49."
            )
    messages.remarks.append(
        f"New infections number {total:,.0f} ({lower:,.0f} to {upper:,.0f}). These bounds are "
        f"{origin}."
    )
    for (name, group), value in (parts | by_sex | {(whole, "all"): total}).items():
        yield name, group, value, value * lower / total, value * upper / total

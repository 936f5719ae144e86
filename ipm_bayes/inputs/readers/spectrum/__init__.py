"""Spectrum's projections to an input table, with the bounds that its counts lack."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import nan, sqrt
from numbers import Real

import numpy as np

from ipm_bayes.errors import (
    InputError,
    InputWarning,
    issue_warnings,
    raise_faults,
    require_known,
    require_whole_number,
)
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.opening import user_path, without_folders
from ipm_bayes.files.words import counted, listed, quoted
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs.faults import row_faults
from ipm_bayes.inputs.readers.spectrum.projections import Projection, read_projections
from ipm_bayes.inputs.readers.spectrum.regions import counts_by_province
from ipm_bayes.inputs.repeats import spectrum_source
from ipm_bayes.inputs.table import Inputs, Row
from ipm_bayes.inputs.vocabulary import input_table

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


_FIRST_BY_CALENDAR_YEAR = 6.2  # versions compare as decimals, so 6.19 is earlier


def read_spectrum(
    path: str | os.PathLike[str],
    year: int | None = None,
    *,
    province: str | None = None,
    rename: Mapping[str, str] | None = None,
    measures: Iterable[str] | None = None,
    factor: float | Mapping[str, float] | None = None,
    bounds: Sequence[float] | None = None,
) -> Inputs:
    """Make an input table from a Spectrum file.

    The table has population, prevalence, ART coverage and new infections for men and women aged
    15 to 49. It also has the totals of new infections, since their parts share one error. The
    figures come from the blocks `BigPop`, `HIV`, `OnART` and `NewInfections` of the projection's
    `.DP` file. Those have no bounds, so bounds are assumed.

    Args:
        path: A `.PJNZ` file, or a zip or folder with one for each region. A region has the name
            that is saved in its file, or else the file's name. The limits are 500 files, 500 MB
            packed, 1,000 MB unpacked, 200 MB for a `.PJNZ` in a zip and 100 MB for a `.DP` file.
        year: The year to take, such as that of your survey. If you leave it out, an error lists
            the file's years.
        province: A name under which to add all regions together. With `national`, a survey's
            provinces can divide them again. By default, regions stay apart, and a national file
            that is fitted alone is called `Whole country`.
        rename: New names for regions or their files, as in `{"Katanga": "Shaba"}`. Regions that
            get the same name are added together.
        measures: Which of `population`, `prevalence`, `art_coverage` and `new_infections` to take.
            By default, all four are taken.
        factor: The number by which new infections are multiplied and divided to give their 95%
            bounds. It must be above 1 and at most 10, and is 1.35 by default. A mapping from
            measures to factors can also set those for the odds of the whole file's `prevalence`
            (1.1 by default) and `art_coverage` (1.25).
        bounds: Your own lower and upper 95% bounds on the total of new infections at ages 15 to
            49, in place of their factor. Each part gets bounds in the same proportion.

    Returns:
        The table, as `Inputs` to fit, or to join to a survey's with `read_inputs`.

    Warns:
        InputWarning: If the year is known to be a forecast, or a figure has to be left out.

    Example:
        >>> spectrum = ipm.read_spectrum("country.PJNZ", 2021, factor=1.5)
        >>> list(spectrum.table["measure"].unique())
        ['population', 'prevalence', 'art_coverage', 'new_infections']
    """
    wanted = [measures] if isinstance(measures, str) else list(measures or MEASURES)
    for measure in wanted:
        require_known("measure", measure, MEASURES)
    factors = chosen_factors(factor, bounds)
    path, messages = user_path(path), Messages()
    projections = read_projections(path, messages)
    year = _year(year, projections, path, messages)
    counts = counts_by_province(projections, year, rename or {}, province, messages)
    taken = counted(len(counts), "region") if len(counts) > 1 else f"'{next(iter(counts))}'"
    messages.remarks.append(f"Took {taken}, ages 15 to 49, in {year}.")
    messages.remarks += dict.fromkeys(_timing(projections))
    source = spectrum_source(year, is_regional=len(counts) > 1)
    rows = rows_of(counts, wanted, factors, bounds, source, str(path), messages)
    raise_faults(fault for row in rows for fault in row_faults(row))
    warnings = without_folders(messages.warnings, [path])
    issue_warnings(warnings, InputWarning)
    remarks = without_folders(messages.remarks, [path])
    return Inputs(input_table(row[:-1] for row in rows), remarks, warnings)


def _year(asked: object, projections: list[Projection], path: object, messages: Messages) -> int:
    first = max(each.years[0] for each in projections)
    final = min(each.years[-1] for each in projections)
    if first > final:
        raise InputError(f"The files in {path} have no year in common. Use files of one round.")
    saved_in = min((each.saved_in for each in projections if each.saved_in), default=None)
    years = f"the years {first} to {final}. Those after its last data are forecasts"
    if saved_in:  # an old round's file can be saved again, so its data may end well before
        years += f", as are all from {saved_in}, when it was saved"
    if asked is None:
        raise InputError(f"{path} has {years}. Choose one with --year, such as your survey's.")
    year = require_whole_number("year", asked, 0)
    if not first <= year <= final:
        raise InputError(f"{path} has no year {year}. It has {years}.")
    if saved_in and year >= saved_in:
        messages.warnings.append(
            f"{path} was saved in {saved_in}, so its figures for {year} are forecasts."
        )
    return year


def _timing(projections: list[Projection]) -> Iterator[str]:
    versions: dict[bool, set[str]] = {}
    for each in projections:
        if number := re.match(r"\d+(\.\d+)?", each.version):
            versions.setdefault(float(number[0]) >= _FIRST_BY_CALENDAR_YEAR, set()).add(number[0])
        else:
            yield "No version is given, so people may be counted at mid-year or at 31 December."
    for by_calendar, names in versions.items():
        day = "31 December" if by_calendar else "mid-year"
        yield (
            f"Spectrum {listed(sorted(names))} counts people at {day}, and new infections in the "
            "12 months before."
        )

"""A projection's own 95% bounds, as ratios to its estimates at ages 15 to 49.

They come from Spectrum's uncertainty analysis (.DPUAD), or else from the curves that EPP drew for
that analysis (.SPU). Either can be left over from an earlier run of the projection.
"""

import csv
import io
import re
from math import isclose, isnan

import numpy as np

from ipm_bayes.files.messages import Messages
from ipm_bayes.inputs.readers.spectrum.projections import Projection, number_in

Ratios = dict[str, np.ndarray]  # for each measure: both sexes, men and women, by lower and upper


class _UnusableError(Exception):
    """Its text follows the name of the member. Other errors mean that the member is damaged."""


_INDICATORS = {"68": "new_infections", "67": "prevalence"}  # by Spectrum's master id
_FIRST_YEAR_COLUMN = 5
_WIDEST = 100
_FEWEST_CURVES = 100
# How far an analysis may be from its projection; both are assumed. Spectrum adjusts EPP's curve.
_DEATHS_APART, _CURVE_APART = 0.05, 1.3


def own_uncertainty(
    projection: Projection, year: int, messages: Messages, warn: bool
) -> tuple[str, Ratios]:
    """Where the bounds are from, and their ratios. Both are empty if the file has none to use."""
    found: tuple[str, Ratios] = ("", {})
    passed_over = []
    for name, data in projection.analyses:
        read = _from_curves if name.lower().endswith(".spu") else _from_analysis
        try:
            found = read(data.decode("utf-8-sig", "replace"), projection, year)
            break
        except _UnusableError as error:
            cause = str(error)
        except (ValueError, LookupError, csv.Error):
            cause = "is damaged or in an unknown format"
        passed_over.append(f"{projection.name}: {name} {cause}, and is not used.")
    if any(found) or not warn:
        messages.remarks += passed_over
    elif passed_over:
        messages.warnings.append(
            f"{' '.join(passed_over)} Its bounds are assumed instead. Run the uncertainty analysis "
            "in Spectrum and save the file again, or give --bounds or --factor."
        )
    return found


def _are_bounds(ratios: np.ndarray) -> bool:
    return bool(1 / _WIDEST < ratios[0] < 1 < ratios[1] < _WIDEST)


def _from_analysis(text: str, projection: Projection, year: int) -> tuple[str, Ratios]:
    """Under a row of years, each indicator has a low and then a high row for each sex."""
    rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, newline=""))]
    deaths, years = number_in(rows[3][1]), rows[4]
    if isnan(deaths) or not years[_FIRST_YEAR_COLUMN].isdecimal():
        raise ValueError
    # Spectrum itself knows a stale analysis by this figure.
    if isnan(projection.final_deaths):
        raise _UnusableError("cannot be matched to a projection that gives no AIDS deaths")
    if not isclose(deaths, projection.final_deaths, rel_tol=_DEATHS_APART, abs_tol=1):
        raise _UnusableError(
            f"is of another run, with {deaths:,.0f} AIDS deaths in the final year in place of "
            f"{projection.final_deaths:,.0f}"
        )
    if str(year) not in years:
        raise _UnusableError(f"lacks {year}")
    column, indicator = years.index(str(year)), ""
    cells: dict[tuple[str, str], list[float]] = {}
    for row in filter(any, rows[5:]):
        indicator = row[0] or indicator
        if indicator in _INDICATORS:
            cells.setdefault((indicator, row[3]), []).append(number_in(row[column]))
    if indicator.lower() != "<end>" or any(len(pair) != 2 for pair in cells.values()):
        raise ValueError
    ratios = {}
    for indicator, measure in _INDICATORS.items():
        pairs = np.array([cells.get((indicator, sex), [0, 0]) for sex in "012"], float)
        if _are_bounds(pairs[0]):
            ratios[measure] = np.array([pair if _are_bounds(pair) else pairs[0] for pair in pairs])
    if "new_infections" not in ratios:
        raise _UnusableError(f"has no bounds on new infections at ages 15 to 49 in {year}")
    return "from Spectrum's uncertainty analysis (.DPUAD)", ratios


def _from_curves(text: str, projection: Projection, year: int) -> tuple[str, Ratios]:
    """Each curve has a count of its draws, then lines of year, prevalence and incidence in %."""
    _, *parts = re.split(r"COUNT +([\d.]+)", text.replace('"', ""))
    counts = np.array(parts[::2], float)
    if counts.sum() < _FEWEST_CURVES:
        raise _UnusableError("holds too few curves")
    line = re.compile(rf"(?<![^\r\n]) *{year} *,([^\r\n]*)")
    lines = [found[1] for curve in parts[1::2] if (found := line.search(curve))]
    if not lines:
        raise _UnusableError(f"lacks {year}")
    curves = np.array([each.rstrip(", ").split(",") for each in lines], float) / 100
    if curves.shape != (len(counts), 2) or not np.isfinite(curves).all():
        raise ValueError
    people, with_hiv, _, infections = projection.in_year(year).sum(axis=1)
    ratios = {}
    for measure, what, own, draws in (
        ("prevalence", "a prevalence", with_hiv / people, curves[:, 0]),
        ("new_infections", "an incidence", infections / (people - with_hiv), curves[:, 1]),
    ):
        order = draws.argsort()
        ranks = counts[order].cumsum().searchsorted(counts.sum() * np.array([0.5, 0.025, 0.975]))
        median, *bounds = draws[order][ranks]
        if not own / _CURVE_APART < median < own * _CURVE_APART:
            raise _UnusableError(
                f"is of another run or other ages, with {what} of {100 * median:.3g}% in {year} "
                f"in place of {100 * own:.3g}%"
            )
        if not _are_bounds(pair := np.array(bounds) / median):
            raise _UnusableError(f"has no usable bounds in {year}")
        ratios[measure] = np.tile(pair, (3, 1))  # EPP does not tell the sexes apart
    return "from EPP's curves (.SPU)", ratios

"""Spectrum's projections to an input table."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ipm_bayes.errors import (
    InputError,
    InputWarning,
    issue_warnings,
    raise_faults,
    require_known,
    require_whole_number,
)
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.paths import user_path, without_folders
from ipm_bayes.files.words import counted, listed
from ipm_bayes.inputs.readers.spectrum.blocks import Projection
from ipm_bayes.inputs.readers.spectrum.projections import read_projections
from ipm_bayes.inputs.readers.spectrum.regions import counts_by_province
from ipm_bayes.inputs.readers.spectrum.rows import MEASURES, chosen_factors, rows_of
from ipm_bayes.inputs.repeats import spectrum_source
from ipm_bayes.inputs.row_faults import row_faults
from ipm_bayes.inputs.table import Inputs
from ipm_bayes.inputs.vocabulary import input_table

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

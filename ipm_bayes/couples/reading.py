"""A table of countries or provinces, read into a range for every input."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ipm_bayes._packaged import data_path
from ipm_bayes.couples.ranges import (
    ANALYSES,
    MOST,
    SIX_SOURCES,
    Analysis,
    Parameters,
    Range,
    Ranges,
    binomial_range,
    default_ranges,
    range_faults,
    replacements,
)
from ipm_bayes.errors import InputWarning, issue_warnings, raise_faults, require_known
from ipm_bayes.files.opening import INPUT_TABLE
from ipm_bayes.files.tables import Column, Source, Table, read_table
from ipm_bayes.files.words import listed, quoted

Row = Mapping[Any, Any]

COUNTRY = Column(
    "country", aliases=("province", "region", "district", "area", "county"), filled=True
)

# The 2013 paper's bounds are, at the median, 16% below and 24% above the estimate.
_INCIDENCE_MARGIN = 0.2
_HIGH_INCIDENCE = 0.05
_ROUNDING = 0.015
_SIZES = ("couples_tested", "discordant_tested", "adults", "couples")
_FIXED = "no bounds or sample size: held fixed"
_ASSUMED = f"range assumed: {_INCIDENCE_MARGIN:.0%} either way"


@dataclass
class Messages:
    """What a run has to tell its user, gathered so that the result can carry it."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_table(self, table: Table) -> None:
        """The reader has already issued the table's warnings."""
        self.remarks += table.remarks
        self.warnings += table.warnings

    def warn(self, warnings: Iterable[str], category: type[Warning]) -> None:
        warnings = list(warnings)
        self.warnings += warnings
        issue_warnings(warnings, category)


def published_table(model: str) -> pd.DataFrame:
    """Get a paper's table of countries, to change or to use as a pattern for your own.

    Args:
        model: `"external"` for the 20 countries of `external_share`, or `"sources"` for the 24
            of `incidence_sources`.

    Returns:
        A DataFrame with a row for each country, which that function takes as `table`. Columns
        that start with `published_` hold the paper's results, and no model reads them.

    Example:
        >>> table = ipm.couples.published_table("sources")
        >>> kenya = table.query("country == 'Kenya'").assign(condom_use=0.2)
        >>> ipm.couples.incidence_sources(kenya, seed=1).countries
        ['Kenya']
    """
    require_known("model", model, ANALYSES)
    return pd.read_csv(data_path("couples", ANALYSES[model].published_file))


def read_ranges(
    analysis: Analysis, source: Source | None, parameters: Parameters | None, messages: Messages
) -> tuple[Ranges, pd.DataFrame]:
    """The inputs' ranges, and the table by country."""
    replaced, defaults = replacements(analysis, parameters), default_ranges()
    own_table = source is not None
    if source is None:
        source = data_path("couples", analysis.published_file)
    table = read_table(source, _columns(analysis, replaced), limits=INPUT_TABLE, defer_faults=True)
    by_country, faults, warnings = {}, [*table.faults, *repeated_countries(table)], []
    for index, row in table.frame.to_dict("index").items():
        if index in table.faulty_rows:
            continue
        causes = list(_row_faults(analysis, row))
        if not causes:
            given = {
                name: _range_of(analysis, name, row)
                for name in analysis.inputs
                if name not in replaced and not math.isnan(row[name])
            }
            causes = [fault for name in given for fault in range_faults(name, given[name])]
            by_country[row["country"]] = ranges = defaults | given | replaced
            causes = causes or list(_couple_faults(analysis, ranges, row))
            warnings += [f"{table.place(index)}: {text}" for text in _row_warnings(ranges, row)]
        faults += [f"{table.place(index)}: {cause}" for cause in causes]
    raise_faults(faults)
    result = Ranges(analysis, by_country)
    if own_table:
        messages.add_table(table)
    messages.warn([*warnings, *_blank_cells(analysis, table, replaced, defaults)], InputWarning)
    messages.remarks += _chosen_ranges(result)
    return result, table.frame.set_index("country")


def repeated_countries(table: Table) -> Iterator[str]:
    names = table.frame["country"].dropna()
    for index, name in names[names.map(str.casefold).duplicated()].items():
        yield (
            f"{table.place(index)}: {quoted(name)} has an earlier row. "
            "Keep one, or give them different names."
        )


def _columns(analysis: Analysis, replaced: Mapping[str, Range]) -> list[Column]:
    columns = [COUNTRY]
    for name in analysis.inputs:
        kind: Any = "number" if name in MOST else "fraction"
        needed = name in analysis.required and name not in replaced
        columns.append(Column(name, kind, required=needed, filled=needed))
        columns += [Column(f"{name}_{side}", kind, False) for side in ("lower", "upper")]
    sizes = _SIZES if analysis is SIX_SOURCES else _SIZES[:2]
    beside = "both_negative" if analysis is SIX_SOURCES else "prevalence"
    columns += [Column(name, "number", False) for name in sizes]
    return [*columns, Column(beside, "fraction", False)]


def _row_faults(analysis: Analysis, row: Row) -> Iterator[str]:
    for name in analysis.inputs:
        point, lower, upper = (not math.isnan(row[name + end]) for end in ("", "_lower", "_upper"))
        if lower != upper:
            yield f"{name} has only one bound. Give both {name}_lower and {name}_upper, or neither."
        elif lower and not point:
            yield f"{name} has bounds but no value. Fill it in, or remove the bounds."
    for name in _SIZES:
        if row.get(name, 1) < 1:
            yield f"{name} is {row[name]:g}. Give a number of at least 1, or leave it blank."


def _range_of(analysis: Analysis, name: str, row: Row) -> Range:
    point = row[name]
    if not math.isnan(row[f"{name}_lower"]):
        return Range(point, row[f"{name}_lower"], row[f"{name}_upper"], "bounds in the table")
    if name == "incidence":
        margin = _INCIDENCE_MARGIN * point
        return Range(point, point - margin, min(point + margin, 1), _ASSUMED)
    tested = _tested(analysis, name, row)
    if math.isnan(tested):
        return Range(point, point, point, _FIXED)
    return binomial_range(point, tested)


def _tested(analysis: Analysis, name: str, row: Row) -> float:
    """The number of surveyed couples behind a share; missing if it is not known."""
    discordant = row["discordant_tested"]
    if math.isnan(discordant):
        discordant = row["couples_tested"] * row.get("discordant", math.nan)
    if name == "woman_positive":
        return discordant
    if name == ("circumcised_in_discordant" if analysis is SIX_SOURCES else "circumcised"):
        return discordant * row["woman_positive"]
    return row["couples_tested"] if name in analysis.required else math.nan


def _couple_faults(analysis: Analysis, ranges: Mapping[str, Range], row: Row) -> Iterator[str]:
    if analysis is not SIX_SOURCES:
        return
    discordant, both_positive = ranges["discordant"], ranges["both_positive"]
    affected = discordant.point + both_positive.point
    total = row["discordant"] + row["both_positive"] + row["both_negative"]
    if abs(total - 1) > _ROUNDING:
        yield (
            f"discordant, both_positive and both_negative sum to {total:g}, not 1. "
            "Give each as a share of all couples."
        )
    elif affected >= 1:
        yield (
            f"discordant and both_positive sum to {affected:g}, which leaves no negative couples. "
            "Give each as a share of all couples."
        )
    elif discordant.upper + both_positive.upper > 1:
        yield (
            "the upper bounds of discordant and both_positive sum to more than 1. "
            "Give narrower bounds, or join this area to another to have more couples tested."
        )


def _row_warnings(ranges: Mapping[str, Range], row: Row) -> Iterator[str]:
    incidence = ranges["incidence"].point
    prevalence = ranges["prevalence"].point if "prevalence" in ranges else row["prevalence"]
    if incidence > _HIGH_INCIDENCE or incidence > prevalence:
        yield (
            f"an incidence of {incidence:g} means {100 * incidence:g} per 100 person-years, which "
            f"is very high. If you meant {incidence:g} per 100, write {incidence / 100:g}."
        )
    implied = row.get("adults", math.nan) * row.get("in_couples", math.nan) / 2
    if abs(row.get("couples", math.nan) - implied) > 0.05 * implied:
        yield (
            f"couples is {row['couples']:,.0f}, but adults x in_couples / 2 is {implied:,.0f}. "
            "The model uses the second; check in_couples."
        )


def _blank_cells(
    analysis: Analysis, table: Table, replaced: Mapping[str, Range], defaults: Mapping[str, Range]
) -> Iterator[str]:
    for name in analysis.optional:
        blank = table.frame["country"][table.frame[name].isna()]
        if name in table.present and name not in replaced and len(blank):
            yield (
                f"{table.name}: {name} is blank for {listed(blank)}, so the default "
                f"of {defaults[name].point:g} was used."
            )


def _chosen_ranges(ranges: Ranges) -> Iterator[str]:
    table = ranges.table()
    if (table["basis"] == _ASSUMED).any():
        yield f"Missing bounds of incidence are assumed to be {_INCIDENCE_MARGIN:.0%} either way."
    if fixed := list(table["input"][table["basis"] == _FIXED].unique()):
        yield (
            f"With no bounds or sample size, {listed(fixed, most=20)} stayed fixed, "
            "so the intervals leave out that uncertainty."
        )

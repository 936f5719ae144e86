"""Which of Naomi's figures become rows of the input table, and with what uncertainty."""

from collections import Counter
from math import isnan, nan
from typing import Any

import pandas as pd

from ipm_bayes.errors import raise_faults
from ipm_bayes.files.words import quoted
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.row_faults import row_faults
from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import FRACTIONS, means_national

# Each figure is taken once: by sex where the model tells the sexes apart, and otherwise for both.
GROUPS_OF = {
    "population": ("men", "women"),
    "prevalence": ("men", "women"),
    "art_coverage": ("men", "women"),
    "new_infections": ("all",),
}


def figures_of_areas(
    areas: pd.DataFrame, measures: list[str], path: object, slips: list[tuple[str, str]]
) -> list[tuple[str, Any]]:
    figure_of: dict[tuple[str, str, str], Any] = {}
    faults = []
    for figure in areas.itertuples():
        first = figure_of.setdefault((figure.id, figure.measure, figure.group), figure)
        if first is not figure:
            faults.append(f"{figure.place}: repeats {first.place}. Use Naomi's own download.")
    names = dict(zip(areas["id"], areas["name"], strict=True))
    uses = Counter(name.casefold() for name in names.values())
    chosen = []
    for area, name in names.items():
        if uses[name.casefold()] > 1 or means_national(name):
            name = f"{name} ({area})"
        people = [figure_of.get((area, "population", sex)) for sex in GROUPS_OF["population"]]
        if any(figure and figure.estimate == 0 for figure in people):
            slips.append(("empty", f"{quoted(name)} has no men or no women, and is left out."))
            continue
        for measure in (measure for measure in GROUPS_OF if measure in measures):
            for group in _groups(area, measure, figure_of):
                figure = figure_of.get((area, measure, group))
                if figure and not isnan(figure.estimate):
                    chosen.append((name, figure))
                elif measure == "population":
                    faults.append(
                        f"{path}: {quoted(name)} has no population of {group} aged 15 to 49. "
                        "Use Naomi's full download."
                    )
                else:
                    slip = f"{path} has no {measure} of {group} in {quoted(name)}."
                    slips.append(("absent", slip))
    raise_faults(faults)
    return chosen


def _groups(area: str, measure: str, figure_of: dict[tuple[str, str, str], Any]) -> tuple[str, ...]:
    """ART coverage in both sexes stands in where that of one sex is absent, or above 1."""

    def is_usable(group: str) -> bool:
        return (
            figure := figure_of.get((area, measure, group))
        ) is not None and figure.estimate <= 1

    groups = GROUPS_OF[measure]
    if measure == "art_coverage" and not all(map(is_usable, groups)) and is_usable("all"):
        return ("all",)
    return groups


def national_total(
    country: pd.DataFrame, chosen: list[tuple[str, Any]], slips: list[tuple[str, str]]
) -> list[tuple[str, Any]]:
    parts = [figure.estimate for _, figure in chosen if figure.measure == "new_infections"]
    totals = country[(country["measure"] == "new_infections") & (country["group"] == "all")]
    if len(parts) < 2:
        return []
    if len(totals) == 1 and abs(totals["estimate"].iloc[0] - sum(parts)) <= 0.02 * sum(parts):
        return [(NATIONAL, next(totals.itertuples()))]
    slip = (
        "The file has no national number of new infections that these areas add up to. Their "
        "errors will count as independent, which makes the total look too certain."
    )
    slips.append(("total", slip))
    return []


def input_row(province: str, figure: Any, source: str, slips: list[tuple[str, str]]) -> Row | None:
    measure, value = figure.measure, figure.estimate
    bare = Row(province, measure, figure.group, value, nan, nan, nan, nan, source, figure.place)
    bounded = bare._replace(lower=figure.lower, upper=figure.upper)
    what = f"{figure.place}: {measure} of {figure.group} in {quoted(province)}"
    if measure == "population":
        return bare
    if measure in FRACTIONS and 1 < value < 2:  # calibration can push ART coverage past 100%
        slips.append(("past 1", f"{what} is {value:.3g}, which is above 1, and is left out."))
        return None
    if bounded.has_bounds and not row_faults(bounded):
        return bounded
    if measure in FRACTIONS and figure.se > 0 and 0 < value < 1:
        slips.append(("se", f"{what} has no usable bounds, so its standard error gives its 'n'."))
        return bare._replace(n=value * (1 - value) / figure.se**2)
    weight = "a sample of assumed size" if measure in FRACTIONS else "an exact count of cases"
    slips.append((weight, f"{what} has no usable bounds, and so counts as {weight}."))
    return bare

"""The faults that one row can have by itself."""

from collections.abc import Iterator
from functools import cache
from math import isnan

from ipm_bayes.files.words import listed
from ipm_bayes.groups import (
    ALL_ADULT_SETS,
    COUPLE_GROUPS,
    INACTIVE_GROUPS,
    ROW_SETS,
    YEARS_PARAMETER_OF,
    is_key_population,
)
from ipm_bayes.inputs.multinomials import base_of
from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import FRACTIONS

_MOST_YEARS = 50
_LARGEST = 1e10  # more than the world's people
_SMALLEST = 1e-12


def row_faults(row: Row) -> list[str]:
    causes = [*meaningless(row.measure, row.group), *_out_of_range(row)]
    if not causes and (row.measure != "population" or _is_inexact_count(row)):
        causes += _bad_uncertainty(row)
    return [f"{row.place}: {cause}" for cause in causes]


def _is_inexact_count(row: Row) -> bool:
    """A key population's bounds are used, unlike those of a province's adults."""
    return is_key_population(row.group) and row.lower != row.upper and row.lower != 0


@cache
def meaningless(measure: str, group: str) -> tuple[str, ...]:
    """Why the model has no such quantity, if it has none."""
    members = ROW_SETS[group]
    names = {stratum.group for stratum in members}
    some_couples = names < set(COUPLE_GROUPS)
    if (
        measure == "population"
        and group not in ("men", "women", "all")
        and not is_key_population(group)
    ):
        cure = "Give this group as a 'share' of the population."
        return (
            f"population is for 'men', 'women', 'all' or a key population, not '{group}'. {cure}",
        )
    if group in ALL_ADULT_SETS and measure not in ("share", "prevalence"):
        whom = group.rpartition("_")[2] if measure == "art_coverage" else group.removeprefix("all_")
        cure = f"Give it for '{whom}'"
        cure += "." if measure == "art_coverage" else ", who are those with sex in 12 months."
        if measure == "years_active" and "never_married" not in group:
            cure = "Remove the row."
        return (f"'{group}' takes only a share or a prevalence, not {measure}. {cure}",)
    if measure == "share" and base_of(group) is None:
        cure = "Give each sex's share, as in 'married_men' or 'never_married_women'."
        if group in ("men", "women", "all"):
            cure = "Give the numbers of men and women as 'population'."
        return (f"the model has no share of '{group}'. {cure}",)
    if measure == "prevalence" and some_couples:
        cure = "Give it as a 'share' of couples, or give the prevalence of 'unions'."
        return (f"'{group}' is defined by HIV status, so it has no prevalence to measure. {cure}",)
    if measure == "art_coverage" and (
        group.endswith(("_untreated", "_on", "_on_art")) or "both_negative" in group
    ):
        cure = "Give it for 'men' and 'women', or for 'all'."
        return (f"the name '{group}' already fixes its ART coverage. {cure}",)
    if measure in ("new_infections", "incidence") and names <= {
        *INACTIVE_GROUPS,
        "couples_both_positive",
    }:
        return (f"the model gives '{group}' no risk of infection. Remove the row.",)
    parameters = {YEARS_PARAMETER_OF.get(name) for name in names}
    if measure == "years_active" and (len(parameters) > 1 or None in parameters):
        known = dict.fromkeys(name.removeprefix("years_") for name in YEARS_PARAMETER_OF.values())
        return (f"the model has no years_active of '{group}'. It has them for {listed(known)}.",)
    return ()


def _out_of_range(row: Row) -> Iterator[str]:
    for column in ("estimate", "n", "lower", "upper", "sd"):
        value = getattr(row, column)
        what = f"{row.measure if column == 'estimate' else column} {value:.10g}"
        is_level = column not in ("n", "sd")
        if value < 0:
            yield f"{what} is negative. Correct it, or leave the cell empty if it means missing."
        elif value > _LARGEST or 0 < value < _SMALLEST:
            yield f"{what} is beyond any real value. Correct it."
        elif value == 0 and not is_level:
            cure = "If nobody was sampled, remove the row." if column == "n" else "Leave it empty."
            yield f"{column} is 0, and must be above 0. {cure}"
        elif value > 1 and is_level and row.measure in FRACTIONS:
            yield f"{what} is above 1. " + (
                f"If it is a percentage, write {value / 100:.10g} or {value:.10g}%."
                if value <= 100
                else "Give a fraction, not a count."
            )
            return
        elif value > 1 and column == "estimate" and row.measure == "incidence":
            yield (
                f"{what} is above 1 a person-year. "
                f"If it is per 100 person-years, write {value / 100:.10g}."
            )
    if row.measure == "population" and row.estimate == 0 and not is_key_population(row.group):
        yield "population is 0. Give the number of adults, or remove the province."
    if row.measure in ("population", "new_infections") and row.estimate < 1000 and row.n < 1000:
        yield (
            f"{row.measure} takes no 'n', so {row.estimate:g} and {row.n:g} may be one number that "
            "was split at its comma. Write it without the comma, or empty 'n'."
        )
    if row.measure == "years_active" and (row.estimate == 0 or row.estimate > _MOST_YEARS):
        yield (
            f"years_active {row.estimate:g} must be above 0 and at most {_MOST_YEARS}. "
            "Give the mean in years."
        )


def _bad_uncertainty(row: Row) -> Iterator[str]:
    bounds = f"the bounds {row.lower:.10g} to {row.upper:.10g}"
    if isnan(row.lower) != isnan(row.upper):
        absent = "lower" if isnan(row.lower) else "upper"
        yield f"there is only one bound. Add '{absent}', or remove the other."
    elif row.lower > row.upper:
        yield f"{bounds} are the wrong way round. Swap them."
    elif row.has_bounds and not row.lower <= row.estimate <= row.upper:
        yield f"{bounds} miss the estimate {row.estimate:.10g}. Give all three on one scale."
    elif row.uses_bounds:
        yield from _unusable_bounds(row, bounds)
    elif row.measure == "incidence" and not row.has_n:
        yield "incidence needs its uncertainty. Give 95% bounds, or the person-years as 'n'."
    elif row.measure == "years_active" and not isnan(row.sd) and not row.has_n:
        yield f"sd {row.sd:g} needs the number of people that it came from. Add 'n', or remove it."


def _unusable_bounds(row: Row, bounds: str) -> Iterator[str]:
    other = {
        "new_infections": "or remove both if this is a count of cases",
        "incidence": "or give the person-years as 'n' instead",
        "years_active": "or give 'n' and 'sd'",
    }.get(row.measure, "or give 'n'")
    if row.lower == row.upper:
        yield f"{bounds} are equal, which claims certainty. Give more digits, {other}."
    elif row.lower == 0 and row.estimate == 0:
        cure = "Give an estimate above 0, with bounds on either side"
        yield f"{bounds} are used on the log scale, where 0 has no place. {cure}, {other}."
    elif row.lower == 0 and row.measure == "years_active":
        yield f"{bounds} are used on the log scale, where 0 has no place. Correct them, {other}."

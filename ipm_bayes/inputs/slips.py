"""Rows that the model can use, but that may not say what the user meant."""

from collections.abc import Iterable, Iterator, Sequence
from math import isnan

from ipm_bayes.files.messages import once_each
from ipm_bayes.groups import GROUP_SETS, KEY_POPULATIONS, SEXES
from ipm_bayes.inputs.rows import Row
from ipm_bayes.inputs.vocabulary import FRACTIONS

_KEY_POPULATIONS = frozenset().union(*(GROUP_SETS[group] for group in KEY_POPULATIONS))
_HIGH_RISK = _KEY_POPULATIONS | GROUP_SETS["couples_discordant"]
_WHOLE = ("all", *SEXES)
# More infections than a cohort is likely to have counted, and with a Poisson error under 5%
LARGE_COUNT = 400


def row_warnings(rows: Sequence[Row]) -> list[str]:
    slips = ((kind, f"{row.place}: {why}") for row in rows for kind, why in _slips(row))
    return [*_small_percentages(rows), *once_each(slips)]


def _small_percentages(rows: Sequence[Row]) -> Iterator[str]:
    """Where HIV is rare, a column of percentages can stay below 1 throughout."""
    general = [
        row
        for row in rows
        if row.measure == "prevalence" and not GROUP_SETS[row.group] <= _KEY_POPULATIONS
    ]
    high = [row for row in general if row.estimate > 0.5]
    if len(high) >= max(3, len(general) / 2):
        yield (
            f"{high[0].place}: this and most other prevalences are above 0.5, which means over "
            "50%. If the whole column holds percentages, divide it by 100."
        )


def row_remarks(rows: Iterable[Row]) -> list[str]:
    return once_each((why, f"{row.place}: {why}") for row in rows for why in _remarks(row))


def _slips(row: Row) -> Iterator[tuple[str, str]]:
    measure, value = row.measure, row.estimate
    if value > _plausible_most(row):
        unit = "per 100 person-years" if measure == "incidence" else "a percentage"
        yield (
            f"high {measure}",
            f"{measure} {value:g} for '{row.group}' means {100 * value:g}%, which is very high. "
            f"If it is {unit}, write {value / 100:g}.",
        )
    if measure == "art_coverage" and 0 < value < 0.01:
        yield "low", f"art_coverage is only {100 * value:g}%. Was it divided by 100 twice?"
    if measure == "population" and value < 1000:
        yield "few", f"population is only {value:g}. Give people, not thousands or millions."
    if measure == "new_infections" and 0 < value < 1:
        yield "rate", f"new_infections is {value:g}. If that is a rate, call it 'incidence'."
    if row.has_n and measure in ("population", "new_infections"):
        yield "n", f"'n' is not used for {measure}. Check that the row's cells have not slipped."
    if not isnan(row.sd) and measure != "years_active":
        yield "sd", f"'sd' is used only for years_active. For {measure}, give 'n' or 95% bounds."
    if measure == "art_coverage" and row.group not in _WHOLE:
        yield (
            "art",
            f"the model has one ART coverage a province, so this row on '{row.group}' "
            "stands for everyone with HIV. Remove it if they differ.",
        )


def _plausible_most(row: Row) -> float:
    members = GROUP_SETS[row.group]
    if row.measure == "share" and members <= _KEY_POPULATIONS:
        return 0.15
    if row.measure == "prevalence" and row.group in _WHOLE and not row.n < 30:
        return 0.5
    if row.measure == "incidence":
        return 0.3 if members <= _HIGH_RISK else 0.08
    return float("inf")


def _remarks(row: Row) -> Iterator[str]:
    if row.measure in FRACTIONS and not row.has_n and not row.has_bounds:
        yield "with neither 'n' nor bounds, this counts as a sample of 100."
    if row.measure == "years_active" and isnan(row.sd) and not row.has_bounds:
        yield "with neither 'sd' nor bounds, this mean is as uncertain as its prior."
    if row.measure == "population" and row.has_bounds and row.lower != row.upper:
        yield "population is taken as known, so its bounds are not used."
    if row.measure == "new_infections" and not row.has_bounds and row.estimate >= LARGE_COUNT:
        yield (
            "with no bounds, this is taken as an exact count of infections. If it is a model's "
            "estimate, give its bounds, or the intervals of totals will be far too narrow."
        )
    if row.measure == "new_infections" and row.lower == 0:
        yield "a lower bound of 0 has no logarithm, so the upper bound alone gives the uncertainty."
    if row.measure == "art_coverage" and row.group in SEXES:
        yield "the model has one ART coverage for both sexes, which this row informs."
    if row.measure == "prevalence" and row.group == "circumcised_men":
        yield (
            "the model's prevalence in circumcised_men leaves out HIV-positive husbands, whose "
            "circumcision it does not track. A survey's figure includes them, and is higher."
        )

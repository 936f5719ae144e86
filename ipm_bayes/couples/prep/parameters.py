"""The model's single numbers, and the values that each may take."""

import math
from numbers import Real
from typing import Any, NamedTuple

from ipm_bayes.errors import InputError, raise_faults, suggest
from ipm_bayes.files.limits import INPUT_TABLE
from ipm_bayes.files.tables import Column, Source, read_table

OLDEST_AGE = 120
MOST_COUPLES = 100_000_000
MOST_CORES = 1024


class Limits(NamedTuple):
    low: float
    high: float
    whole: bool = False


_SHARE = Limits(0, 1)
_RATIO = Limits(0, 1000)
_COST = Limits(0, 1e12)
_ACTS = Limits(0, 300)

LIMITS = {
    "positive_man_share": _SHARE,
    "circumcised_share": _SHARE,
    "risk_per_act": _SHARE,
    "man_to_woman_ratio": _RATIO,
    "circumcised_ratio": _SHARE,
    "negative_pregnant_ratio": _RATIO,
    "positive_pregnant_ratio": _RATIO,
    "art_ratio": _SHARE,
    "art_reference_infectiousness": _RATIO,
    "art_suppression_months": Limits(0, 120, whole=True),
    "outside_risk_ratio": _RATIO,
    "women_outside_risk_ratio": _RATIO,
    "men_outside_share": _SHARE,
    "women_outside_share": _SHARE,
    "women_underreporting_ratio": _RATIO,
    "outside_partners_ratio": _RATIO,
    "outside_acts_per_month": _ACTS,
    "outside_partnership_months": Limits(1, 120, whole=True),
    "outside_men_prevalence": _SHARE,
    "outside_women_prevalence": _SHARE,
    "pregnancy_months": Limits(1, 36, whole=True),
    "intended_pregnancy_share": _SHARE,
    "intention_months": Limits(0, 60, whole=True),
    "intention_extra_acts": _ACTS,
    "men_mortality_level": _SHARE,
    "men_mortality_slope": _SHARE,
    "women_mortality_level": _SHARE,
    "women_mortality_slope": _SHARE,
    "maximum_age": Limits(50, OLDEST_AGE),
    "negative_utility": _SHARE,
    "art_first_year_utility": _SHARE,
    "art_later_utility": _SHARE,
    "efficacy": _SHARE,
    "adherence": _SHARE,
    "prep_after_partner_death": Limits(0, 1, whole=True),
    "prep_cost_per_year": _COST,
    "art_cost_per_year": _COST,
    "discount_rate": Limits(0, 0.5),
    "follow_up_months": Limits(1, 120, whole=True),
}


def number_fault(name: str, value: Any, low: float, high: float, whole: bool = False) -> str | None:
    """What is wrong with a number, if anything."""
    wanted = f"{name} must be a {'whole ' * whole}number from {low:,g} to {high:,.15g}"
    if not isinstance(value, Real):
        return f"{wanted}, not {value!r}."
    number = float(value)
    if math.isnan(number) or not low <= number <= high or (whole and number % 1):
        is_percent = not whole and high <= 1 <= number <= 100 * high
        hint = f" If it is a percentage, write {number / 100:g}." * is_percent
        return f"{wanted}, not {number:.15g}.{hint}"
    return None


def require_number(name: str, value: Any, low: float, high: float, whole: bool = False) -> None:
    if fault := number_fault(name, value, low, high, whole):
        raise InputError(fault)


def parameter_fault(name: str, value: Any) -> str | None:
    if name not in LIMITS:
        return f"Unknown parameter '{name}'. {suggest(name, LIMITS)}"
    return number_fault(name, value, *LIMITS[name])


def read_parameters(source: Source) -> dict[str, float]:
    """A table of `parameter` and `value`, which may list only some of the parameters."""
    columns = [Column("parameter", "keyword", filled=True), Column("value", "number", filled=True)]
    table = read_table(source, columns, name="parameters", limits=INPUT_TABLE)
    table.refuse_percent_headings("value")
    values: dict[str, float] = {}
    faults = []
    for index, name, value in table.frame.itertuples():
        if fault := parameter_fault(name, value):
            faults.append(f"{table.place(index)}: {fault}")
        elif name in values:
            faults.append(f"{table.place(index)}: {name} is given twice. Keep one row.")
        values[name] = value
    raise_faults(faults)
    return values

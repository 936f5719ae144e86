"""The model's single numbers and tables, and the values that a user may put in their place."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from ipm_bayes.couples.prep.codes import CD4_STAGES
from ipm_bayes.errors import InputError, raise_faults, suggest
from ipm_bayes.files.opening import INPUT_TABLE
from ipm_bayes.files.tables import Column, Source, Table, read_table
from ipm_bayes.files.words import quoted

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


PARTNERS = ("man", "woman")
CD4_SHARES = ("share_500_plus", "share_350_500", "share_200_350", "share_below_200")
MEN = ("man", "men", "male", "males", "m")
WOMEN = ("woman", "women", "female", "females", "f")

_PARTNER_NAMES = dict.fromkeys(MEN, "man") | dict.fromkeys(WOMEN, "woman")
_CD4_NAMES = {stage: stage for stage in CD4_STAGES} | {">500": "500+", "below200": "<200"}
# Published tables are rounded, and the paper's own sum to between 0.99 and 1.04.
_ROUNDING = 0.05 + 1e-9

Faults = Iterator[str]


def within(table: Table, name: str, low: float, high: float, whole: bool = False) -> Faults:
    for index, value in table.frame[name].items():
        if fault := number_fault(name, value, low, high, whole):
            yield f"{table.place(index)}: {fault}"


def named(table: Table, name: str, known: Mapping[str, str]) -> Faults:
    """Put the standard name in place of each spelling."""
    for index, text in table.frame[name].items():
        spelling = re.sub("[\N{HYPHEN}-\N{EM DASH}]", "-", text.lower().replace(" ", ""))
        table.frame.loc[index, name] = known.get(spelling, text)
        if spelling not in known:
            options = ", ".join(dict.fromkeys(known.values()))
            written = quoted(table.written(index, name))
            yield f"{table.place(index)}: {name} {written} is unknown. Choose from: {options}."


def once_each(table: Table, *names: str) -> Faults:
    for index in table.frame.index[table.frame.duplicated(list(names))]:
        yield (
            f"{table.place(index)}: an earlier row has the same {' and '.join(names)}. "
            "Keep one of them."
        )


def _ordered(table: Table, start: str, end: str) -> Faults:
    for index in table.frame.index[table.frame[start] > table.frame[end]]:
        yield f"{table.place(index)}: {start} is above {end}. Swap them."


def _sums_to_one(total: float, place: str) -> Faults:
    if abs(total - 1) > _ROUNDING:
        yield f"{place}: the shares sum to {total:.4g}. They must sum to 1, give or take 0.05."


def _has_each(table: Table, name: str, wanted: tuple[str, ...]) -> Faults:
    for absent in (value for value in wanted if value not in set(table.frame[name])):
        yield f"{table.name}: no row has {name} '{absent}'. Add it."


def _check_ages(table: Table) -> Faults:
    yield from named(table, "negative_partner", _PARTNER_NAMES)
    for partner in PARTNERS:
        yield from within(table, f"{partner}_age_from", 10, 99, whole=True)
        yield from within(table, f"{partner}_age_to", 10, 99, whole=True)
        yield from _ordered(table, f"{partner}_age_from", f"{partner}_age_to")
    yield from once_each(table, "negative_partner", "man_age_from", "woman_age_from")
    for partner in PARTNERS:
        total = table.frame["share"][table.frame["negative_partner"] == partner].sum()
        yield from _sums_to_one(total, f"{table.name}, rows with a negative {partner}")


def _check_cd4_at_diagnosis(table: Table) -> Faults:
    yield from named(table, "positive_partner", _PARTNER_NAMES)
    yield from _has_each(table, "positive_partner", PARTNERS)
    yield from within(table, "age_from", 0, OLDEST_AGE, whole=True)
    yield from once_each(table, "positive_partner", "age_from")
    for index, total in table.frame[list(CD4_SHARES)].sum(axis=1).items():
        yield from _sums_to_one(total, table.place(index))


def _check_pregnancy(table: Table) -> Faults:
    yield from within(table, "age_from", 0, OLDEST_AGE, whole=True)
    yield from once_each(table, "age_from")
    oldest = table.frame["age_from"].idxmax()
    if table.frame.loc[oldest, ["negative_rate", "untreated_rate"]].any():
        yield (
            f"{table.place(oldest)}: these rates would last for life. "
            "Add a row with rates of 0 from the age when childbearing ends."
        )


def _check_sex_acts(table: Table) -> Faults:
    yield from within(table, "acts_from", 0, 300)
    yield from within(table, "acts_to", 0, 300)
    yield from _ordered(table, "acts_from", "acts_to")
    yield from once_each(table, "acts_from", "acts_to")
    yield from _sums_to_one(table.frame["share"].sum(), table.name)


def _check_art(table: Table) -> Faults:
    yield from named(table, "cd4", _CD4_NAMES)
    yield from once_each(table, "cd4")
    yield from _has_each(table, "cd4", CD4_STAGES)


def _check_cd4_stages(table: Table) -> Faults:
    yield from _check_art(table)
    yield from within(table, "mean_years", 0.1, 1e9)
    yield from within(table, "relative_infectiousness", 0, 1000)


def _check_outside_partners(table: Table) -> Faults:
    yield from within(table, "month", 0, 12 * OLDEST_AGE, whole=True)
    yield from once_each(table, "month")
    if table.frame["month"].min() > 0:
        yield f"{table.name}: no row has month 0. Add the shares at diagnosis."


def _columns(words: str = "", numbers: str = "", fractions: str = "") -> list[Column]:
    return [
        *(Column(name, "text", filled=True) for name in words.split()),
        *(Column(name, "number", filled=True) for name in numbers.split()),
        *(Column(name, "fraction", filled=True) for name in fractions.split()),
    ]


TABLES: dict[str, tuple[list[Column], Callable[[Table], Faults]]] = {
    "ages": (
        _columns(
            "negative_partner", "man_age_from man_age_to woman_age_from woman_age_to", "share"
        ),
        _check_ages,
    ),
    "cd4_at_diagnosis": (
        _columns("positive_partner", "age_from", " ".join(CD4_SHARES)),
        _check_cd4_at_diagnosis,
    ),
    "pregnancy": (_columns("", "age_from", "negative_rate untreated_rate"), _check_pregnancy),
    "sex_acts": (_columns("", "acts_from acts_to", "share"), _check_sex_acts),
    "cd4_stages": (
        _columns("cd4", "mean_years relative_infectiousness", "utility"),
        _check_cd4_stages,
    ),
    "art": (
        _columns(
            "cd4", "", "first_year_mortality later_mortality first_year_drop_out later_drop_out"
        ),
        _check_art,
    ),
    "outside_partners": (
        _columns("", "month", "share_of_men share_of_women"),
        _check_outside_partners,
    ),
}


def read_model_table(name: str, source: Source) -> pd.DataFrame:
    """One checked table, with its rows sorted so that their order never changes a result."""
    columns, check = TABLES[name]
    table = read_table(source, columns, name=name, limits=INPUT_TABLE)
    raise_faults(check(table))
    frame = table.frame
    if "cd4" in frame:
        return frame.set_index("cd4").loc[list(CD4_STAGES)].reset_index()
    return frame.sort_values(list(frame.columns), ignore_index=True)

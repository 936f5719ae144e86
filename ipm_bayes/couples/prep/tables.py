"""Reading and checking the tables that a user can replace."""

import re
from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from ipm_bayes.couples.prep.codes import CD4_STAGES
from ipm_bayes.couples.prep.parameters import OLDEST_AGE, number_fault
from ipm_bayes.errors import raise_faults
from ipm_bayes.files.limits import INPUT_TABLE
from ipm_bayes.files.tables import Column, Source, Table, read_table
from ipm_bayes.files.words import quoted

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

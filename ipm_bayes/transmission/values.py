"""Mixing and transmissibility: a table of defaults, any row of which a user can replace."""

import copy
import math
import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from numbers import Real
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from ipm_bayes._compat import container, groups_of
from ipm_bayes._packaged import data_path
from ipm_bayes.errors import InputError, InputWarning, raise_faults, suggest
from ipm_bayes.files.tables import Column, Source, read_table
from ipm_bayes.results.fit import Fit
from ipm_bayes.transmission.partners import PARTNER_CATEGORIES

ValueChanges: TypeAlias = Source | Mapping[str, Mapping[str, Any] | float]

_GROUP = "transmission_values"  # in a fit's `idata`, which is saved and loaded with it
_FIELDS = ("family", "centre", "spread", "basis")
_NUMBERS = ("centre", "spread")
_COLUMNS = (
    Column("parameter", "keyword", filled=True),
    Column("family", "keyword", required=False),
    Column("centre", "number", aliases=("center",), filled=True),
    Column("spread", "number", required=False),
    Column("basis", required=False),
)
_BY_USER = "set by the user"
_WIDEST_LOG_SPREAD = 5.0


def read_transmission_values(changes: ValueChanges | None = None) -> pd.DataFrame:
    """The mixing splits and transmissibilities, by parameter, with the basis of each.

    `changes` is a file or DataFrame in the same layout, or a mapping such as
    `{"married_men_with_fsw": {"centre": 0.3}, "transmissibility_fsw": 0.05}`. Fields left out
    keep their defaults, unless the family changes. A bare number fixes the value. A table
    needs a centre on every row.
    """
    return with_changes(defaults(), changes)


def with_changes(base: pd.DataFrame, changes: ValueChanges | None) -> pd.DataFrame:
    values, remarks = replaced(base, changes)
    for remark in remarks:  # what was passed over leaves a default in force
        warnings.warn(remark, InputWarning, stacklevel=3)
    return values


@cache
def defaults() -> pd.DataFrame:
    files = (data_path("transmission", name) for name in ("mixing.csv", "transmissibility.csv"))
    return pd.concat([pd.read_csv(file, index_col="parameter") for file in files])


def values_of(fit: Fit) -> pd.DataFrame:
    """The values that a fit carries, or else the defaults."""
    carried = groups_of(fit.idata).get(_GROUP)
    if carried is None:
        return defaults()
    names = pd.Index(carried["parameter"].to_numpy().tolist(), name="parameter")
    return pd.DataFrame({field: carried[field].to_numpy().tolist() for field in _FIELDS}, names)


def carrying(fit: Fit, values: pd.DataFrame) -> Fit:
    """A copy of the fit that shares its draws, and carries these values."""
    columns = {
        field: ("parameter", values[field].to_numpy(float if field in _NUMBERS else str))
        for field in _FIELDS
    }
    carried = xr.Dataset(columns, {"parameter": values.index.to_numpy(str)})
    result = copy.copy(fit)  # keeps the summary that the fit has already worked out
    object.__setattr__(result, "idata", container(groups_of(fit.idata) | {_GROUP: carried}))
    return result


def changed_names(values: pd.DataFrame) -> list[str]:
    """The parameters whose distribution is not the default."""
    fields = ["family", *_NUMBERS]
    same = values[fields].fillna(0) == defaults()[fields].reindex(values.index).fillna(0)
    return list(values.index[~same.all(axis=1)])


def replaced(
    base: pd.DataFrame, changes: ValueChanges | None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The table with the user's changes, and remarks on how their file was read."""
    values = base.copy()
    faults, seen = [], set()
    rows, remarks = _rows(changes)
    for place, name, given in rows:
        if name not in values.index:
            causes = [_unknown(name, values)]
        elif name in seen:
            causes = [f"'{name}' has a value already. Keep one of the two rows."]
        elif not (causes := list(_field_faults(given))):
            row = _merged(values.loc[name].to_dict(), given)
            if not (causes := list(_value_faults(name, row))):
                values.loc[name] = pd.Series(row)
        faults += [f"{place}: {cause}" for cause in causes]
        seen.add(name)
    raise_faults(faults)
    return values, remarks


def _rows(changes: ValueChanges | None) -> tuple[list[tuple[str, str, dict]], tuple[str, ...]]:
    rows = []
    if changes is None or isinstance(changes, Mapping):
        for name, given in (changes or {}).items():
            if isinstance(given, Real):
                given = {"family": "fixed", "centre": given}
            elif not isinstance(given, Mapping):
                raise InputError(
                    f"The value for '{name}' is a {type(given).__name__}. Give a number, or "
                    "a mapping such as {'centre': 0.3, 'spread': 10}."
                )
            rows.append((f"values['{name}']", name, dict(given)))
        return rows, ()
    table = read_table(changes, _COLUMNS, name="values")
    table.refuse_percent_headings(*_NUMBERS)
    for index, row in table.frame.iterrows():
        cells = row.dropna().to_dict()
        rows.append((table.place(index), cells.pop("parameter"), cells))
    return rows, tuple(remark for remark in table.remarks if remark not in table.doubts)


def _unknown(name: str, values: pd.DataFrame) -> str:
    recipient, _, partner = str(name).partition("_with_")
    if recipient in PARTNER_CATEGORIES and partner in PARTNER_CATEGORIES:
        splits = [split for split in values.index if split.startswith(f"{recipient}_with_")]
        return (
            f"'{name}' cannot be set: the pair either does not mix, or takes what the splits "
            f"leave over. Choose from: {', '.join(splits)}."
        )
    return f"unknown parameter '{name}'. {suggest(name, values.index)}"


def _field_faults(given: dict[str, Any]) -> Iterator[str]:
    if given.keys() <= {"basis"}:  # a basis alone would be credited with the default
        yield "no value is given. Fill in any of: family, centre, spread."
    for field, value in given.items():
        if field not in _FIELDS:
            yield f"unknown field '{field}'. {suggest(field, _FIELDS)}"
        elif field not in _NUMBERS:
            if not isinstance(value, str):
                yield f"{field} is {value!r}. Give text."
        elif isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
            yield f"{field} is {value!r}. Give a number."


def _merged(old: dict, given: dict[str, Any]) -> dict:
    row = dict(old)
    if given.get("family", old["family"]) != old["family"]:  # their numbers mean other things
        row |= {"centre": math.nan, "spread": math.nan}
    row |= given
    if row["basis"] == old["basis"] and not pd.Series(row).equals(pd.Series(old)):
        row["basis"] = _BY_USER
    return row


def _value_faults(name: str, row: dict) -> Iterator[str]:
    family, centre, spread = row["family"], row["centre"], row["spread"]
    is_split = "_with_" in name
    families = ("beta" if is_split else "lognormal", "fixed")
    if family not in families:
        yield f"'{name}' cannot have the family '{family}'. {suggest(family, families)}"
        return
    if math.isnan(centre):
        yield f"a {family} value needs a centre. Give one."
    elif is_split and not 0 <= centre <= 1:
        yield f"the centre is {centre:g}, but '{name}' is a fraction. Write 12.5% as 0.125."
    elif not 0 <= centre <= 1:
        yield (
            f"the centre is {centre:g}, but transmissibilities lie from 0 to 1, with 0.1 for "
            "married women. For twice theirs, write 0.2."
        )
    elif family != "fixed" and (centre == 0 or (is_split and centre == 1)):
        yield f"a {family} cannot have the centre {centre:g}. Use the family 'fixed'."
    if family == "fixed":
        if not math.isnan(spread):
            yield f"a fixed value has no spread. Remove it, or give the family '{families[0]}'."
    elif not spread > 0:
        yield f"a {family} needs a spread above 0. To fix the value, use the family 'fixed'."
    elif is_split and spread < 1:
        yield (
            f"the spread is {spread:g}, but a beta's spread is a sample size, not a standard "
            "deviation. Give 1 or more: 10 is vague and 1000 is nearly fixed."
        )
    elif not is_split and spread > _WIDEST_LOG_SPREAD:
        yield f"the spread is {spread:g}, but it is the sd of the log. For 30%, write 0.3."

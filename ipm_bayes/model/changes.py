"""A user's changes to a table of distributions: the priors, or the transmission values."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, raise_faults, suggest
from ipm_bayes.files.tables import Column, Source, Table, read_table

Changes: TypeAlias = Source | Mapping[str, Mapping[str, Any] | float]
Row: TypeAlias = dict[str, Any]

# What each field is until it is given, once a change of family has made the old one meaningless
_BLANK = {"centre": math.nan, "spread": math.nan, "follows": "", "slope": math.nan}
_NUMBERS = ("centre", "spread", "slope", "between")
_OPTIONAL = ("follows", "between")  # None removes these
WIDEST_LOG_SPREAD = 5.0


class Change(NamedTuple):
    place: str  # for messages
    parameter: str
    fields: Row


def read_changes(changes: Changes | None, fields: Sequence[Column], name: str) -> list[Change]:
    """From a mapping, or from a table with these fields. `name` is the argument's, for messages."""
    if changes is None or isinstance(changes, Mapping):
        return [
            Change(f"{name}['{parameter}']", parameter, _fields(f"{name}['{parameter}']", given))
            for parameter, given in (changes or {}).items()
        ]
    table = read_change_table(changes, [Column("parameter", "keyword", filled=True), *fields], name)
    return [change_in_row(table, index, fields) for index in table.frame.index]


def read_change_table(source: Source, columns: Sequence[Column], name: str) -> Table:
    table = read_table(source, columns, name=name)
    table.refuse_percent_headings("centre", "spread", "between")
    # A row or column that was passed over leaves a default in force, which nothing else shows.
    issue_warnings(table.remarks, InputWarning)
    return table


def change_in_row(table: Table, index: Any, fields: Sequence[Column]) -> Change:
    row = table.frame.loc[index].to_dict()
    given = {column.name: row[column.name] for column in fields if pd.notna(row[column.name])}
    if "family" in given:  # a whole row: blank means none
        given = {field: None for field in _OPTIONAL if field in table.present} | given
    return Change(table.place(index), row["parameter"], given)


def with_changes(
    base: pd.DataFrame,
    changes: Iterable[Change],
    unknown: Callable[[str], str],
    row_faults: Callable[[str, Row], Iterable[str]],
) -> pd.DataFrame:
    """A changed copy. `unknown` explains a wrong name, and `row_faults` judges a changed row."""
    rows, faults, seen = base.to_dict("index"), [], set()
    for place, name, given in changes:
        if name not in rows:
            causes = [unknown(name)]
        elif name in seen:
            causes = [f"'{name}' has a row already. Keep one of the two."]
        elif not (causes := list(_field_faults(given, rows[name]))):
            row = _merged(rows[name], given)
            if not (causes := list(row_faults(name, row))):
                rows[name] = row
        faults += [f"{place}: {cause}" for cause in causes]
        seen.add(name)
    raise_faults(faults)
    return pd.DataFrame(rows.values(), base.index.copy()).astype(base.dtypes)


def distribution_faults(
    name: str, row: Row, families: Sequence[str], out_of_range: str | None
) -> Iterator[str]:
    """`out_of_range` says why the row's centre cannot be this parameter's, if it cannot."""
    family, centre, spread = row["family"], row["centre"], row["spread"]
    if family not in families:
        yield f"'{name}' cannot have the family '{family}'. {suggest(family, families)}"
        return
    if math.isnan(centre):
        yield f"a {family} row needs a centre. Give one."
    elif out_of_range:
        yield f"the centre is {centre:g}, but {out_of_range}"
    elif centre in {"beta": (0, 1), "logitnormal": (0, 1), "lognormal": (0,)}.get(family, ()):
        yield f"a {family} cannot have the centre {centre:g}. Use the family 'fixed'."
    if family == "fixed":
        if not math.isnan(spread):
            yield f"a fixed value has no spread. Remove it, or give the family '{families[0]}'."
    elif not spread > 0:
        yield f"a {family} needs a spread above 0. To fix the value, use the family 'fixed'."
    elif family == "beta" and spread < 1:
        yield (
            f"the spread is {spread:g}, but a beta's spread is a sample size, not a standard "
            "deviation. Give 1 or more: 10 is vague and 1000 is nearly fixed."
        )
    elif family in ("lognormal", "logitnormal") and spread > WIDEST_LOG_SPREAD:
        yield (
            f"the spread is {spread:g}, but a {family}'s spread is the sd of the "
            f"{family.removesuffix('normal')}. Give at most {WIDEST_LOG_SPREAD:g}, such as 0.3."
        )


def is_assumed(table: pd.DataFrame) -> pd.Series:
    """Which rows have no source for their centre."""
    return table["basis"].str.startswith("assumed")


def is_changed(table: pd.DataFrame, defaults: pd.DataFrame) -> pd.Series:
    """Which rows have another distribution than the default."""
    fields = [field for field in ("family", "centre", "spread", "between") if field in defaults]
    return (table[fields].fillna(0) != defaults[fields].reindex(table.index).fillna(0)).any(axis=1)


def _fields(place: str, given: object) -> Row:
    if isinstance(given, Real):
        return {"family": "fixed", "centre": given}
    if not isinstance(given, Mapping):
        raise InputError(
            f"{place} is a {type(given).__name__}. Give a number, or a mapping such as "
            "{'centre': 0.05}."
        )
    return dict(given)


def _field_faults(given: Row, old: Row) -> Iterator[str]:
    if given.keys() <= {"scope", "basis"}:  # a basis alone would be credited with the default
        fields = ", ".join(field for field in old if field not in ("scope", "basis"))
        yield f"no value is given. Fill in any of: {fields}."
    elif "slope" in given and "follows" not in given and old.get("follows") == "":
        yield "a slope needs a level to follow. Give 'follows', or remove the slope."
    for field, value in given.items():
        if field not in old:
            yield f"unknown field '{field}'. {suggest(field, old)}"
        elif field == "scope" and value != old["scope"]:
            yield f"the scope cannot change. Write '{old['scope']}', or leave it out."
        elif field in _OPTIONAL and value is None:
            continue
        elif field in _NUMBERS:
            if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
                yield f"{field} is {value!r}. Give a number."
        elif not isinstance(value, str):
            yield f"{field} is {value!r}. Give text."


def _merged(old: Row, given: Row) -> Row:
    row = dict(old)
    if given.get("family", old["family"]) != old["family"]:
        row |= {field: blank for field, blank in _BLANK.items() if field in old}
    row |= given
    if "between" in row and (
        row["between"] is None or (row["family"] == "fixed" and "between" not in given)
    ):
        row["between"] = math.nan
    if "follows" in row and not row["follows"]:
        row |= {"follows": "", "slope": math.nan}
    if row["basis"] == old["basis"]:
        changed = {k for k in row if row[k] != old[k] and not pd.isna([row[k], old[k]]).all()}
        if changed == {"between"}:  # the centre keeps its source, or its lack of one
            row["basis"] += "; between set by the user"
        elif changed:
            row["basis"] = "set by the user"
    return row

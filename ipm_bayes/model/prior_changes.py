"""Changes to the priors, from a table or a mapping. `model.priors` checks and applies them."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from ipm_bayes.errors import InputError, InputWarning
from ipm_bayes.files.tables import Column, Source, Table, read_table

PriorChanges: TypeAlias = Source | Mapping[str, Mapping[str, Any] | float]

_FIELDS = (
    *(Column(name, "keyword", required=False) for name in ("scope", "family", "follows")),
    Column("centre", "number", required=False, aliases=("center",)),
    *(Column(name, "number", required=False) for name in ("spread", "slope")),
    Column("basis", required=False),
)


class Change(NamedTuple):
    place: str  # for messages
    parameter: str
    fields: dict[str, Any]


def read_changes(changes: PriorChanges | None) -> list[Change]:
    if changes is None:
        return []
    if isinstance(changes, Mapping):
        return [
            Change(f"priors['{name}']", name, _fields(name, given))
            for name, given in changes.items()
        ]
    table = read_prior_table(changes, [Column("parameter", "keyword", filled=True)], "priors")
    return [
        Change(table.place(index), name, fields_in_row(table, index))
        for index, name in table.frame["parameter"].items()
    ]


def read_prior_table(source: Source, first_columns: Sequence[Column], name: str) -> Table:
    """A table with these columns, and any of a prior's fields."""
    table = read_table(source, [*first_columns, *_FIELDS], name=name)
    table.refuse_percent_headings("centre", "spread")
    # A row or column that was passed over leaves a default in force, which nothing else shows.
    for remark in table.remarks:
        if remark not in table.doubts:
            warnings.warn(remark, InputWarning, stacklevel=2)
    return table


def fields_in_row(table: Table, index: Any) -> dict[str, Any]:
    row = table.frame.loc[index].dropna()
    fields = {column.name: row[column.name] for column in _FIELDS if column.name in row}
    if "family" in fields and "follows" in table.present:  # a whole row: blank means none
        fields.setdefault("follows", "")
    return fields


def _fields(name: str, given: object) -> dict[str, Any]:
    if isinstance(given, Real):
        return {"family": "fixed", "centre": given}
    if not isinstance(given, Mapping):
        raise InputError(
            f"The prior for '{name}' is a {type(given).__name__}. Give a number, or "
            "a mapping such as {'centre': 0.05, 'spread': 0.3}."
        )
    return dict(given)

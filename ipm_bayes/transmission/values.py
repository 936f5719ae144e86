"""What a user can choose: the kind of mixing, and any row of the table of default values."""

from collections.abc import Iterator
from functools import cache

import pandas as pd
import xarray as xr

from ipm_bayes._packaged import data_path
from ipm_bayes.errors import require_known, suggest
from ipm_bayes.files.tables import Column
from ipm_bayes.model.changes import (
    Changes,
    Row,
    distribution_faults,
    is_changed,
    read_changes,
    with_changes,
)
from ipm_bayes.results.fit import Fit, draws_of, groups_in, with_group
from ipm_bayes.transmission.mixing import PARTNER_CATEGORIES, RECIPIENTS, VALUES_OF

MIXING_KINDS = ("proportionate", "splits")
_GROUP = "transmission_values"  # in a fit's `idata`, which is saved and loaded with it
_FIELDS = (
    Column("family", "keyword", required=False),
    Column("centre", "number", aliases=("center",), filled=True),
    Column("spread", "number", required=False),
    Column("basis", required=False),
)


def read_transmission_values(changes: Changes | None = None) -> pd.DataFrame:
    """List the mixing splits and transmissibilities that `who_transmits` uses, with any changes.

    A split, named `RECIPIENT_with_PARTNER`, is the share of a category's outside partners who are
    in another category, out of those that its earlier splits leave. A transmissibility, named
    `transmissibility_CATEGORY`, matters only relative to the others.

    Args:
        changes: Values to replace, as a mapping like the example's, or as a file or DataFrame with
            a `parameter` and a `centre` on every row. Fields that you leave out keep their
            defaults, unless the family changes. A bare number fixes the value. By default,
            nothing is replaced.

    Returns:
        A row for each value, indexed by `parameter`, with the columns:

        - `family`: `beta` for a split, `lognormal` for a transmissibility, or `fixed`;
        - `centre`: a beta's mean, a lognormal's median, or the fixed value;
        - `spread`: a beta's a + b, which is like a sample size, or the standard deviation of a
          lognormal's logarithm;
        - `basis`: where the value comes from, or that it is assumed.

    Example:
        >>> values = ipm.read_transmission_values(
        ...     {"married_men_with_fsw": {"centre": 0.3}, "transmissibility_fsw": 0.05}
        ... )
        >>> print(*values.loc["transmissibility_fsw", ["family", "centre"]])
        fixed 0.05
    """
    return changed_values(defaults(), changes)


def changed_values(values: pd.DataFrame, changes: Changes | None) -> pd.DataFrame:
    # `Transmission.values` can be given back as it is, with its column `used`.
    read = read_changes(changes, (*_FIELDS, Column("used", required=False)), "values")
    for change in read:
        change.fields.pop("used", None)
    return with_changes(values, read, _unknown, _faults)


def choose_mixing(mixing: str | None, values: pd.DataFrame, usual: str) -> str:
    """The kind that was asked for. Or else `usual`, unless it would leave out a user's split."""
    if mixing is None:
        return "splits" if replaced_but_unused(values, usual) else usual
    require_known("mixing", mixing, MIXING_KINDS)
    return mixing


def is_used(values: pd.DataFrame, mixing: str) -> pd.Series:
    """Which of the values have a part in this kind of mixing."""
    by_pace = RECIPIENTS if mixing == "proportionate" else ()
    return pd.Series(
        [name.partition("_with_")[0] not in by_pace for name in values.index], values.index
    )


def replaced_but_unused(values: pd.DataFrame, mixing: str) -> list[str]:
    return list(values.index[is_changed(values, defaults()) & ~is_used(values, mixing)])


def defaults() -> pd.DataFrame:
    return pd.concat([_defaults_in("mixing"), _defaults_in("transmissibility")])


@cache
def _defaults_in(name: str) -> pd.DataFrame:
    return pd.read_csv(data_path("transmission", f"{name}.csv"), index_col="parameter")


def values_of(fit: Fit) -> pd.DataFrame:
    """The values that a fit carries, or else the defaults."""
    carried = groups_in(fit).get(_GROUP)
    if carried is None:
        return defaults()
    names = pd.Index(carried["parameter"].to_numpy().tolist(), name="parameter")
    return pd.DataFrame({f.name: carried[f.name].to_numpy().tolist() for f in _FIELDS}, names)


def mixing_of(fit: Fit) -> str:
    """The kind of mixing that a fit carries, or else the default for its equations and values."""
    carried = groups_in(fit).get(_GROUP, xr.Dataset()).attrs.get("mixing")
    return choose_mixing(carried, values_of(fit), draws_of(fit).problem.form.mixing)


def carrying(fit: Fit, changes: Changes | None, mixing: str | None) -> Fit:
    """A fit with the same draws, which carries its values after these changes, and their mixing."""
    before = values_of(fit)
    values = changed_values(before, changes)
    # A split that only one kind uses is a reason to choose again, whether it is set or put back.
    if mixing is None and is_used(values, "proportionate")[is_changed(values, before)].all():
        mixing = mixing_of(fit)
    kind = {"mixing": choose_mixing(mixing, values, draws_of(fit).problem.form.mixing)}
    columns = {
        f.name: ("parameter", values[f.name].to_numpy(float if f.kind == "number" else str))
        for f in _FIELDS
    }
    names = {"parameter": values.index.to_numpy(str)}
    return with_group(fit, _GROUP, xr.Dataset(columns, names, kind))


def _unknown(name: str) -> str:
    recipient, _, partner = str(name).partition("_with_")
    if recipient in VALUES_OF.values() and partner in PARTNER_CATEGORIES:
        splits = [split for split in defaults().index if split.startswith(f"{recipient}_with_")]
        return (
            f"'{name}' cannot be set: the pair either does not mix, or takes what the splits "
            f"leave over. Choose from: {', '.join(splits)}."
        )
    return f"unknown parameter '{name}'. {suggest(name, defaults().index)}"


def _faults(name: str, row: Row) -> Iterator[str]:
    if name in _defaults_in("mixing").index:
        families, out_of_range = ("beta", "fixed"), f"'{name}' is a fraction. Write 12.5% as 0.125."
    else:
        families = ("lognormal", "fixed")
        out_of_range = (
            "transmissibilities lie from 0 to 1, with 0.1 for married women. "
            "For twice theirs, write 0.2."
        )
    return distribution_faults(
        name, row, families, None if 0 <= row["centre"] <= 1 else out_of_range
    )

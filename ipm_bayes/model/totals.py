"""Totals that stand beside their own parts, and so repeat their evidence."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ipm_bayes.groups import ALL_ADULT_SETS, NATIONAL, SEXES
from ipm_bayes.model.forms import Form

_Cell = tuple[str, str]  # province and group


class Totals(NamedTuple):
    redundant: list[int]  # rows that their parts replace
    total_of: dict[int, int]  # rows that inform only their fraction of another row
    remarks: list[str]


def find_totals(table: pd.DataFrame, provinces: Sequence[str], form: Form) -> Totals:
    """Decide, within each measure and source, how totals and their parts are used."""
    totals = Totals([], {}, [])
    for (measure, source), rows in table.groupby(["measure", "source"], sort=False):
        row_at = dict(
            zip(zip(rows["province"], rows["group"], strict=True), rows.index, strict=True)
        )
        total_of = {}
        if measure == "new_infections" and form.totals_keep_bounds:
            total_of = _bounded_parts({c: r for c, r in row_at.items() if rows["upper"].notna()[r]})
        redundant = [
            row
            for cell, row in row_at.items()
            if row not in total_of.values() and _has_parts(cell, row_at, provinces)
        ]
        total_of = {part: total for part, total in total_of.items() if part not in redundant}
        totals.redundant.extend(redundant)
        totals.total_of.update(total_of)

        subject = f"{measure} from '{source}'" if source else f"{measure}"
        if redundant:
            names = [f"{rows['province'][row]} / {rows['group'][row]}" for row in redundant]
            listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")
            totals.remarks.append(
                f"{subject}: totals stand beside their parts, so only the parts are used. "
                f"Left out: {listed}."
            )
        if total_of:
            totals.remarks.append(
                f"{subject}: {len(total_of)} rows are parts of a total and share its error, "
                "so each informs only its fraction of that total."
            )
    return totals


def _has_parts(cell: _Cell, row_at: dict[_Cell, int], provinces: Sequence[str]) -> bool:
    province, group = cell
    splits = []
    if group == "all":
        splits.append([(province, sex) for sex in SEXES])
    if group in SEXES:  # of these groups, only a prevalence can stand beside the sex's own
        splits.append([(province, name) for name in ALL_ADULT_SETS if name.endswith(f"_{group}")])
    if province == NATIONAL:
        splits.append([(name, group) for name in provinces])
    return any(
        all(part in row_at or _has_parts(part, row_at, provinces) for part in split)
        for split in splits
    )


def _bounded_parts(row_at: dict[_Cell, int]) -> dict[int, int]:
    """Each part's nearest total. Sex comes before province, as all provinces share its error."""
    total_of = {}
    for (province, group), row in row_at.items():
        whole = "all" if group in SEXES else group
        for total in ((NATIONAL, group), (province, whole), (NATIONAL, whole)):
            if total != (province, group) and total in row_at:
                total_of[row] = row_at[total]
                break
    return total_of

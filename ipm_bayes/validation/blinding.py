"""What a validation hides from the fit: every count of infections but their sum."""

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.words import counted, listed
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs import Inputs


def total_alone(inputs: Inputs) -> tuple[Inputs, list[str]]:
    """The inputs with no row on infections or incidence but the total, and what was done."""
    table = inputs.table
    counts = table[table["measure"] == "new_infections"]
    total = counts[(counts["province"] == NATIONAL) & (counts["group"] == "all")]
    telling = table["measure"].isin(["new_infections", "incidence"])
    hidden = table[telling].drop(total.index)
    remarks = []
    if len(hidden):
        names = hidden["province"] + " / " + hidden["measure"] + " / " + hidden["group"]
        remarks.append(
            f"The fit may see only the summed total, so it was not given "
            f"{counted(len(hidden), 'row')} on infections or incidence: {listed(names)}."
        )
    if total.empty:
        total = _summed(counts, inputs.provinces)
        remarks.append(f"The total is their sum, {total['estimate'].iloc[0]:,.6g}.")
    blind = pd.concat([table[~telling], total], ignore_index=True)
    return Inputs(blind, inputs.remarks, inputs.warnings), remarks


def _summed(counts: pd.DataFrame, provinces: tuple[str, ...]) -> pd.DataFrame:
    sums = []
    for _, rows in counts.groupby("source", sort=False):
        parts = _parts(rows, (NATIONAL,))
        parts = _parts(rows, provinces) if parts is None else parts
        if parts is not None:
            # Parts with bounds come from one model and share their error, so the bounds add.
            summed = parts[["estimate", "lower", "upper"]].sum(skipna=False)
            sums.append(parts.head(1).assign(province=NATIONAL, group="all", **summed))
    if not sums:
        raise InputError(
            "The input table has no total of new infections to fit to. Add a row with the "
            f"province '{NATIONAL}', the measure 'new_infections' and the group 'all'."
        )
    return pd.concat(sums)


def _parts(rows: pd.DataFrame, provinces: tuple[str, ...]) -> pd.DataFrame | None:
    """Rows that count everyone in these provinces once, if there are such."""
    parts = []
    for province in provinces:
        own = rows[rows["province"] == province].drop_duplicates("group")
        whole, by_sex = own[own["group"] == "all"], own[own["group"].isin(SEXES)]
        if whole.empty and len(by_sex) < len(SEXES):
            return None
        parts.append(by_sex if whole.empty else whole)
    return pd.concat(parts)

"""What a validation hides from the fit: all counts but their sum, and groups that it lacks."""

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.words import counted, listed
from ipm_bayes.groups import GROUP_SETS, KEY_POPULATIONS, NATIONAL, ROW_SETS, SEXES
from ipm_bayes.inputs import Inputs
from ipm_bayes.inputs.table import BOUNDS_IN_ERRORS
from ipm_bayes.model.changes import Changes, is_changed
from ipm_bayes.model.priors import read_priors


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
    total = _with_poisson_bounds(total)
    blind = pd.concat([table[~telling], total], ignore_index=True)
    return Inputs(blind, inputs.remarks, inputs.warnings), remarks


def _with_poisson_bounds(total: pd.DataFrame) -> pd.DataFrame:
    """A cohort's total is a count, so it needs no assumed error."""
    count = total["estimate"].where(total["estimate"] > 0)
    factor = np.exp(BOUNDS_IN_ERRORS / 2 / np.sqrt(count))
    return total.fillna({"lower": count / factor, "upper": count * factor})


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


# Key populations in a cohort that does not tell them apart. Its marital groups already hold their
# members, their prevalence and their infections. To add them again from the priors would take a
# part of the total that no observed row could match.

_STRATA = frozenset().union(*(GROUP_SETS[group] for group in KEY_POPULATIONS))
_SIZES = [f"size_{group}" for group in KEY_POPULATIONS]
_NONE = {"family": "fixed", "centre": 0.0, "basis": "counted within the cohort's other groups"}


def priors_for_cohort(
    changes: Changes | None,
    equations: str,
    inputs: Inputs,
    observed: pd.DataFrame,
    keep: bool | None,
) -> tuple[Changes | None, list[str]]:
    """The priors to fit with, and a remark if the key populations were taken out."""
    if keep not in (None, True, False):
        raise InputError(f"key_populations is {keep!r}. Give True, False or None.")
    priors = read_priors(changes, equations)
    strata = [*inputs.table["group"].map(ROW_SETS), *observed["strata"]]
    has_rows = any(members <= _STRATA for members in strata)
    if keep is None:
        by_marital_group = any(members.isdisjoint(_STRATA) for members in observed["strata"])
        keep = has_rows or _has_own_priors(priors, equations) or not by_marital_group
    if keep:
        return changes, []
    if has_rows:
        raise InputError(
            "Key populations cannot be dropped while the tables have rows about them. "
            "Remove those rows, or keep the key populations."
        )
    priors.loc[_SIZES] = read_priors(dict.fromkeys(_SIZES, _NONE), equations).loc[_SIZES]
    remark = (
        "The key populations' sizes were fixed at zero, because the observed table counts their "
        "members within its other groups."
    )
    return priors, [remark]


def _has_own_priors(priors: pd.DataFrame, equations: str) -> bool:
    """Whether a key population has a prior that we do not ship, which shows that it is wanted."""
    shipped = read_priors(None, equations)
    names = [name for name in priors.index if name.endswith((*KEY_POPULATIONS, "_rr_others"))]
    fields = ["family", "centre", "spread", "follows", "slope"]
    return not priors.loc[names, fields].equals(shipped.loc[names, fields])


def without_the_inactive(
    changes: Changes | None, equations: str, observed: pd.DataFrame
) -> tuple[Changes | None, list[str]]:
    """Likewise where no row counts them: `read_cohort` puts their infections in other groups."""
    priors, name = read_priors(changes, equations), "inactive_rr"
    is_counted = any(members & GROUP_SETS["inactive"] for members in observed["strata"])
    if name not in priors.index or is_counted:
        return changes, []
    if is_changed(priors, read_priors(None, equations))[name]:
        return changes, []
    priors.loc[name] = read_priors({name: _NONE}, equations).loc[name]
    remark = (
        "People with no sex in 12 months were given no risk, because the observed table has no "
        "row for them. Any who were infected are taken to be counted in its other groups."
    )
    return priors, [remark]

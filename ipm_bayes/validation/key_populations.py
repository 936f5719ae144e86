"""Key populations in a cohort that does not tell them apart.

Its marital groups already hold their members, their prevalence and their infections. To add
them again from the priors would take a part of the total that no observed row could match.
"""

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.groups import GROUP_SETS, KEY_POPULATIONS, ROW_SETS
from ipm_bayes.inputs import Inputs
from ipm_bayes.model.changes import Changes
from ipm_bayes.model.priors import read_priors

_STRATA = frozenset().union(*(GROUP_SETS[group] for group in KEY_POPULATIONS))
_SIZES = [f"size_{group}" for group in KEY_POPULATIONS]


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
    nobody = {"family": "fixed", "centre": 0.0, "basis": "counted within the cohort's other groups"}
    priors.loc[_SIZES] = read_priors(dict.fromkeys(_SIZES, nobody), equations).loc[_SIZES]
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

"""The priors: a table of defaults, any row of which a user can replace."""

import math
from collections.abc import Iterable, Iterator
from functools import cache, partial

import pandas as pd

from ipm_bayes._packaged import data_path
from ipm_bayes.errors import suggest
from ipm_bayes.files.tables import Column
from ipm_bayes.model.changes import (
    WIDEST_LOG_SPREAD,
    Change,
    Changes,
    Row,
    distribution_faults,
    read_changes,
    with_changes,
)
from ipm_bayes.model.forms import FORMS, Form, form_named
from ipm_bayes.model.parameters import FRACTION, PARAMETERS, PER_YEAR, POSITIVE, REAL

PRIOR_FIELDS = (
    *(Column(name, "keyword", required=False) for name in ("scope", "family", "follows")),
    Column("centre", "number", required=False, aliases=("center",)),
    *(Column(name, "number", required=False) for name in ("spread", "slope", "between")),
    Column("basis", required=False),
)
_LEAST_BETWEEN = 0.001
_FAMILIES = {
    FRACTION: ("beta", "logitnormal", "fixed"),
    POSITIVE: ("lognormal", "fixed"),
    REAL: ("normal", "fixed"),
}


def read_priors(changes: Changes | None = None, equations: str = "revised") -> pd.DataFrame:
    """List the priors that a fit would use, with any changes of yours.

    Use it to see the defaults and their sources, or to check your changes before a fit.

    Args:
        changes: The priors to replace, if any. Give a mapping from each parameter's name to its new
            fields, or to a bare number, which fixes the parameter. Or give a CSV file, an Excel
            file or a DataFrame, with a `parameter` column and any of the columns below. Fields
            that are left out keep their defaults, but a new `family` needs its own `centre` and
            `spread`. `{"between": None}` leaves one parameter unpooled.
        equations: Whose defaults to start from: `revised` (the default) or `paper`.

    Returns:
        A DataFrame with a row for each parameter, indexed by its name. The columns are:

        - `scope`: `province` if each province has its own value, or else `shared`. It cannot be
          changed;
        - `family`: `beta`, `logitnormal`, `lognormal`, `normal` or `fixed`;
        - `centre`: the mean of a `beta` or `normal`, the median of a `logitnormal` or
          `lognormal`, or the fixed value. Hazards are per person-year, and 12% is 0.12;
        - `spread`: for a `beta`, a + b, which is like a sample size. For the others, the standard
          deviation of the logit, of the logarithm or of the value itself;
        - `follows` and `slope`: the level, if any, that moves this prior's logit, and by how much
          for each unit of that level;
        - `between`: the standard deviation of provinces around the national value, on the logit
          or log scale. It is missing for a parameter that is not pooled;
        - `basis`: the source. It starts with "assumed" if the centre has none.

    Raises:
        InputError: If a change names an unknown parameter, or gives an impossible value.

    Example:
        >>> priors = ipm.read_priors({"stable_hazard": {"centre": 0.05}, "size_msm": 0.0})
        >>> print(*priors.loc["stable_hazard", ["family", "centre", "spread", "basis"]])
        lognormal 0.05 0.4 set by the user
        >>> print(priors.loc["size_msm", "family"])
        fixed
    """
    form = form_named(equations)
    return changed_priors(_defaults(form), read_prior_changes(changes), form)


def read_prior_changes(changes: Changes | None) -> list[Change]:
    return read_changes(changes, PRIOR_FIELDS, "priors")


def changed_priors(priors: pd.DataFrame, changes: Iterable[Change], form: Form) -> pd.DataFrame:
    return with_changes(priors, changes, partial(_unknown, form), partial(_faults, form))


@cache
def _defaults(form: Form) -> pd.DataFrame:
    table = pd.read_csv(data_path("priors", f"{form.name}.csv"), index_col="parameter")
    table.insert(0, "scope", [PARAMETERS[name].scope for name in table.index])
    return table.assign(
        follows=[name if isinstance(name, str) else "" for name in table["follows"]]
    )


def _unknown(form: Form, name: str) -> str:
    if any(name in _defaults(other).index for other in FORMS.values()):
        return f"the '{form.name}' equations do not use '{name}'. Remove it."
    return f"unknown parameter '{name}'. {suggest(name, _defaults(form).index)}"


def _faults(form: Form, name: str, row: Row) -> Iterator[str]:
    parameter, centre, out_of_range = PARAMETERS[name], row["centre"], None
    if parameter.range == FRACTION and not 0 <= centre <= 1:
        out_of_range = f"'{name}' is a fraction. Write 12.5% as 0.125."
    elif parameter.range == POSITIVE and centre <= 0 and centre != parameter.neutral:
        out_of_range = f"'{name}' is positive. Give a value above 0."
    elif parameter.unit == PER_YEAR and centre >= 1:
        out_of_range = "hazards are per year. Write 7 per 100 as 0.07."
    yield from distribution_faults(name, row, _FAMILIES[parameter.range], out_of_range)
    if not math.isnan(row["between"]):
        yield from _between_faults(name, row)
    if row["follows"]:
        levels = list(_defaults(form).query("family == 'normal' and scope == 'province'").index)
        if row["family"] != "logitnormal" or parameter.scope != "province" or not levels:
            yield "only a province's logitnormal prior, in 'revised', can follow. Remove it."
        elif row["follows"] not in levels:
            yield f"unknown level '{row['follows']}'. {suggest(row['follows'], levels)}"
        elif math.isnan(row["slope"]):
            yield "a prior that follows a level needs a slope. Give one."


def _between_faults(name: str, row: Row) -> Iterator[str]:
    if PARAMETERS[name].scope != "province":
        yield f"'{name}' has one value for all provinces, so it has no 'between'. Remove it."
    elif row["family"] == "fixed":
        yield "a fixed value is the same in every province, so it has no 'between'. Remove it."
    elif not _LEAST_BETWEEN <= row["between"] <= WIDEST_LOG_SPREAD:
        yield (
            f"between is {row['between']:g}, but it is the sd of provinces around the nation on "
            f"the logit or log scale. Give from {_LEAST_BETWEEN:g}, for provinces that are all "
            f"but the same, to {WIDEST_LOG_SPREAD:g}."
        )

"""The priors: a table of defaults, any row of which a user can replace."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from numbers import Real
from typing import Any

import pandas as pd

from ipm_bayes._packaged import data_path
from ipm_bayes.errors import raise_faults, require_known, suggest
from ipm_bayes.model.parameters import EQUATIONS, domain
from ipm_bayes.model.prior_changes import Change, PriorChanges, read_changes

_FAMILIES = {
    "fraction": ("beta", "logitnormal", "fixed"),
    "positive": ("lognormal", "fixed"),
    "real": ("normal", "fixed"),
}
_FIELDS = ("family", "centre", "spread", "follows", "slope", "basis")
_NUMBERS = ("centre", "spread", "slope")
_DISTRIBUTION = list(_FIELDS[:-1])
_BY_USER = "set by the user"
_WIDEST_LOG_SPREAD = 5.0


def read_priors(changes: PriorChanges | None = None, equations: str = "revised") -> pd.DataFrame:
    """The priors that a fit would use, by parameter, with the basis of each.

    `changes` is a file or DataFrame in the same layout, or a mapping such as
    `{"stable_hazard": {"centre": 0.05}, "size_msm": 0.0}`. Fields left out keep their defaults,
    unless the family changes. A bare number fixes the parameter.
    """
    require_known("equations", equations, EQUATIONS)
    return with_changes(_defaults(equations), read_changes(changes), equations)


def with_changes(base: pd.DataFrame, changes: Iterable[Change], equations: str) -> pd.DataFrame:
    priors = base.copy()
    faults, seen = [], set()
    for place, name, given in changes:
        if name not in priors.index:
            faults.append(f"{place}: {_unknown(name, equations)}")
        elif name in seen:
            faults.append(f"{place}: '{name}' has a prior already. Keep one of the two rows.")
        elif causes := list(_field_faults(given, priors.loc[name])):
            faults += [f"{place}: {cause}" for cause in causes]
        else:
            row = _replaced(priors.loc[name], given)
            if causes := list(_value_faults(name, row, priors)):
                faults += [f"{place}: {cause}" for cause in causes]
            else:
                priors.loc[name] = row
        seen.add(name)
    raise_faults(faults)
    return priors


def is_assumed(priors: pd.DataFrame) -> pd.Series:
    """Which priors have no source for their centre."""
    return priors["basis"].str.startswith("assumed")


@cache
def _defaults(equations: str) -> pd.DataFrame:
    table = pd.read_csv(data_path("priors", f"{equations}.csv"), index_col="parameter")
    return table.assign(
        follows=[name if isinstance(name, str) else "" for name in table["follows"]]
    )


def _unknown(name: str, equations: str) -> str:
    if any(name in _defaults(other).index for other in EQUATIONS):
        return f"the '{equations}' equations do not use '{name}'. Remove it."
    return f"unknown parameter '{name}'. {suggest(name, _defaults(equations).index)}"


def _field_faults(given: dict[str, Any], default: pd.Series) -> Iterator[str]:
    if given.keys() <= {"scope", "basis"}:  # a basis alone would be credited with the default
        yield f"no value is given. Fill in any of: {', '.join(_DISTRIBUTION)}."
    elif "slope" in given and "follows" not in given and not default["follows"]:
        yield "a slope needs a level to follow. Give 'follows', or remove the slope."
    for field, value in given.items():
        if field == "scope":
            if value != default["scope"]:
                yield f"the scope cannot change. Write '{default['scope']}', or leave it out."
        elif field not in _FIELDS:
            yield f"unknown field '{field}'. {suggest(field, _FIELDS)}"
        elif field in _NUMBERS and not (isinstance(value, Real) and math.isfinite(value)):
            yield f"{field} is {value!r}. Give a number."
        elif field == "basis" and not isinstance(value, str):
            yield f"basis is {value!r}. Give text."


def _replaced(default: pd.Series, given: dict[str, Any]) -> pd.Series:
    row = default.to_dict()
    if given.get("family", row["family"]) != row["family"]:  # their numbers mean other things
        row |= {"centre": math.nan, "spread": math.nan, "follows": "", "slope": math.nan}
    row |= given
    if row["follows"] in (None, ""):
        row |= {"follows": "", "slope": math.nan}
    changed = pd.Series(row, dtype=object)
    same = changed[_DISTRIBUTION].equals(default[_DISTRIBUTION])
    if not same and changed["basis"] == default["basis"]:
        changed["basis"] = _BY_USER
    return changed


def _value_faults(name: str, row: pd.Series, priors: pd.DataFrame) -> Iterator[str]:
    family, centre, spread, kind = row["family"], row["centre"], row["spread"], domain(name)
    if family not in _FAMILIES[kind]:
        yield f"'{name}' cannot have the family '{family}'. {suggest(family, _FAMILIES[kind])}"
        return
    fixed = family == "fixed"
    if math.isnan(centre):
        yield f"a {family} prior needs a centre. Give one."
    elif kind == "fraction" and not (0 <= centre <= 1 if fixed else 0 < centre < 1):
        yield f"the centre is {centre:g}, but '{name}' is a fraction. Write 12.5% as 0.125."
    elif kind == "positive" and centre <= 0:
        yield f"the centre is {centre:g}, but '{name}' is positive. Give a value above 0."
    elif name.endswith("_hazard") and centre >= 1:
        yield f"the centre is {centre:g}, but hazards are per year. Write 7 per 100 as 0.07."
    if fixed and not math.isnan(spread):
        yield f"a fixed value has no spread. Remove it, or give the family '{_FAMILIES[kind][0]}'."
    elif not fixed and not spread > 0:
        yield f"a {family} prior needs a spread above 0. To fix the value, use the family 'fixed'."
    elif family == "beta" and spread < 1:
        yield (
            f"the spread is {spread:g}, but a beta's spread is a sample size, not a standard "
            "deviation. Give 1 or more: 10 is vague and 1000 is nearly fixed."
        )
    elif family in ("lognormal", "logitnormal") and spread > _WIDEST_LOG_SPREAD:
        yield (
            f"the spread is {spread:g}, but a {family}'s spread is the sd of the "
            f"{family.removesuffix('normal')}. Give at most {_WIDEST_LOG_SPREAD:g}, such as 0.3."
        )
    if row["follows"]:
        levels = [level for level in priors.index if domain(level) == "real"]
        if family != "logitnormal" or row["scope"] != "province" or not levels:
            yield "only a province's logitnormal prior, in 'revised', can follow. Remove it."
        elif row["follows"] not in levels:
            yield f"unknown level '{row['follows']}'. {suggest(row['follows'], levels)}"
        elif math.isnan(row["slope"]):
            yield "a prior that follows a level needs a slope. Give one."

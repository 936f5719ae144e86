"""Scenarios: the equations and priors under which every input is fitted."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from ipm_bayes.errors import InputError, raise_faults, require_known
from ipm_bayes.files.tables import Column, Source
from ipm_bayes.model.changes import Change, Changes, change_in_row, read_change_table
from ipm_bayes.model.forms import form_named
from ipm_bayes.model.priors import PRIOR_FIELDS, changed_priors, read_prior_changes, read_priors

Scenarios: TypeAlias = Source | Mapping[str, Mapping[str, Any]]
# By name: the equations, if it has its own, and its changes to the priors
_Given: TypeAlias = dict[str, tuple[str | None, list[Change]]]

_COLUMNS = (
    Column("scenario", filled=True, suffices=True),
    *(Column(name, "keyword", required=False) for name in ("equations", "parameter")),
)


class Scenario(NamedTuple):
    name: str  # empty where the batch has no scenarios
    equations: str
    priors: pd.DataFrame


def read_scenarios(
    scenarios: Scenarios | None, equations: str, priors: Changes | None
) -> list[Scenario]:
    """Each scenario starts from `equations` and `priors`, and changes what it names."""
    if scenarios is None:
        return [Scenario("", equations, read_priors(priors, equations))]
    given = _from_mapping(scenarios) if isinstance(scenarios, Mapping) else _from_table(scenarios)
    if not given:
        raise InputError("There are no scenarios. Give at least one, or leave them out.")
    common = read_prior_changes(priors)
    found, faults = [], []
    for name, (own_equations, changes) in given.items():
        chosen = own_equations or equations
        try:
            form = form_named(chosen)
            base = changed_priors(read_priors(None, chosen), common, form)
            found.append(Scenario(name, chosen, changed_priors(base, changes, form)))
        except InputError as error:
            faults += [f"Scenario '{name}': {fault}" for fault in error.faults]
    raise_faults(faults)
    return found


def _from_mapping(scenarios: Mapping[str, Any]) -> _Given:
    given = {}
    for name, options in scenarios.items():
        if not isinstance(options, Mapping):
            raise InputError(
                f"Scenario '{name}' is a {type(options).__name__}. Give a mapping such as "
                "{'equations': 'paper', 'priors': {'size_msm': 0.01}}, or {} for no change."
            )
        for option in options:
            require_known(f"option in scenario '{name}':", option, ("equations", "priors"))
        given[str(name)] = options.get("equations"), read_prior_changes(options.get("priors"))
    return given


def _from_table(source: Source) -> _Given:
    table = read_change_table(source, [*_COLUMNS, *PRIOR_FIELDS], "scenarios")
    given, faults = {}, []
    for name, rows in table.frame.groupby("scenario", sort=False):
        forms = rows["equations"].dropna().drop_duplicates()
        if len(forms) > 1:
            place = table.place(forms.index[1])
            faults.append(f"{place}: '{name}' has other equations in an earlier row. Keep one.")
        changes = []
        for change in (change_in_row(table, index, PRIOR_FIELDS) for index in rows.index):
            if pd.notna(change.parameter):
                changes.append(change)
            elif change.fields.keys() - {"basis"}:
                faults.append(f"{change.place}: this prior has no parameter. Name one.")
        given[str(name)] = next(iter(forms), None), changes
    raise_faults(faults)
    return given

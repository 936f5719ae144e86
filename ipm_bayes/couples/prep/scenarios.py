"""Scenarios: the paper's five, and a user's changes to them."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

from ipm_bayes._packaged import data_path
from ipm_bayes.couples.prep.codes import SEXES
from ipm_bayes.couples.prep.risk import outside_shares, risks_per_act
from ipm_bayes.couples.prep.tables import (
    PARTNERS,
    TABLES,
    parameter_fault,
    read_model_table,
    read_parameters,
)
from ipm_bayes.errors import InputError, raise_faults, require_known, suggest
from ipm_bayes.files.tables import Source
from ipm_bayes.files.words import keyword
from ipm_bayes.files.writing import results_folder, write_csv

SCENARIOS = ("trial", "less_condom_use", "more_outside_partners", "more_infected_men", "typical")
TABLE_NAMES = ("parameters", *TABLES)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked set of parameters and tables that describes the couples and their care.

    Made by `scenario`, which also makes a changed copy of one.

    Attributes:
        name: The label that results and plots carry.

    Example:
        >>> typical = ipm.couples.prep.scenario("typical")
        >>> typical.parameters["positive_man_share"]
        0.5
        >>> typical.write_tables("our_tables")
    """

    name: str
    _values: dict[str, float] = field(repr=False)
    _tables: dict[str, pd.DataFrame] = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of every parameter's value, by name."""
        return dict(self._values)

    def table(self, name: str) -> pd.DataFrame:
        """Get a copy of a table, which you can edit and pass to `scenario`.

        Args:
            name: One of the eight tables below.

        Returns:
            A DataFrame. What a row holds depends on the table:

            - `parameters`: a `parameter`, with its `value`, `meaning` and `source`. Your own
              table needs only the first two columns, and only the rows that you change.
            - `ages`: the `share` of couples with the man and the woman in two bands of age, in
              completed years. The shares add up to 1 for each `negative_partner`.
            - `cd4_at_diagnosis`: the shares of positive partners in the four CD4 stages, from
              `age_from` until the next row's age.
            - `sex_acts`: the `share` of couples in a band of unprotected acts a month.
            - `pregnancy`: the yearly rates of pregnancy from `age_from`, for negative women and
              for untreated women with HIV. Women on ART have the rate of negative women. The
              rates in the last row must be 0.
            - `cd4_stages`: a stage's mean years without treatment, its relative infectiousness
              and its utility, which is the QALYs in a year.
            - `art`: the yearly rates of death and of drop-out, by CD4 stage at the start of ART.
            - `outside_partners`: the shares of men and women who report an outside partner in a
              `month`. Straight lines join the rows, and the last row holds for life.
        """
        require_known("table", name, TABLE_NAMES)
        if name != "parameters":
            return self._tables[name].copy()
        table = pd.read_csv(data_path("prep", "parameters.csv"))
        values = table["parameter"].map(self._values)
        source = table["source"].where(values == table["value"], f"scenario {self.name}")
        return table.assign(value=values, source=source)

    def write_tables(self, folder: str | Path) -> None:
        """Write every table as a CSV file, to edit and read back with `scenario(tables=folder)`.

        Args:
            folder: Where to write them. It is refused if it holds any of these files already,
                because they may contain your edits.
        """
        files = {name: f"{name}.csv" for name in TABLE_NAMES}
        if taken := [file for file in files.values() if (Path(folder) / file).exists()]:
            raise InputError(f"{Path(folder) / taken[0]} exists already. Choose an empty folder.")
        with results_folder(folder, list(files.values())) as staging:
            for name, file in files.items():
                write_csv(self.table(name), staging / file)


def scenario(
    base: str | Scenario = "trial",
    /,
    *,
    name: str | None = None,
    tables: Mapping[str, Source] | str | os.PathLike[str] | None = None,
    **parameters: float,
) -> Scenario:
    """Get one of the paper's scenarios, with any changes of your own.

    Args:
        base: Where to start: a `Scenario`, or one of the names in `SCENARIOS`. They are
            `"trial"` (the default), `"less_condom_use"`, `"more_outside_partners"`,
            `"more_infected_men"` and `"typical"`.
        name: A label for the results. The default is the name of `base`, followed by
            "(changed)" if anything differs.
        tables: Tables that replace those of `base`. Give a dictionary from their names to CSV
            files, workbooks or DataFrames, or give a folder of files named after the tables.
            `Scenario.table` describes each. A share may be written as 0.25 or 25%, and shares
            that add up to within 0.05 of 1 are rescaled.
        **parameters: New values, such as `adherence=0.7`, which overrule those in a
            `parameters` table. `scenario().table("parameters")` lists and explains them all.

    Returns:
        A `Scenario`.

    Raises:
        InputError: If a value or a table is impossible. It lists the faults found.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> art = prep.scenario("typical").table("art").assign(later_drop_out=0.01)
        >>> ours = prep.scenario("typical", tables={"art": art}, adherence=0.7)
        >>> ours.name
        'typical (changed)'
    """
    if not isinstance(base, Scenario):
        require_known("scenario", base, SCENARIOS)
        base = _published(base)
    values, frames = base.parameters, dict(base._tables)
    faults = [fault for item in parameters.items() if (fault := parameter_fault(*item))]
    for table, source in table_sources(tables).items():
        try:
            require_known("table", table, TABLE_NAMES)
            if table == "parameters":
                values |= read_parameters(source)
            else:
                frames[table] = read_model_table(table, source)
        except InputError as error:
            faults += error.faults
    raise_faults(faults)
    values |= {key: float(value) for key, value in parameters.items()}
    same = values == base._values and all(frames[key].equals(base._tables[key]) for key in frames)
    label = base.name if same else f"{base.name.removesuffix(' (changed)')} (changed)"
    changed = Scenario(name or label, values, frames)
    raise_faults(joint_faults(changed))
    return changed


@cache
def _published(name: str) -> Scenario:
    changes = pd.read_csv(data_path("prep", "scenarios.csv"), index_col=0).loc[name].dropna()
    files = {table: table for table in TABLES} | {"sex_acts": changes.pop("sex_acts")}
    return Scenario(
        name,
        read_parameters(data_path("prep", "parameters.csv")) | changes.astype(float).to_dict(),
        {key: read_model_table(key, data_path("prep", f"{files[key]}.csv")) for key in TABLES},
    )


def table_sources(
    tables: Mapping[str, Source] | str | os.PathLike[str] | None,
) -> Mapping[str, Source]:
    if tables is None or isinstance(tables, Mapping):
        return tables or {}
    if not isinstance(tables, str | os.PathLike) or not Path(tables).is_dir():
        given = tables if isinstance(tables, str | os.PathLike) else f"A {type(tables).__name__}"
        raise InputError(f"{given} is not a folder. Give a folder of tables, or name each table.")
    found: dict[str, Path] = {}
    for file in sorted(Path(tables).iterdir()):
        if file.suffix.lower() not in _TABLE_SUFFIXES or file.name.startswith((".", "~$")):
            continue
        table = keyword(file.stem)
        if table not in TABLE_NAMES:
            raise InputError(
                f"{file} is not named after a table. Rename it or move it. "
                f"{suggest(table, TABLE_NAMES)}"
            )
        if table in found:
            raise InputError(f"{found[table]} and {file} are the same table. Keep one.")
        found[table] = file
    if not found:
        raise InputError(f"{tables} holds no table. Name the files: {', '.join(TABLE_NAMES)}.")
    return found


def joint_faults(scenario: Scenario, **changes: float) -> Iterator[str]:
    """Faults in settings that are each possible, but not together, once `changes` are made."""
    values, tables = scenario.parameters | changes, scenario._tables
    by_stage = tables["cd4_stages"]["relative_infectiousness"].to_numpy()
    within, outside = risks_per_act(by_stage, values)
    for risks, place, cure in (
        (within, "within the couple", "risk_per_act or the ratios that multiply it"),
        (outside, "with an outside partner", "risk_per_act or outside_risk_ratio"),
    ):
        if risks.max() >= 1:
            yield (
                f"The risk in one act {place} comes to {risks.max():.3g}, and must stay below 1. "
                f"Lower {cure}."
            )
    for sex, share in zip(SEXES, outside_shares(values), strict=True):
        if share > 1:
            yield (
                f"The share of {sex} who ever have outside partners comes to {share:.3g}. Lower "
                f"{sex}_outside_share or the ratios that multiply it, so that it is 1 at most."
            )
        at_once, ever = tables["outside_partners"][f"share_of_{sex}"].max(), f"{sex}_outside_share"
        if at_once > values[ever]:
            yield (
                f"In the outside_partners table {at_once:g} of {sex} have one at the same time, "
                f"but {ever} says that only {values[ever]:g} ever do. Change one of the two, "
                "or scale both with outside_partners_ratio."
            )
    yield from _age_faults(values["maximum_age"], tables)


def _age_faults(maximum_age: float, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    ages, cd4 = tables["ages"], tables["cd4_at_diagnosis"]
    if (oldest := ages[["man_age_to", "woman_age_to"]].to_numpy().max()) + 1 > maximum_age:
        yield f"The ages table has people aged {oldest:g}. Raise maximum_age above that."
    needs = [
        (partner, "cd4_at_diagnosis", cd4[cd4["positive_partner"] == partner])
        for partner in PARTNERS
    ]
    for partner, name, rows in [*needs, ("woman", "pregnancy", tables["pregnancy"])]:
        if (youngest := ages[f"{partner}_age_from"].min()) < rows["age_from"].min():
            yield (
                f"The ages table has a {partner} of {youngest:g}, but the {name} table starts at "
                f"{rows['age_from'].min():g}. Add a row for the younger ages."
            )

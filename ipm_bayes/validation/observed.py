"""The table of infections that a cohort counted, against which predictions are judged."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError, InputWarning, raise_faults, suggest
from ipm_bayes.files.tables import Column, Source, Table, read_table
from ipm_bayes.files.words import counted, keyword, listed, quoted, squeezed
from ipm_bayes.groups import ALL_ADULT_SETS, COUPLE_GROUPS, GROUP_SETS, NATIONAL, SEXES, Stratum
from ipm_bayes.inputs.vocabulary import COLUMNS, group_named, means_national

# Married people whose spouse was not followed: of no known kind of couple.
UNLINKED = {f"unlinked_married_{sex}": f"married_{sex}" for sex in SEXES}

_ALIASES = {column.name: column.aliases for column in COLUMNS}
_PERSON_YEARS = ("py", "pys", "pyar", "pyo", "pyears", "person time", "years at risk")
_COLUMNS = (
    Column("province", aliases=(*_ALIASES["province"], "site"), filled=True),
    Column("group", aliases=_ALIASES["group"], filled=True),
    Column("sex", required=False),
    Column("new_infections", "number", aliases=("observed", "infections", "seroconversions")),
    Column("person_years", "number", required=False, aliases=_PERSON_YEARS),
    Column("weight", "number", required=False),
)


def read_observed(source: Source, provinces: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """The checked counts, on the scale on which they were counted, and remarks.

    `strata` holds each row's cells of the model. `scored` marks rows that share no people.
    """
    table = read_table(source, _COLUMNS, name="observed", defer_faults=True)
    rows, remarks = table.frame.drop(list(table.faulty_rows)), [*table.remarks, *table.warnings]
    blank = rows["new_infections"].isna() | (rows[["new_infections", "person_years"]] == 0).all(
        axis=1
    )
    if blank.any():
        remarks.append(f"{table.name}: skipped {counted(blank.sum(), 'row')} with nothing counted.")
    rows = rows[~blank].fillna({"weight": 1.0})
    faults = list(table.faults)
    rows = _named(rows, table, provinces, faults)
    for index, row in rows.iterrows():
        faults += [f"{table.place(index)}: {cause}" for cause in _faults(row)]
    people = pd.Series([_people(row, provinces) for _, row in rows.iterrows()], rows.index, object)
    faults += [
        f"{table.place(index)}: an earlier row counts the same people. Add the two together."
        for index in rows.index[people.duplicated() & people.astype(bool)]
    ]
    raise_faults(faults)
    if rows.empty:
        raise InputError(f"{table.name} holds no counts. Fill in new_infections.")

    untimed = rows["person_years"].isna()
    if untimed.any() and not untimed.all():
        warnings.warn(
            f"{table.place(untimed.idxmax())}: person_years is empty, though other rows have it. "
            "Such a row is compared with the model's count for one year in its whole population.",
            InputWarning,
            stacklevel=3,
        )
    rows["scored"] = _finest_apart(people)
    if len(wider := rows[~rows["scored"]]):
        remarks.append(
            f"{table.name}: {listed(wider['province'] + ' / ' + wider['group'])} share people with "
            "finer rows, so they are predicted, but not summed or scored."
        )
    if (rows["weight"] != 1).any():
        remarks.append(f"{table.name}: counts and person-years were divided by their weights.")
    rows["person_years"] /= rows["weight"]
    rows["new_infections"] = _whole(rows["new_infections"] / rows["weight"], table)
    return rows.reset_index(drop=True), remarks


def _named(
    rows: pd.DataFrame, table: Table, provinces: Sequence[str], faults: list[str]
) -> pd.DataFrame:
    """The rows whose names are known, in our spelling, with their strata."""
    province_of = {squeezed(name): name for name in provinces} | {name: name for name in provinces}
    known = {}
    for index, (place, people, sex) in rows[["province", "group", "sex"]].iterrows():
        province = province_of.get(place) or province_of.get(squeezed(place))
        province = province or (NATIONAL if means_national(place) else None)
        group = keyword(people) if keyword(people) in UNLINKED else group_named(people)
        of_sex = "all" if pd.isna(sex) else group_named(sex)
        causes = []
        if province is None:
            cure = suggest(place, [*provinces, NATIONAL])
            causes.append(f"the input table has no province {quoted(place)}. {cure}")
        if keyword(people) in ALL_ADULT_SETS:
            causes.append(
                f"{quoted(people)} includes people with no sex in 12 months, whom the results do "
                f"not divide by marital status. Write {keyword(people).removeprefix('all_')} for "
                "the others, and give those people a row of their own."
            )
        elif group is None:
            cure = suggest(keyword(people), [*GROUP_SETS, *UNLINKED])
            causes.append(f"unknown group {quoted(people)}. {cure}")
        if of_sex not in (*SEXES, "all"):
            causes.append(f"unknown sex {quoted(sex)}. Write men or women, or leave it empty.")
        faults += [f"{table.place(index)}: {cause}" for cause in causes]
        if group and of_sex and not causes:
            strata = GROUP_SETS[UNLINKED.get(group, group)] & GROUP_SETS[of_sex]
            sexes = {stratum.sex for stratum in strata}
            known[index] = (province, group, sexes.pop() if len(sexes) == 1 else "all", strata)
    names = pd.DataFrame(known.values(), list(known), ["province", "group", "sex", "strata"])
    return names.join(rows[["new_infections", "person_years", "weight"]])


def _faults(row: pd.Series) -> Iterator[str]:
    if not row["strata"]:
        yield f"'{row['group']}' has nobody of that sex. Correct the group or the sex."
    if not 0 <= row["new_infections"] < 1e9:
        yield f"new_infections is {row['new_infections']:g}. Give a count of 0 or more."
    for column in ("person_years", "weight"):
        if row[column] <= 0 or np.isinf(row[column]):
            yield f"{column} is {row[column]:g}. Give a number above 0, or leave it empty."
    if row["group"] in UNLINKED and pd.isna(row["person_years"]):
        yield f"the model does not know how many are '{row['group']}'. Give their person_years."


def _people(row: pd.Series, provinces: Sequence[str]) -> frozenset[tuple[str, Stratum]]:
    """Whom a row counts. The unlinked are among the married, but in no row of couples."""
    cells = set() if row["group"] in UNLINKED else set(row["strata"])
    if not row["group"].startswith("couples"):
        cells |= {Stratum("unlinked", s.sex) for s in row["strata"] if s.group in COUPLE_GROUPS}
    places = provinces if row["province"] == NATIONAL else [row["province"]]
    return frozenset((place, cell) for place in places for cell in cells)


def _finest_apart(people: pd.Series) -> pd.Series:
    taken: set[object] = set()
    apart = pd.Series(False, people.index)
    for index in people.map(len).sort_values(kind="stable").index:
        if taken.isdisjoint(people[index]):
            taken |= people[index]
            apart[index] = True
    return apart


def _whole(counts: pd.Series, table: Table) -> pd.Series:
    whole = counts.round()
    fractional = (counts - whole).abs() > 0.02
    if fractional.any():
        warnings.warn(
            f"{table.place(fractional.idxmax())}: {counts[fractional].iloc[0]:g} is not a whole "
            "count. Rescaled counts are not Poisson, so the intervals and log scores may mislead. "
            "Give the counts as counted with their person_years, or add a column of weights.",
            InputWarning,
            stacklevel=4,
        )
    return counts.where(fractional, whole)

"""The nation's population, divided among provinces by a survey's `population_share` rows."""

from collections.abc import Iterator, Sequence
from math import nan

from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import NATIONAL, OTHER_SEX, SEXES
from ipm_bayes.inputs.parsing import Parsed
from ipm_bayes.inputs.provinces import ROUNDING, population_rows
from ipm_bayes.inputs.repeats import named
from ipm_bayes.inputs.table import Row

SHARE = "population_share"
_MOST_ROUNDING = 0.05
_MOST_MISMATCH = 1.5  # assumed: how many times more people an area can have than its share implies

_ByPlace = dict[str, dict[str, Row]]  # by province and group


def with_shares_as_populations(rows: list[Row], found: Parsed) -> list[Row]:
    """A population for each province that had only a share, in place of all the shares.

    With no nation to divide, such a province keeps its shares, and is refused as unpeopled.
    """
    shares = [row for row in rows if row.measure == SHARE and row.province != NATIONAL]
    given = population_rows(rows)
    nation = given.pop(NATIONAL, {})
    lacking = {row.province for row in shares if not given[row.province]}
    faults = [
        f"{row.place}: {SHARE} is for 'men', 'women' or 'all', not '{row.group}'. It is the "
        "fraction of the nation's adults who live in the province."
        for row in shares
        if row.group not in ("all", *SEXES)
    ]
    if shares and not lacking:
        found.remarks.append(f"The provinces have their own populations, so no {SHARE} is used.")
        found.warnings += _at_odds(shares, given)
    if not faults and not (lacking and nation):
        return [row for row in rows if row.measure != SHARE or row.province in lacking]

    made: dict[str, list[Row]] = {}
    if not faults and not any(row.measure in (SHARE, "population") for row in found.refused):
        chosen = _of_one_source(shares, lacking)
        faults = _faults(chosen, nation)
        if not faults:
            made = _divided(nation, given, chosen, found)
    found.faults += faults
    if not made:  # the cause is reported, so these need not be told that they have no population
        found.refused += [row._replace(measure="population") for row in shares]
    table = []
    for row in rows:
        table += made.pop(row.province, [])
        if row.measure != SHARE:
            table.append(row)
    return table


def _at_odds(shares: Sequence[Row], given: _ByPlace) -> Iterator[str]:
    """One name can stand for different areas in two sources, as after a province was split."""
    adults = {name: sum(_people(rows, sex) for sex in SEXES) for name, rows in given.items()}
    total = sum(adults.values())
    for row in shares:
        own = adults[row.province] / total
        is_far = not own / _MOST_MISMATCH < row.estimate < own * _MOST_MISMATCH
        if is_far and abs(row.estimate - own) > _MOST_ROUNDING:
            yield (
                f"{row.place}: {quoted(row.province)} has {row.estimate:.0%} of the nation by its "
                f"{SHARE}, but {own:.0%} of the table's population. Check that the sources mean "
                "the same areas, and that none is missing."
            )
            return


def _of_one_source(shares: Sequence[Row], lacking: set[str]) -> list[Row]:
    """The first of the sources that have most of these provinces."""
    by_source: dict[str, list[Row]] = {}
    for row in shares:
        by_source.setdefault(row.source, []).append(row)
    return max(by_source.values(), key=lambda rows: len(lacking & {row.province for row in rows}))


def _faults(shares: list[Row], nation: dict[str, Row]) -> list[str]:
    faults = []
    first: _ByPlace = {}
    for row in shares:
        twin = first.setdefault(row.province, {}).setdefault(row.group, row)
        if twin is not row:
            faults.append(f"{row.place}: duplicates {twin.place}. Keep one.")
        elif row.estimate == 0:
            faults.append(f"{row.place}: {SHARE} is 0. Give more digits, or remove the province.")
    groups = {row.group for row in shares}
    for group in ("all",) if "all" in groups and not groups.issuperset(SEXES) else SEXES:
        values = [rows[group].estimate for rows in first.values() if group in rows]
        if absent := [quoted(name) for name, rows in first.items() if group not in rows]:
            faults.append(
                f"{shares[0].place}: there is no {SHARE} of '{group}' in {listed(absent)}. Give "
                "every province one for 'all', or for both 'men' and 'women'."
            )
        elif abs(sum(values) - 1) > min(max(ROUNDING, 0.005 * len(values)), _MOST_ROUNDING) + 1e-9:
            faults.append(
                f"{shares[0].place}: the rows of {SHARE} for '{group}' sum to {sum(values):.4g}, "
                "and must sum to 1. Give every province of the nation, or else give each province "
                "its own 'population'."
            )
    if len(nation) == 1 and (row := next(iter(nation.values()))).group != "all":
        faults.append(
            f"{row.place}: the nation has a population of {row.group} but not of "
            f"{OTHER_SEX[row.group]}. Add that row."
        )
    return faults


def _people(rows: dict[str, Row], sex: str) -> float:
    """As `Inputs.population` has it."""
    if sex in rows or "all" not in rows:
        return rows[sex].estimate if sex in rows else 0
    other = rows.get(OTHER_SEX[sex])
    return rows["all"].estimate - other.estimate if other else rows["all"].estimate / 2


def _divided(
    nation: dict[str, Row], given: _ByPlace, shares: list[Row], found: Parsed
) -> dict[str, list[Row]]:
    by_sex = {row.group for row in shares}.issuperset(SEXES)
    whole = next(iter(nation.values()))
    own = [quoted(name) for name, rows in given.items() if rows]
    source = f"{whole.source or 'National population'}, divided as in {shares[0].source or SHARE}"
    made: dict[str, list[Row]] = {}
    for sex in SEXES:
        used = [row for row in shares if row.group == (sex if by_sex else "all")]
        lacking = [row for row in used if not given[row.province]]
        weight = sum(row.estimate for row in lacking)
        left = _people(nation, sex) - sum(_people(rows, sex) for rows in given.values())
        expected = _people(nation, sex) * weight
        if not expected / _MOST_MISMATCH < left < expected * _MOST_MISMATCH:
            found.faults.append(
                f"{whole.place}: the populations of {listed(own)} leave {left:,.0f} of the "
                f"nation's {sex} for {listed(quoted(row.province) for row in lacking)}, whose "
                f"shares imply {expected:,.0f}. Check the names, or give each its own population."
            )
            return {}
        for row in lacking:
            people = left * row.estimate / weight
            made.setdefault(row.province, []).append(
                Row(row.province, "population", sex, people, nan, nan, nan, nan, source, row.place)
            )
    less = f", less that of {listed(own)}," if own else ""
    even = " It is split evenly between men and women." if list(nation) == ["all"] else ""
    found.remarks.append(
        f"The national population of {named([whole])}{less} is divided among "
        f"{listed(map(quoted, made))} by the {SHARE} rows of {named(shares)}.{even} The results "
        "are taken as known. If you have the provinces' own populations, add them."
    )
    return made

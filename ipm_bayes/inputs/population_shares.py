"""The nation's population, divided among provinces by a survey's `population_share` rows."""

from collections.abc import Iterator, Sequence
from math import nan

from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs.faults import sexes_at_odds, without_duplicates
from ipm_bayes.inputs.parsing import Parsed
from ipm_bayes.inputs.provinces import ROUNDING, adults, adults_by_province, population_rows
from ipm_bayes.inputs.repeats import by_source, named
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
    if shares and not lacking:
        found.remarks.append(f"The provinces have their own populations, so no {SHARE} is used.")
        found.warnings += _at_odds(shares, adults_by_province(rows))
    if not (lacking and nation):
        return [row for row in rows if row.measure != SHARE or row.province in lacking]

    made: dict[str, list[Row]] = {}
    if not any(row.measure in (SHARE, "population") for row in found.refused):
        # The first of the sources that have most of these provinces
        chosen = max(by_source(shares), key=lambda own: len(lacking & {r.province for r in own}))
        faults = [*_faults(chosen), *(sexes_at_odds(NATIONAL, nation) if len(nation) == 1 else ())]
        found.faults += faults
        made = {} if faults else _divided(nation, given, chosen, found)
    if not made:  # the cause is reported, so these need not be told that they have no population
        found.refused += [row._replace(measure="population") for row in shares]
    table = []
    for row in rows:
        table += made.pop(row.province, [])
        if row.measure != SHARE:
            table.append(row)
    return table


def _at_odds(shares: Sequence[Row], sizes: dict[str, float]) -> Iterator[str]:
    """One name can stand for different areas in two sources, as after a province was split."""
    for row in shares if all(sizes.values()) else ():
        own = sizes[row.province] / sizes[NATIONAL]
        is_far = not own / _MOST_MISMATCH < row.estimate < own * _MOST_MISMATCH
        if is_far and abs(row.estimate - own) > _MOST_ROUNDING:
            yield (
                f"{row.place}: {quoted(row.province)} has {row.estimate:.0%} of the nation by its "
                f"{SHARE}, but {own:.0%} of the table's population. Check that the sources mean "
                "the same areas, and that none is missing."
            )
            return


def _faults(shares: list[Row]) -> Iterator[str]:
    shares, duplicates = without_duplicates(shares)
    yield from duplicates
    for row in shares:
        if row.estimate == 0:
            yield f"{row.place}: {SHARE} is 0. Give more digits, or remove the province."
    groups, names = {row.group for row in shares}, dict.fromkeys(row.province for row in shares)
    for group in ("all",) if "all" in groups and not groups.issuperset(SEXES) else SEXES:
        values = {row.province: row.estimate for row in shares if row.group == group}
        total, slack = sum(values.values()), min(max(ROUNDING, 0.005 * len(values)), _MOST_ROUNDING)
        if absent := [quoted(name) for name in names if name not in values]:
            yield (
                f"{shares[0].place}: there is no {SHARE} of '{group}' in {listed(absent)}. Give "
                "every province one for 'all', or for both 'men' and 'women'."
            )
        elif abs(total - 1) > slack + 1e-9:
            yield (
                f"{shares[0].place}: the rows of {SHARE} for '{group}' sum to {total:.4g}, and "
                "must sum to 1. Give every province of the nation, or else give each province "
                "its own 'population'."
            )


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
        left = adults(nation, sex) - sum(adults(rows, sex) for rows in given.values())
        expected = adults(nation, sex) * weight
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

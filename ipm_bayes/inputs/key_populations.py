"""Key populations that are given as numbers of people, made into shares of their sex."""

from collections.abc import Sequence
from math import nan

from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import NATIONAL, OTHER_SEX, SEXES, is_key_population, share_base
from ipm_bayes.inputs.provinces import population_rows
from ipm_bayes.inputs.table import Row

_HEAD_COUNT = "head count"  # in place of `population`, until the adults are known


def set_counts_apart(rows: Sequence[Row]) -> list[Row]:
    """So that nothing takes a key population for a province's adults."""
    return [
        row._replace(measure=_HEAD_COUNT)
        if row.measure == "population" and is_key_population(row.group)
        else row
        for row in rows
    ]


def counts_as_shares(rows: Sequence[Row], messages: Messages) -> list[Row]:
    if not any(row.measure == _HEAD_COUNT for row in rows):
        return list(rows)
    adults = {name: _by_sex(given) for name, given in population_rows(rows).items()}
    provinces = [sizes for name, sizes in adults.items() if name != NATIONAL]
    if not adults.get(NATIONAL, {}).get("all"):
        adults[NATIONAL] = {
            whom: sum(sizes[whom] for sizes in provinces) for whom in (*SEXES, "all")
        }
    shares, groups = [], {}
    for row in rows:
        if row.measure == _HEAD_COUNT:
            whom = str(share_base(row.group))
            size = adults[row.province][whom]
            if size <= 0:
                row = row._replace(
                    measure="share", estimate=0.0, lower=nan, upper=nan
                )  # refused later
            elif max(row.estimate, row.upper) >= size:
                messages.faults.append(
                    f"{row.place}: {max(row.estimate, row.upper):,.0f} in '{row.group}' are more than the {size:,.0f} "
                    f"{whom if whom in SEXES else 'adults'} of {quoted(row.province)}. Give both as numbers of people."
                )
                continue
            else:
                row = _share(row, size)
                groups[row.group] = None
        shares.append(row)
    if groups:
        messages.remarks.append(
            f"The numbers of {listed(groups)} are divided by the population of their sex, to give shares."
        )
    return shares


def _share(row: Row, adults: float) -> Row:
    lower, upper = row.lower, row.upper
    if lower == 0 or (row.has_bounds and lower == upper):
        lower, upper = (row.estimate**2 / upper, upper) if upper > row.estimate else (nan, nan)
    return row._replace(
        measure="share",
        estimate=row.estimate / adults,
        n=nan,
        lower=lower / adults,
        upper=upper / adults,
    )


def _by_sex(given: dict[str, Row]) -> dict[str, float]:
    sizes = {group: row.estimate for group, row in given.items()}
    both = sizes.get("all", 0.0)
    by_sex = {sex: sizes.get(sex, both - sizes.get(OTHER_SEX[sex], both / 2)) for sex in SEXES}
    return by_sex | {"all": sum(by_sex.values())}

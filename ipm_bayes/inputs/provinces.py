"""Provinces: one spelling for each, and a population for each."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import islice

from ipm_bayes.errors import MOST_FAULTS, InputError
from ipm_bayes.files.limits import MOST_PROVINCES
from ipm_bayes.files.words import listed, quoted, squeezed
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs.rows import Row
from ipm_bayes.inputs.vocabulary import means_national

_ROUNDING = 0.01


def require_few(provinces: int) -> None:
    if provinces > MOST_PROVINCES:
        raise InputError(
            f"The input names {provinces:,} provinces, and the limit is {MOST_PROVINCES:,}. "
            "Use larger areas, or fit each country by itself."
        )


def spellings(rows: Sequence[Row]) -> dict[str, str]:
    """The one name for each way that a province was written.

    Case never tells provinces apart. Accents and punctuation do only where each spelling has
    its own population.
    """
    names = dict.fromkeys(row.province for row in rows)
    first: dict[str, str] = {}
    name_of = {
        name: NATIONAL if means_national(name) else first.setdefault(name.casefold(), name)
        for name in names
    }
    require_few(len(first))
    peopled = {name_of[row.province] for row in rows if row.measure == "population"}
    alike: dict[str, list[str]] = {}
    for name in peopled:
        alike.setdefault(squeezed(name), []).append(name)
    for written, name in name_of.items():
        matches = alike.get(squeezed(name), [])
        if name not in peopled and len(matches) == 1 and squeezed(name):
            name_of[written] = matches[0]
    return name_of


def _populations(rows: Sequence[Row]) -> dict[str, dict[str, Row]]:
    given: dict[str, dict[str, Row]] = {row.province: {} for row in rows}
    for row in rows:
        if row.measure == "population":
            given[row.province].setdefault(row.group, row)
    return given


def population_faults(rows: Sequence[Row], unsound: Sequence[Row]) -> Iterator[str]:
    """`unsound` rows have been refused already; a population among them is not called absent."""
    excused = {row.province for row in unsound if row.measure in ("population", "")}
    given = _populations(rows)
    if given.pop(NATIONAL, None) is not None and not given and not unsound:
        yield (
            f"{rows[0].place}: every row is for '{NATIONAL}', which means all provinces together. "
            "To fit a country as a whole, write its name as the province."
        )
    first_row = {row.province: row for row in reversed(rows)}
    peopled = [name for name, groups in given.items() if groups]
    absent = (name for name, groups in given.items() if not groups and name not in excused)
    for name in islice(absent, MOST_FAULTS + 1):
        cure = "Add 'population' rows for its 'men' and 'women' aged 15 to 49."
        by_key = {other.casefold()[:60]: other for other in (*peopled, NATIONAL)}
        if near := get_close_matches(name.casefold()[:60], by_key, n=1):
            cure = f"Did you mean {quoted(by_key[near[0]])}? If not, a{cure[1:]}"
        elif peopled:
            cure += f" If it means all provinces together, write '{NATIONAL}'."
        yield f"{first_row[name].place}: the province {quoted(name)} has no population. {cure}"
    for name in peopled:
        if name not in excused:
            yield from _sexes_at_odds(name, given[name])


def _sexes_at_odds(name: str, given: dict[str, Row]) -> Iterator[str]:
    sexes = [given[sex] for sex in SEXES if sex in given]
    both = sum(row.estimate for row in sexes)
    if "all" not in given:
        if len(sexes) == 1:
            other = SEXES[sexes[0].group == SEXES[0]]
            yield (
                f"{sexes[0].place}: {quoted(name)} has a population of {sexes[0].group} but "
                f"not of {other}. Add that row."
            )
        return
    total = given["all"]
    if (len(sexes) == 2 and abs(both / total.estimate - 1) > _ROUNDING) or (
        len(sexes) == 1 and both >= total.estimate
    ):
        yield (
            f"{total.place}: the population of {quoted(name)} is {total.estimate:,.0f}, but its "
            f"{listed(row.group for row in sexes)} number {both:,.0f}. Correct or remove a row."
        )


def _adults(given: dict[str, Row]) -> float:
    if all(sex in given for sex in SEXES):
        return sum(given[sex].estimate for sex in SEXES)
    return given["all"].estimate if "all" in given else 0


def _adults_by_province(rows: Sequence[Row]) -> dict[str, float]:
    return {name: _adults(given) for name, given in _populations(rows).items() if name != NATIONAL}


def infections_past_population(rows: Sequence[Row]) -> Iterator[str]:
    adults = _adults_by_province(rows)
    adults[NATIONAL] = sum(adults.values()) if all(adults.values()) else 0
    for row in rows:
        if row.measure == "new_infections" and 0 < adults[row.province] < row.estimate:
            yield (
                f"{row.place}: {row.estimate:,.0f} new infections are more than the "
                f"{adults[row.province]:,.0f} adults there. Give both as numbers of people."
            )


def population_warnings(rows: Sequence[Row]) -> Iterator[str]:
    adults = _adults_by_province(rows)
    total = sum(adults.values())
    stated = _adults(_populations(rows).get(NATIONAL, {}))
    if stated and abs(total / stated - 1) > 2 * _ROUNDING:
        yield (
            f"The provinces hold {total:,.0f} adults, but the national population is given as "
            f"{stated:,.0f}. National rows are taken to describe just these provinces: "
            "check that none is missing."
        )
    for name, size in adults.items():
        if len(adults) > 2 and abs(size / (total - size) - 1) < _ROUNDING / 10:
            yield (
                f"{quoted(name)} has as many adults as all other provinces together. If it is "
                f"their total, write '{NATIONAL}', or everyone is counted twice."
            )


def population_remarks(rows: Sequence[Row]) -> Iterator[str]:
    given = _populations(rows)
    if even := [name for name in given if list(given[name]) == ["all"] and name != NATIONAL]:
        yield f"The population of {listed(even)} is split evenly between men and women."

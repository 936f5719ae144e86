"""Provinces: how many there may be, one spelling for each, and who lives in each."""

from collections.abc import Sequence

from ipm_bayes.errors import InputError
from ipm_bayes.files.words import squeezed
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import means_national

MOST_PROVINCES = 2_000
ROUNDING = 0.01  # how far, as a fraction, rounded populations can miss their total
SPECTRUM_CURE = (
    "If one place has two names, run `ipm-bayes spectrum` again with --rename OLD=NEW. If the "
    f"areas differ, but its files cover the nation, run it with --province {NATIONAL}."
)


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


def population_rows(rows: Sequence[Row]) -> dict[str, dict[str, Row]]:
    """Each province's rows of population, by group."""
    given: dict[str, dict[str, Row]] = {row.province: {} for row in rows}
    for row in rows:
        if row.measure == "population":
            given[row.province].setdefault(row.group, row)
    return given


def _adults(given: dict[str, Row]) -> float:
    if all(sex in given for sex in SEXES):
        return sum(given[sex].estimate for sex in SEXES)
    return given["all"].estimate if "all" in given else 0


def adults_by_province(rows: Sequence[Row]) -> dict[str, float]:
    """0 where the rows do not say. `national` is here too, if any row is for it."""
    return {name: _adults(given) for name, given in population_rows(rows).items()}

"""Rows for any ages, sorted into those for ages 15 to 49 and narrower bands, or else left out."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from math import copysign, hypot, isclose, isnan, nan

from ipm_bayes._packaged import data_path
from ipm_bayes.files.words import listed
from ipm_bayes.groups import SEXES, is_key_population
from ipm_bayes.inputs.parsing import Parsed
from ipm_bayes.inputs.provinces import ROUNDING
from ipm_bayes.inputs.table import ADULTS, BOUNDS_IN_ERRORS, Row, ages_in_words, scale_of
from ipm_bayes.inputs.vocabulary import COUNTS

_FIRST, _LAST = ADULTS
_STUDIED = (20, 35)  # assumed: a study of a key population that spans these ages stands for it all
_ASSUMED_VARIANCE = 1 / 25  # of the logit of a fraction that has neither a sample nor bounds


def sort_by_age(found: Parsed) -> list[Row]:
    """Leave only rows for ages 15 to 49, and return the bands."""
    if all(row.ages == ADULTS for row in found.rows):
        return []
    alike: dict[object, list[Row]] = defaultdict(list)
    for row in found.rows:
        alike[row[:3], row.source, row.years].append(row)
    people = {(*r[:3:2], r.ages): r.estimate for r in found.rows if r.is_of_adults}
    used: dict[str, Row] = {}  # by the place of the row that it replaces
    bands, said, lost = list[Row](), defaultdict(list), defaultdict(list)
    for rows in alike.values():
        own = _finest(rows)
        whole, how = _for_adults(rows, own, people)
        bands += _in_fives(own)
        if whole and whole.is_of_adults and not _fits(own, whole):
            found.faults.append(
                f"{whole.place}: it gives {whole.estimate:,.0f} people aged 15 to 49, but its bands "
                f"add up to {_added(own).estimate:,.0f}. Correct or remove one of them."
            )
        used |= {f"{whole.place}{whole[:3]}": whole} if whole and how else {}
        if whole is None:
            lost[rows[0].file, rows[0].measure, bool(own)] += rows
        elif how:
            said[whole.file, whole.measure, how].append(whole)
    given = {(row.file, *row[:3]) for row in (*found.rows, *used.values()) if row.ages == ADULTS}
    others = [row for row in found.rows if row.ages[0] < _FIRST or row.ages[1] > _LAST]
    found.rows = [
        made
        for row in found.rows
        if (made := row if row.ages == ADULTS else used.pop(f"{row.place}{row[:3]}", None))
    ]
    found.remarks += [f"{file}: its {measure} {how}" for file, measure, how in said]
    found.remarks += dict.fromkeys(
        f"{row.file}: left out {row.measure} at ages under 15 or over 49, which the model lacks."
        for row in others
        if (row.file, *row[:3]) in given
        and (row.file, row.measure) not in {key[:2] for key in said}
    )
    for (file, _, has_bands), rows in lost.items():
        if not file.startswith("Inputs"):  # which have said so
            _tell_of_lost(rows, has_bands, any(key[0] == file for key in given), found)
    return bands


def _tell_of_lost(rows: list[Row], has_bands: bool, gives_others: bool, found: Parsed) -> None:
    first, ages = rows[0], listed(map(ages_in_words, sorted({row.ages for row in rows})), 9)
    weights = "" if first.measure in COUNTS else ", each with its sample size"
    sentence = (
        f"{first.place}: {first.measure} for ages {ages} is left out of the fit"
        f"{', but kept by age' * has_bands}. The fit needs ages 15 to 49, or bands that make them "
        f"up{weights}."
    )
    if first.is_of_adults and not gives_others:
        found.faults.append(sentence)
        found.refused += rows
    else:
        is_ours = first.place not in found.titles
        found.leave_out(sentence, rows, is_warning=is_ours or not gives_others)


def _width(rows: Sequence[Row]) -> int:
    return sum(row.ages[1] - row.ages[0] + 1 for row in rows)


def _fits(bands: list[Row], whole: Row) -> bool:
    return _width(bands) < _width([whole]) or isclose(
        _added(bands).estimate, whole.estimate, rel_tol=ROUNDING
    )


def _finest(rows: list[Row]) -> list[Row]:
    """The bands that cover most of ages 15 to 49 with no overlap, and of those the narrowest."""
    if is_key_population(rows[0].group):  # which has few people outside those ages
        rows = [
            row._replace(ages=(max(row.ages[0], _FIRST), min(row.ages[1], _LAST))) for row in rows
        ]
    ending = defaultdict(list)
    for row in rows:
        if _FIRST <= row.ages[0] <= row.ages[1] and row.ages != ADULTS and not _is_studied(row):
            ending[row.ages[1]].append(row)
    best: dict[int, list[Row]] = {_FIRST - 1: []}
    for age in range(_FIRST, _LAST + 1):
        ways = ([*best[row.ages[0] - 1], row] for row in ending[age])
        best[age] = max([best[age - 1], *ways], key=lambda bands: (_width(bands), len(bands)))
    return best[_LAST]


def _is_studied(row: Row) -> bool:
    return (
        is_key_population(row.group) and row.ages[0] <= _STUDIED[0] and row.ages[1] >= _STUDIED[1]
    )


def _in_fives(bands: list[Row]) -> list[Row]:
    fives = defaultdict(list)
    for row in bands:
        fives[row.ages[0] // 5].append(row)
    return [
        row
        for rows in fives.values()
        for row in ([_added(rows)] if rows[0].measure in COUNTS and _width(rows) == 5 else rows)
    ]


def _for_adults(rows: list[Row], bands: list[Row], people: dict) -> tuple[Row | None, str]:
    """The row for ages 15 to 49, and how it was made unless it was given."""
    by_ages = {row.ages: row for row in rows}
    if ADULTS in by_ages:
        return by_ages[ADULTS], ""
    if studied := max(filter(_is_studied, rows), key=lambda row: _width([row]), default=None):
        return studied._replace(ages=ADULTS), "in a key population stands for ages 15 to 49."
    if _width(bands) == _LAST - _FIRST + 1:
        if rows[0].measure in COUNTS:
            return _added(bands), "is added up over the bands from 15 to 49."
        if pooled := _pooled(bands, people):
            return pooled, "is the weighted mean of the bands from 15 to 49."
    for ages in sorted(by_ages):
        if shift := _shifts().get((*rows[0][1:3], ages)):
            how = (
                f"is converted from ages {ages_in_words(ages)} to 15 to 49, with some uncertainty."
            )
            return _converted(by_ages[ages], *shift), how
    return None, ""


def _added(bands: list[Row], weights: Sequence[float] = ()) -> Row:
    """Bounds are added too, since the bands of one model or survey err together."""
    pairs = list(zip(bands, weights or [1] * len(bands), strict=True))
    sums = {
        name: round(sum(weight * getattr(row, name) for row, weight in pairs), 12)
        for name in ("estimate", "lower", "upper")
    }
    return bands[0]._replace(ages=(bands[0].ages[0], bands[-1].ages[1]), **sums)


def _pooled(bands: list[Row], people: dict) -> Row | None:
    """Weighted by population where that is the denominator, and otherwise by the samples."""
    province, measure, group = bands[0][:3]
    sex = group.rpartition("_")[2] if measure == "share" else group
    sizes = [people.get((province, sex, row.ages), nan) for row in bands]
    if measure == "art_coverage" or sex not in ("all", *SEXES) or isnan(sum(sizes)):
        sizes = [row.n for row in bands]
    if measure == "years_active" or not sum(sizes) > 0:
        return None
    weights = [size / sum(sizes) for size in sizes]
    kish = 1 / sum(weight**2 / row.n for weight, row in zip(weights, bands, strict=True))
    return _added(bands, weights)._replace(n=round(kish, 6))


@cache
def _shifts() -> dict[object, tuple[float, float]]:
    lines = data_path("published", "age_shifts.csv").read_text(encoding="utf-8").splitlines()
    return {
        (measure, group, (_FIRST, int(last))): (float(shift), float(sd))
        for measure, group, last, shift, sd in csv.reader(lines[1:])
    }


def _converted(row: Row, shift: float, sd: float) -> Row:
    to, back = scale_of(row.measure)
    if not 0 < (value := row.estimate) < 1:
        return row._replace(ages=ADULTS)
    new, n = back(to(value) + shift), row.n
    if row.has_n or not row.has_bounds:
        variance = 1 / (n * value * (1 - value)) if row.has_n else _ASSUMED_VARIANCE
        n = 1 / (new * (1 - new) * (variance + sd**2))
    lower, upper = (
        back(to(new) + copysign(hypot(to(end) - to(value), BOUNDS_IN_ERRORS / 2 * sd), side))
        if 0 < end < 1
        else end
        for end, side in ((row.lower, -1), (row.upper, 1))
    )
    return row._replace(estimate=new, n=n, lower=lower, upper=upper, ages=ADULTS)

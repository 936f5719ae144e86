"""Figures that a table gives in parts: kinds of one marital status, and shares of a whole."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan, nan

from ipm_bayes.files.words import listed
from ipm_bayes.groups import NATIONAL, ROW_SETS, SEXES
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.measures import A_DISTRIBUTION
from ipm_bayes.inputs.parsing.objections import Kind, means
from ipm_bayes.inputs.parsing.values import Reading
from ipm_bayes.inputs.table import ADULTS, MOST_OF_A_SEX, Row, base_of, sample_size_of_bounds

_NEAR_ITS_SHARE = 0.1  # weighting moves a share less far than this from its part of the sample
_ROUNDING = 0.006

_Parts = frozenset[str]


def distributions(readings: Sequence[Reading]) -> Iterator[Entry]:
    """Those of a published table's figures that only divide people, as their sum of 100% shows."""
    alike = defaultdict(list)
    for reading in readings:
        row, entry = reading.row, reading.entry
        if row.measure == "prevalence" or entry.facts.what.may_be_a_count:
            sexes = frozenset(stratum.sex for stratum in ROW_SETS[row.group])
            alike[row.measure, entry.column, sexes, row.years].append(reading)
    for (measure, *_), column in alike.items():
        wholes = [r.row for r in column if r.row.group in ("all", *SEXES) and r.row.ages == ADULTS]
        totals = [row for row in wholes if row.province == NATIONAL]
        parts = [reading.row.estimate for reading in column if reading.row not in totals]
        is_everyone = len(parts) > 1 and abs(sum(parts) - 1) < _ROUNDING
        what = column[0].entry.facts.what
        if measure == "prevalence" and any(row.estimate == 1 for row in wholes):
            yield from (r.entry.with_objection("foreign", "", A_DISTRIBUTION) for r in readings)
        elif what.may_be_a_distribution and not totals and is_everyone:
            name = "HIV prevalence" if measure == "prevalence" else "coverage"
            cause = f"it sums to 100%, as a distribution does. If it is {name}, say "
            cause += means(what.words.text, f"{what.words.text}, {name}")
            yield from (reading.entry.with_objection("doubt", "", cause) for reading in column)


def _whole(entry: Entry) -> tuple[object, ...]:
    facts = entry.facts
    return entry.province.casefold(), entry.source, facts.group, facts.ages, facts.years


def _parts(reading: Reading) -> _Parts:
    return reading.entry.facts.whom.parts


def added_up(
    readings: Sequence[Reading], withheld: Sequence[Entry], left_out: list[Entry]
) -> Iterator[Reading]:
    """Parts that make up nothing whole go to `left_out`. The `withheld` have no estimate."""
    _use_whole_samples(readings)
    alike: dict[object, list[Reading]] = defaultdict(list)
    for reading in readings:
        key = (reading.row.measure, _whole(reading.entry)) if _parts(reading) else id(reading)
        alike[key].append(reading)
    absent: dict[object, set[str]] = defaultdict(set)
    for entry in withheld:
        absent[entry.facts.measure, _whole(entry)] |= entry.facts.whom.parts
    for subject, group in alike.items():
        if _parts(group[0]):
            beside = alike.get(("share", _whole(group[0].entry)), ())
            shares = {_parts(reading): reading.row.estimate for reading in beside}
            yield from _one_status(group, absent[subject], shares, left_out)
        else:
            yield from group


def _use_whole_samples(readings: Sequence[Reading]) -> None:
    """Beside each share, a report may print the number in that group and not the whole sample."""
    samples: dict[object, list[Reading]] = defaultdict(list)
    for reading in readings:
        row, is_published = reading.row, not reading.entry.setting.names
        is_a_part = _parts(reading) or (is_published and base_of(row.group) == "couples")
        if row.measure == "share" and row.has_n and is_a_part:
            samples[row.province, row.source, base_of(row.group), row.ages, row.years] += [reading]
    for sample in samples.values():
        every = set(map(_parts, sample))
        widest = [r for r in sample if not any(_parts(r) < parts for parts in every)]
        rows = [reading.row for reading in widest]
        share, size = sum(row.estimate for row in rows), sum(row.n for row in rows)
        is_by_group = share > MOST_OF_A_SEX and len({row.n for row in rows}) > 1
        misses = (abs(row.n / size - row.estimate / share) for row in rows)
        if share and (cases := sum(reading.cases for reading in widest)) > 0:
            size = round(cases / share, 0)
        elif not is_by_group or max(misses) > _NEAR_ITS_SHARE:
            continue
        for reading in sample:
            reading.row = reading.row._replace(n=size)
            reading.remarks.append("the numbers beside the shares are added, to give their sample.")


def _one_status(
    group: list[Reading], withheld: set[str], shares: dict[_Parts, float], left_out: list[Entry]
) -> Iterator[Reading]:
    _tell_unions_from_marriages(group)
    chosen: list[Reading] = []
    covered: set[str] = set()
    for reading in sorted(group, key=lambda reading: -len(_parts(reading))):
        if not _parts(reading) & covered:
            chosen.append(reading)
            covered |= _parts(reading)
        elif _parts(reading) in map(_parts, chosen):
            yield reading  # a duplicate, which is refused as one
        else:
            left_out.append(_left_out(reading, "other", "the table also gives the whole of it"))
    weights = [reading.people for reading in chosen]
    if any(map(isnan, weights)):
        weights = [shares.get(_parts(reading), nan) for reading in chosen]
    if cause := _why_not_whole(chosen, covered, withheld, weights):
        left_out += [_left_out(reading, "partial", cause) for reading in chosen]
        return
    rows = [reading.row for reading in chosen]
    remark = f"{listed(sorted(covered))} are put together."
    if rows[0].measure == "share":
        whole = _merged(chosen, sum(row.estimate for row in rows), min(map(_size, rows)), remark)
    else:
        total = sum(weight * row.estimate for weight, row in zip(weights, rows, strict=True))
        whole = _merged(chosen, total / (sum(weights) or 1), sum(map(_size, rows)), remark)
    if withheld - covered:
        whole.remarks.append("a part of this status has no figure, so the rest stands for it.")
    yield whole


def _tell_unions_from_marriages(group: list[Reading]) -> None:
    """`In union` usually includes the married, but cannot where it has no more people than they."""
    by_parts = {tuple(sorted(_parts(reading))): reading for reading in group}
    if set(by_parts) == {("married",), ("cohabiting", "married")}:
        married, union = by_parts["married",], by_parts["cohabiting", "married"]
        is_smaller = union.row.estimate < married.row.estimate
        if is_smaller if union.row.measure == "share" else union.people <= married.people:
            whom = union.entry.facts.whom._replace(parts=frozenset(["cohabiting"]))
            union.entry = union.entry.with_facts(whom=whom)


def _why_not_whole(
    chosen: list[Reading], covered: set[str], withheld: set[str], weights: list[float]
) -> str:
    measure, group = chosen[0].row.measure, chosen[0].row.group
    given = covered | withheld
    if covered == {"cohabiting"}:
        return f"it is only part of {group}. Add the married"
    if "previously" in group and "widowed" not in given:
        return f"it is only part of {group}. Add the widowed"
    if "previously" in group and not covered & {"divorced", "separated"}:
        return f"it is only part of {group}. Add the divorced or separated"
    if len(chosen) > 1 and measure not in ("share", "prevalence"):
        return f"only shares and prevalences can be put together. Give it for all {group}"
    if len(chosen) > 1 and measure == "prevalence" and any(map(isnan, weights)):
        return f"to put the parts of {group} together, each needs its number tested or its share"
    return ""


def _left_out(reading: Reading, kind: Kind, cause: str) -> Entry:
    text = next(words.text for words in reading.entry.setting.everything if words.has("status"))
    return reading.entry.with_objection(kind, text, cause)


def _size(row: Row) -> float:
    if row.has_n or not (0 < row.lower < row.upper < 1 and 0 < row.estimate < 1):
        return row.n
    return sample_size_of_bounds(row.estimate, row.lower, row.upper)


def _merged(readings: list[Reading], estimate: float, n: float, remark: str) -> Reading:
    if len(readings) == 1:
        return readings[0]
    row = readings[0].row._replace(estimate=round(estimate, 12), n=n, lower=nan, upper=nan)
    remarks = [*dict.fromkeys(text for each in readings for text in each.remarks), remark]
    return replace(readings[0], row=row, remarks=remarks)

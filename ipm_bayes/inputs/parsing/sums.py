"""Figures that a table gives in parts: bands of age, and kinds of one marital status."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.objections import Objection, Severity
from ipm_bayes.inputs.parsing.phrases import ADULTS
from ipm_bayes.inputs.parsing.values import Reading
from ipm_bayes.inputs.table import MOST_OF_A_SEX, Row, sample_size_of_bounds

_NEAR_ITS_SHARE = 0.1  # weighting moves a share less far than this from its part of the sample

_Parts = frozenset[str]


def _whole(entry: Entry) -> tuple[str, ...]:
    return entry.province.casefold(), entry.source, entry.quantity.group


def _parts(reading: Reading) -> _Parts:
    return reading.entry.quantity.parts


def added_up(
    readings: Sequence[Reading], withheld: Sequence[Entry], left_out: list[Entry]
) -> Iterator[Reading]:
    """Parts that make up nothing whole go to `left_out`. The `withheld` have no estimate."""
    _use_whole_samples(readings)
    alike: dict[object, list[Reading]] = defaultdict(list)
    for reading in readings:
        is_part = _parts(reading) or reading.entry.quantity.ages not in (None, ADULTS)
        alike[(reading.row.measure, _whole(reading.entry)) if is_part else id(reading)].append(
            reading
        )
    absent: dict[object, set[str]] = defaultdict(set)
    for entry in withheld:
        absent[entry.quantity.measure, _whole(entry)] |= entry.quantity.parts
    for key, group in alike.items():
        if _parts(group[0]):
            shares = {
                _parts(r): r.row.estimate for r in alike.get(("share", _whole(group[0].entry)), ())
            }
            yield from _one_status(group, absent[key], shares, left_out)
        else:
            total = sum(reading.row.estimate for reading in group)
            yield _merged(group, total, math.nan, "the bands of age from 15 to 49 are added up.")


def _use_whole_samples(readings: Sequence[Reading]) -> None:
    """Beside each share, a report may print the number in that group and not the whole sample."""
    samples = defaultdict(list)
    for reading in readings:
        if (row := reading.row).measure == "share" and _parts(reading) and row.has_n:
            samples[row.province, row.source, row.group.rpartition("_")[2]].append(reading)
    for sample in samples.values():
        every = set(map(_parts, sample))
        rows = [r.row for r in sample if not any(_parts(r) < parts for parts in every)]
        share, size = sum(row.estimate for row in rows), sum(row.n for row in rows)
        if share <= MOST_OF_A_SEX or len({row.n for row in rows}) == 1:
            continue
        if all(abs(row.n / size - row.estimate / share) < _NEAR_ITS_SHARE for row in rows):
            for reading in sample:
                reading.row = reading.row._replace(n=size)
                reading.said.remarks.append(
                    "the numbers beside the shares by marital status are those in each group, so "
                    "their sum is the sample size."
                )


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
            left_out.append(_left_out(reading, "remark", "the table also gives the whole of it"))
    weights = [reading.people for reading in chosen]
    if any(map(math.isnan, weights)):
        weights = [shares.get(_parts(reading), math.nan) for reading in chosen]
    if cause := _why_not_whole(chosen, covered, withheld, weights):
        left_out += [_left_out(reading, "warning", cause) for reading in chosen]
        return
    rows = [reading.row for reading in chosen]
    remark = (
        f"{listed(' or '.join(sorted(_parts(reading))) for reading in chosen)} are put together."
    )
    if rows[0].measure == "share":
        whole = _merged(chosen, sum(row.estimate for row in rows), min(map(_size, rows)), remark)
    else:
        total = sum(weight * row.estimate for weight, row in zip(weights, rows, strict=True))
        whole = _merged(chosen, total / (sum(weights) or 1), sum(map(_size, rows)), remark)
    if withheld - covered:
        whole.said.remarks.append(
            "a part of this marital status has no figure, so the rest stands for it."
        )
    yield whole


def _tell_unions_from_marriages(group: list[Reading]) -> None:
    """`In union` usually includes the married, but cannot where it has no more people than they."""
    by_parts = {tuple(sorted(_parts(reading))): reading for reading in group}
    if set(by_parts) == {("married",), ("cohabiting", "married")}:
        married, union = by_parts["married",], by_parts["cohabiting", "married"]
        is_share = union.row.measure == "share"
        if (
            union.row.estimate < married.row.estimate
            if is_share
            else union.people <= married.people
        ):
            union.entry.quantity = union.entry.quantity._replace(parts=frozenset(["cohabiting"]))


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
    if len(chosen) > 1 and measure == "prevalence" and any(map(math.isnan, weights)):
        return f"to put the parts of {group} together, each needs its number tested or its share"
    return ""


def _left_out(reading: Reading, severity: Severity, cause: str) -> Entry:
    text = next(words.text for words in reading.entry.setting.everything if words.has("status"))
    return reading.entry.with_objection(Objection(severity, text, cause))


def _size(row: Row) -> float:
    if row.has_n or not (0 < row.lower < row.upper < 1 and 0 < row.estimate < 1):
        return row.n
    return sample_size_of_bounds(row.estimate, row.lower, row.upper)


def _merged(readings: list[Reading], estimate: float, n: float, remark: str) -> Reading:
    if len(readings) == 1:
        return readings[0]
    row = readings[0].row._replace(
        estimate=round(estimate, 12), n=n, lower=math.nan, upper=math.nan
    )
    said = Messages(
        warnings=[text for reading in readings for text in reading.said.warnings],
        remarks=[*dict.fromkeys(text for r in readings for text in r.said.remarks), remark],
    )
    return replace(readings[0], row=row, said=said)

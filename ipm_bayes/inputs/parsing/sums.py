"""Figures that a table gives in parts: bands of age, and kinds of one marital status."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ipm_bayes.files.words import listed
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.phrases import ADULTS
from ipm_bayes.inputs.parsing.quantities import Problem
from ipm_bayes.inputs.parsing.values import Reading
from ipm_bayes.inputs.table import Row, sample_size_of_bounds

_NO_BOUNDS = {"lower": math.nan, "upper": math.nan}
_MOST_OF_A_SEX = 0.9
_NEAR_ITS_SHARE = 0.1  # weighting moves a share less far than this from its part of the sample


def added_up(
    readings: Sequence[Reading], withheld: Sequence[Entry], left_out: list[Entry]
) -> list[Reading]:
    """Parts that make up nothing whole go to `left_out`. `withheld` have no estimate."""
    _use_whole_samples(readings)
    alike: dict[object, list[Reading]] = defaultdict(list)
    for reading in readings:
        found = reading.entry.quantity
        is_part = found.parts or found.ages not in (None, ADULTS)
        alike[_key(reading.entry) if is_part else id(reading)].append(reading)
    absent = defaultdict(set)
    for entry in withheld:
        absent[_key(entry)] |= entry.quantity.parts
    shares = {
        (*_key(r.entry), r.entry.quantity.parts): r.row.estimate
        for r in readings
        if r.entry.quantity.parts
    }
    added = []
    for key, group in alike.items():
        if not group[0].entry.quantity.parts:
            added.append(_sum(group, "the bands of age that make up 15 to 49 are added."))
        else:
            added += _one_status(group, absent[key], shares, left_out)
    return added


def _key(entry: Entry) -> tuple[str, ...]:
    return entry.quantity.measure, entry.province.casefold(), entry.source, entry.quantity.group


def _use_whole_samples(readings: Sequence[Reading]) -> None:
    """Beside each share, a report may print the number in that group and not the whole sample."""
    samples = defaultdict(list)
    for reading in readings:
        if reading.row.measure == "share" and reading.entry.quantity.parts and reading.row.has_n:
            row = reading.row
            samples[row.province, row.source, row.group.rpartition("_")[2]].append(reading)
    for sample in samples.values():
        cells = [
            r
            for r in sample
            if not any(r.entry.quantity.parts < o.entry.quantity.parts for o in sample)
        ]
        share, size = (sum(getattr(r.row, name) for r in cells) for name in ("estimate", "n"))
        if (
            share > _MOST_OF_A_SEX
            and len({r.row.n for r in cells}) > 1
            and all(abs(r.row.n / size - r.row.estimate / share) < _NEAR_ITS_SHARE for r in cells)
        ):
            for reading in sample:
                reading.row = reading.row._replace(n=size)
                reading.remarks.append(
                    "the numbers beside the shares by marital status are those in each group, so their sum is the sample size."
                )


def _one_status(
    group: list[Reading],
    withheld: set[str],
    shares: dict[tuple[object, ...], float],
    left_out: list[Entry],
) -> Iterator[Reading]:
    chosen: list[Reading] = []
    covered: set[str] = set()
    for reading in sorted(group, key=lambda reading: -len(reading.entry.quantity.parts)):
        parts = reading.entry.quantity.parts
        if not parts & covered:
            chosen.append(reading)
            covered |= parts
        elif any(parts == other.entry.quantity.parts for other in chosen):
            yield reading  # a duplicate, which is refused as one
        else:
            left_out.append(
                _left_out(reading, "remark", "the table also gives the whole that it is part of")
            )
    first = chosen[0].row
    given = covered | withheld
    lacks = ""
    if "previously" in first.group and not (
        "widowed" in given and given & {"divorced", "separated"}
    ):
        lacks = "the widowed" if "widowed" not in given else "the divorced or separated"
    elif covered == {"cohabiting"}:
        lacks = "the married"
    weights = [_weight(reading, shares) for reading in chosen]
    if lacks:
        cause = f"it is only part of {first.group}. Add a row for {lacks}"
    elif len(chosen) > 1 and first.measure not in ("share", "prevalence"):
        cause = f"only shares and prevalences can be put together. Give it for all {first.group}"
    elif len(chosen) > 1 and first.measure == "prevalence" and any(map(math.isnan, weights)):
        cause = f"to put it together with the rest of {first.group}, each needs its number tested or its share"
    else:
        names = listed(" or ".join(sorted(reading.entry.quantity.parts)) for reading in chosen)
        remark = f"{names} are put together."
        whole = _sum(chosen, remark) if first.measure == "share" else _mean(chosen, weights, remark)
        if withheld - covered:
            whole.remarks.append(
                "a part of this marital status has no figure, so the rest stands for it."
            )
        yield whole
        return
    left_out += [_left_out(reading, "warning", cause) for reading in chosen]


def _left_out(reading: Reading, severity: str, cause: str) -> Entry:
    setting = reading.entry.setting
    text = next((words.text for part in setting for words in part if words.has("status")), "")
    return reading.entry.with_problem(Problem(severity, text, cause))  # type: ignore[arg-type]


def _size(row: Row) -> float:
    is_inside = 0 < row.lower < row.upper < 1 and 0 < row.estimate < 1
    return (
        row.n
        if row.has_n or not is_inside
        else sample_size_of_bounds(row.estimate, row.lower, row.upper)
    )


def _weight(reading: Reading, shares: dict[tuple[object, ...], float]) -> float:
    """Only counts of people are compared with one another, and only shares with shares."""
    if not math.isnan(reading.people):
        return reading.people
    return shares.get(("share", *_key(reading.entry)[1:], reading.entry.quantity.parts), math.nan)


def _merged(readings: list[Reading], remark: str, **values: float) -> Reading:
    if len(readings) == 1:
        return readings[0]
    row = readings[0].row._replace(
        **_NO_BOUNDS, **{name: float(f"{value:.12g}") for name, value in values.items()}
    )
    remarks = [text for reading in readings for text in reading.remarks]
    warnings = [text for reading in readings for text in reading.warnings]
    return replace(
        readings[0], row=row, remarks=[*dict.fromkeys(remarks), remark], warnings=warnings
    )


def _sum(readings: list[Reading], remark: str) -> Reading:
    if len(readings) == 1:
        return readings[0]
    size = (
        min(_size(reading.row) for reading in readings)
        if readings[0].row.measure == "share"
        else math.nan
    )
    return _merged(
        readings, remark, estimate=sum(reading.row.estimate for reading in readings), n=size
    )


def _mean(readings: list[Reading], weights: list[float], remark: str) -> Reading:
    if len(readings) == 1:
        return readings[0]
    estimate = sum(w * reading.row.estimate for w, reading in zip(weights, readings, strict=True))
    return _merged(
        readings,
        remark,
        estimate=estimate / (sum(weights) or 1),
        n=sum(_size(reading.row) for reading in readings),
    )

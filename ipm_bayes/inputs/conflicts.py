"""Rows that are sound alone, but not together."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import pandas as pd

from ipm_bayes.files.messages import once_each
from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import GROUP_SETS, SHARE_BASES
from ipm_bayes.inputs.multinomials import base_of, multinomials
from ipm_bayes.inputs.rows import Row

# Shares with their own samples or bounds need not add up exactly.
_SLACK_BETWEEN_SAMPLES = 0.05


def without_duplicates(rows: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """Each observation's first row, and a fault for each later one."""
    first: dict[object, Row] = {}
    faults = []
    for row in rows:
        is_fixed = row.measure == "population"
        key = (row.province, row.measure, GROUP_SETS[row.group], "" if is_fixed else row.source)
        if key not in first:
            first[key] = row
            continue
        cure = "Keep one." if is_fixed else "Keep one, or give each survey its own 'source'."
        faults.append(
            f"{row.place}: duplicates {first[key].place}, as both give {row.measure} of "
            f"'{row.group}' in {quoted(row.province)}. {cure}"
        )
    return list(first.values()), faults


def _multinomials_by_survey(rows: Sequence[Row]) -> list[list[list[Row]]]:
    surveys: dict[object, list[list[Row]]] = {}
    for indices in multinomials(pd.DataFrame(rows, columns=Row._fields)):
        row = rows[indices[0]]
        key = (row.province, base_of(row.group), row.source)
        surveys.setdefault(key, []).append([rows[index] for index in indices])
    return list(surveys.values())


def share_faults(rows: Sequence[Row]) -> Iterator[str]:
    for samples in _multinomials_by_survey(rows):
        faults = [fault for cells in samples for fault in _multinomial_faults(cells)]
        yield from faults
        cells = [row for sample in samples for row in sample]
        total = sum(row.estimate for row in cells)
        if not faults and total > 1 + _SLACK_BETWEEN_SAMPLES and not _overlap(cells):
            yield f"{_sum_in_words(cells)}, which is past 1. {_meaning(cells)}"
    yield from _key_population_faults(rows)


def _overlap(cells: list[Row]) -> tuple[Row, Row] | None:
    pairs = combinations(cells, 2)
    return next(((a, b) for a, b in pairs if GROUP_SETS[a.group] & GROUP_SETS[b.group]), None)


def _multinomial_faults(cells: list[Row]) -> Iterator[str]:
    if overlap := _overlap(cells):
        first, second = overlap
        yield (
            f"{second.place}: the share of '{second.group}' overlaps that of '{first.group}' "
            f"({first.place}), from the same sample. Keep groups that do not overlap."
        )
        return
    excess = sum(row.estimate for row in cells) - 1
    covered = frozenset().union(*(GROUP_SETS[row.group] for row in cells))
    if excess > _rounding(cells):
        yield f"{_sum_in_words(cells)}, which is past 1. {_meaning(cells)}"
    elif -excess > _rounding(cells) and covered == SHARE_BASES[str(base_of(cells[0].group))]:
        yield f"{_sum_in_words(cells)}, but cover everyone and so must sum to 1. {_meaning(cells)}"


def _rounding(cells: list[Row]) -> float:
    """How far the sum can be from 1 through rounding to the digits given."""
    whole_percents = all(abs(row.estimate - round(row.estimate, 2)) < 1e-9 for row in cells)
    return max(len(cells) * (0.005 if whole_percents else 0.0005), 0.002) + 1e-9


def _sum_in_words(cells: list[Row]) -> str:
    terms = listed((f"{row.group} {row.estimate:g}" for row in cells), most=9)
    total = sum(row.estimate for row in cells)
    return (
        f"{cells[0].place}: the shares in {quoted(cells[0].province)} ({terms}) sum to {total:.4g}"
    )


def _meaning(cells: list[Row]) -> str:
    base = str(base_of(cells[0].group))
    if base == "couples":
        return "Give each as a fraction of all couples."
    return (
        f"Give each as a fraction of all {base.removeprefix('general_')}, and count those with "
        "no sex in 12 months only as inactive."
    )


def _key_population_faults(rows: Sequence[Row]) -> Iterator[str]:
    largest: dict[tuple[str, str], dict[object, Row]] = {}
    for row in rows:
        base = base_of(row.group) if row.measure == "share" else None
        if base in ("men", "women", "all"):
            groups = largest.setdefault((row.province, str(base)), {})
            known = groups.setdefault(GROUP_SETS[row.group], row)
            groups[GROUP_SETS[row.group]] = max(known, row, key=lambda row: row.estimate)
    for groups in largest.values():
        cells = list(groups.values())
        if sum(row.estimate for row in cells) >= 1:
            yield (
                f"{_sum_in_words(cells)}, which leaves nobody outside key populations. "
                "If they are percentages, divide them by 100."
            )


def conflict_warnings(rows: Sequence[Row]) -> list[str]:
    slips = []
    for samples in _multinomials_by_survey(rows):
        sized = [sample[0] for sample in samples if sample[0].has_n]
        if len(sized) > 1:
            slip = (
                f"Shares from one source in {quoted(sized[0].province)} have different 'n' "
                f"({sized[0].group} {sized[0].n:g}, {sized[1].group} {sized[1].n:g}), so they "
                "count as separate samples. 'n' is the whole sample, not the number in the group."
            )
            slips.append(("n", slip))
    first: dict[object, Row] = {}
    for row in rows:
        if (row.has_n or row.has_bounds) and row.estimate > 0:
            twin = first.setdefault(repr(row[:7]), row)
            if twin is not row:
                slip = (
                    f"The sources {quoted(twin.source)} and {quoted(row.source)} give the same "
                    f"figures for {row.measure} of '{row.group}' in {quoted(row.province)}. "
                    "If they are one survey, remove a row, or it counts twice."
                )
                slips.append(("twice", slip))
    return once_each(slips)

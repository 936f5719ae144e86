"""Provinces that are no separate parts of one country: nested areas, years or countries.

Among many areas, some populations add up to another by chance. A sum counts only where the whole
table nests, or where it is so close in both sexes that chance is an unlikely cause.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ipm_bayes._packaged import data_path
from ipm_bayes.errors import InputError
from ipm_bayes.files.words import listed, quoted, squeezed
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs.parsing.objections import EACH_BY_ITSELF
from ipm_bayes.inputs.parsing.stated import ALL_AREAS
from ipm_bayes.inputs.provinces import ROUNDING, adults_by_province, population_rows
from ipm_bayes.inputs.table import Row

_LONGEST_RUN = 80
_MOST_SUMS = 60_000  # that one search tries
_FEW_AREAS = 7
_NEARBY = 0.25  # sums that miss by less than this fraction show how often chance comes close
# The most chance that we accept, for a sum that is exact in both sexes, and for one that is close
_CHANCE_IF_EXACT, _CHANCE_IF_CLOSE = 0.005, 0.0002
_CHANCE_IF_EXACT_AMONG_FEW = 0.05  # where round figures leave no better evidence to be had
_RESIDENCE = re.compile(r"(total|all|milieu|zone|meio)?(urba(n|in)[aeo]?|rurale?)(areas?|total)?")
_YEAR = re.compile(r"(?<!\d)(19[7-9]|20[0-5])\d([-/]\d+)?(?!\d)")
_IF_SEPARATE = "If they are separate parts of one country, say --level all."

Nest = tuple[Sequence[int], Sequence[int]]  # areas, and the others that hold the same people


def areas_to_drop(rows: Sequence[Row], level: int | None) -> set[str]:
    """At level 1, those that lie within others, and at any other level those that hold others."""
    if level == ALL_AREAS:
        return set()
    adults, given = adults_by_province(rows), population_rows(rows)
    names = [name for name, size in adults.items() if name != NATIONAL and size > 0]
    _require_one_time_and_country(names)
    if len(names) < 3:
        return set()
    by_sex = all(sex in given[name] for name in names for sex in SEXES)
    sizes = np.array(
        [[given[n][sex].estimate for sex in SEXES] if by_sex else [adults[n]] for n in names]
    )
    file = next(row.file for row in rows if row.is_of_adults)
    largest = int(sizes.sum(axis=1).argmax())
    if len(towns := [name for name in names if _RESIDENCE.fullmatch(squeezed(name))]) > 1:
        cure = " ".join(f'--means "{name}=other"' for name in towns)
        raise InputError(
            f"{file}: {listed(map(quoted, towns))} stand beside the provinces, whose people they "
            f"hold too, so everyone is counted twice. Leave them out, with {cure}."
        )
    if _agree(sizes[largest], sizes.sum(axis=0) - sizes[largest]):
        raise InputError(
            f"{file}: {quoted(names[largest])} has as many adults as all other provinces together, "
            "so everyone may be counted twice. If it is their total, say "
            f'--means "{names[largest]}={NATIONAL}". {_IF_SEPARATE}'
        )
    if not (nests := _whole_table(sizes) or _close_sum(sizes)):
        return set()
    if level is None:
        sums = (
            " is ".join(listed((quoted(names[at]) for at in side), 12) for side in nest)
            for nest in nests[:6]
        )
        raise InputError(
            f"{file}: some areas have as many adults as others together, so people may be counted "
            f"twice: {'; '.join(sums)}. Keep the wider areas with --level 1, or the finer ones "
            f"with --level 2. {_IF_SEPARATE}"
        )
    dropped = {names[at] for wholes, parts in nests for at in (parts if level == 1 else wholes)}
    return dropped | areas_to_drop([row for row in rows if row.province not in dropped], level)


def _require_one_time_and_country(names: list[str]) -> None:
    undated = Counter(squeezed(_YEAR.sub("", name)) for name in names)
    dated = [
        name for name in names if _YEAR.search(name) and undated[squeezed(_YEAR.sub("", name))] > 1
    ]
    known = data_path("published", "countries.txt").read_text(encoding="utf-8").replace("\n", ",")
    keys = set(map(squeezed, known.split(",")))
    countries = [name for name in names if squeezed(_YEAR.sub("", name)) in keys]
    for kind, found in (
        ("years", dated),
        ("countries", countries * (2 * len(countries) > len(names))),
    ):
        if len(found) > 1:
            raise InputError(
                f"The provinces {listed(map(quoted, found))} are named as {kind}, but would be "
                f"added up as one country in one year. {EACH_BY_ITSELF} {_IF_SEPARATE}"
            )


def _agree(whole: np.ndarray, parts: np.ndarray) -> np.ndarray:
    return (np.abs(parts - whole) <= ROUNDING * whole).all(axis=-1)


def _whole_table(sizes: np.ndarray) -> list[Nest]:
    """Regions that hold all the other areas between them, below any row for the country."""
    everything = list(range(len(sizes)))
    largest = int(sizes.sum(axis=1).argmax())
    orders = [everything]
    if _agree(2 * sizes[largest], sizes.sum(axis=0) - sizes[largest]):
        orders.append([at for at in everything if at != largest])
    for areas in orders:
        for order in (areas, areas[::-1]):
            if nests := _in_runs(sizes, order) or _in_blocks(sizes, order):
                return nests
        if len(areas) <= _FEW_AREAS and (nests := _in_any_order(sizes, areas)):
            return nests
    return []


def _run_length(sizes: np.ndarray, region: int, areas: list[int]) -> int:
    """How many of the first `areas` add up to the region, or 0."""
    sums = sizes[areas[:_LONGEST_RUN]].cumsum(axis=0)
    if not len(sums):
        return 0
    nearest = int(np.abs(sums - sizes[region]).sum(axis=1).argmin())
    return nearest + 1 if _agree(sizes[region], sums[nearest]) else 0


def _if_nested(nests: list[Nest]) -> list[Nest]:
    return nests if sum(len(parts) > 1 for _, parts in nests) > 1 else []


def _in_runs(sizes: np.ndarray, order: list[int]) -> list[Nest]:
    """Each region stands just above its districts."""
    nests: list[Nest] = []
    while order:
        region, *order = order
        if not (length := _run_length(sizes, region, order)):
            return []
        nests.append(([region], order[:length]))
        order = order[length:]
    return _if_nested(nests)


def _in_blocks(sizes: np.ndarray, order: list[int]) -> list[Nest]:
    """All regions come first, and then their districts in the same order."""
    sums = sizes[order].sum(axis=1).cumsum()
    count = int(np.abs(sums - sums[-1] / 2).argmin()) + 1
    nests: list[Nest] = []
    districts = order[count:]
    for region in order[:count]:
        if not (length := _run_length(sizes, region, districts)):
            return []
        nests.append(([region], districts[:length]))
        districts = districts[length:]
    return [] if districts else _if_nested(nests)


def _in_any_order(sizes: np.ndarray, areas: list[int]) -> list[Nest]:
    region, *others = sorted(areas, key=lambda at: -sizes[at].sum())
    for count in range(2, len(others) + 1):
        for parts in combinations(others, count):
            if _agree(sizes[region], sizes[list(parts)].sum(axis=0)):
                rest = [at for at in others if at not in parts]
                if not rest or (more := _in_any_order(sizes, rest)):
                    return [([region], parts), *(more if rest else [])]
    return []


def _close_sum(sizes: np.ndarray) -> list[Nest]:
    """The sum that chance explains least, if it explains it too little."""
    if 2 * len(np.unique(sizes, axis=0)) <= len(sizes):
        return []  # equal areas add up to one another in many ways
    is_whole = bool((sizes == sizes.round()).all())
    rounding = float(np.gcd.reduce(sizes.astype(np.int64), axis=None)) if is_whole else 1.0
    rounding = 10.0 ** math.floor(math.log10(max(rounding, 1)))
    if_exact = _CHANCE_IF_EXACT_AMONG_FEW if len(sizes) <= 2 * _FEW_AREAS else _CHANCE_IF_EXACT
    for search in (_halves(sizes), _runs(sizes), _few_parts(sizes)):
        misses, wholes = np.empty((0, sizes.shape[1])), np.empty((0, sizes.shape[1]))
        for areas, parts in search:
            whole = sizes[areas].sum(axis=1)
            total = sizes[parts].sum(axis=1) if parts.shape[1] else sizes.sum(axis=0) - whole
            near = np.abs((total - whole).sum(axis=1)) < _NEARBY * whole.sum(axis=1)
            if not near.any():
                continue
            areas, parts, whole, miss = areas[near], parts[near], whole[near], (total - whole)[near]
            misses, wholes = np.vstack([misses, miss]), np.vstack([wholes, whole])
            best = int((np.abs(miss) / whole).max(axis=1).argmin())
            most = _CHANCE_IF_CLOSE if miss[best].any() else if_exact
            is_close = _agree(whole[best], whole[best] + miss[best])
            if is_close and _chance(miss[best], rounding, misses, wholes) < most:
                rest = [at for at in range(len(sizes)) if at not in areas[best]]
                return [(list(areas[best]), list(parts[best]) or rest)]
    return []


def _chance(miss: np.ndarray, rounding: float, misses: np.ndarray, wholes: np.ndarray) -> float:
    """How often one of the sums that were tried would miss by so little."""
    reach = max(float(np.abs(miss).max()), rounding / 2)
    chances = np.minimum(1, misses.shape[1] * reach / (_NEARBY * wholes.sum(axis=1)))
    if misses.shape[1] == 2:
        # Sex ratios are alike everywhere, so the second sex agrees more easily than the first.
        men = wholes[:, 0] / wholes.sum(axis=1)
        apart = np.abs(misses[:, 0] - men * misses.sum(axis=1)) / wholes.sum(axis=1)
        spread = max(float(apart.mean()), 1e-12) * wholes.sum(axis=1)
        chances *= np.minimum(1, reach / (3 * spread))
    return float(chances.sum())


_Search = Iterator[tuple[np.ndarray, np.ndarray]]  # rows of areas, and of the parts to try for each


def _runs(sizes: np.ndarray) -> _Search:
    """An area beside its neighbours in the table."""
    count = len(sizes)
    for length in range(2, min(count - 1, 12)):
        first = np.arange(count - length)
        run = first[:, None] + np.arange(length)
        yield np.concatenate([first, first + length])[:, None], np.vstack([run + 1, run])


def _few_parts(sizes: np.ndarray) -> _Search:
    count = len(sizes)
    for length in range(2, count - 1):
        if count * math.comb(count, length) > _MOST_SUMS * 4:
            return
        parts = np.array(list(combinations(range(count), length)))
        areas, parts = np.repeat(np.arange(count), len(parts))[:, None], np.tile(parts, (count, 1))
        is_apart = (parts != areas).all(axis=1)
        yield areas[is_apart], parts[is_apart]


def _halves(sizes: np.ndarray) -> _Search:
    """A few of the largest areas against all the rest, which are left unlisted."""
    order = np.argsort(-sizes.sum(axis=1), kind="stable")
    for length in range(2, min(len(sizes) // 2 + 1, 30)):
        among = max(
            n
            for n in range(length, min(len(sizes), 3 * length + 2) + 1)
            if math.comb(n, length) <= _MOST_SUMS // 20
        )
        areas = order[np.array(list(combinations(range(among), length)))]
        yield areas, np.empty((len(areas), 0), dtype=int)

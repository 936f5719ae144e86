"""Areas that lie within other areas of the same table, so that their people are counted twice.

Among many areas, some populations add up to another by chance. A sum counts only where the whole
table nests, or where it is so close in both sexes that chance is an unlikely cause.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ipm_bayes.files.words import keyword, listed, quoted
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs.provinces import ROUNDING, adults_by_province, population_rows
from ipm_bayes.inputs.table import Row

_LONGEST_RUN = 80
_MOST_SUMS = 60_000  # that one search tries
_FEW_AREAS = 7
_NEARBY = 0.25  # sums that miss by less than this fraction show how often chance comes close
# The most chance that we accept, for a sum that is exact in both sexes, and for one that is close
_CHANCE_IF_EXACT, _CHANCE_IF_CLOSE = 0.005, 0.0002
_CHANCE_IF_EXACT_AMONG_FEW = 0.05  # where round figures leave no better evidence to be had
_TOWNS, _COUNTRYSIDE = ("urban", "urbain", "urbano", "urbana"), ("rural", "rurale")

Nest = tuple[Sequence[int], Sequence[int]]  # areas, and the others that hold the same people


def counted_twice(rows: Sequence[Row]) -> Iterator[str]:
    """A warning, if some of the table's areas add up to others."""
    adults, given = adults_by_province(rows), population_rows(rows)
    names = [name for name, size in adults.items() if name != NATIONAL and size > 0]
    if len(names) < 3:
        return
    by_sex = all(sex in given[name] for name in names for sex in SEXES)
    sizes = np.array(
        [
            [given[name][sex].estimate for sex in SEXES] if by_sex else [adults[name]]
            for name in names
        ]
    )
    if by_residence := _towns_and_countryside(names):
        yield (
            f"{listed(quoted(names[at]) for at in by_residence)} stand beside the provinces, whose "
            "people they hold too, so everyone is counted twice. Remove their rows."
        )
    elif (country := _country(sizes)) is not None:
        yield (
            f"{quoted(names[country])} has as many adults as all other provinces together. If it "
            f"is their total, write '{NATIONAL}', or everyone is counted twice."
        )
    elif nests := _whole_table(sizes) or _close_sum(sizes):
        sums = "; ".join(
            " is ".join(listed((quoted(names[at]) for at in side), 12) for side in nest)
            for nest in nests[:6]
        )
        yield (
            f"Some areas have as many adults as others together: {sums}. If those lie within them, "
            "their people are counted twice. Keep one level of areas, such as regions or districts."
        )


def _towns_and_countryside(names: list[str]) -> list[int]:
    def is_one_of(name: str, words: tuple[str, ...]) -> bool:
        rest = set(keyword(name).split("_")) - {
            "total",
            "all",
            "area",
            "areas",
            "milieu",
            "zone",
            "meio",
        }
        return len(rest) == 1 and rest <= set(words)

    found = [
        [at for at, name in enumerate(names) if is_one_of(name, words)]
        for words in (_TOWNS, _COUNTRYSIDE)
    ]
    return sorted(found[0] + found[1]) if all(found) else []


def _agree(whole: np.ndarray, parts: np.ndarray) -> np.ndarray:
    return (np.abs(parts - whole) <= ROUNDING * whole).all(axis=-1)


def _country(sizes: np.ndarray) -> int | None:
    largest = int(sizes.sum(axis=1).argmax())
    return largest if _agree(sizes[largest], sizes.sum(axis=0) - sizes[largest]) else None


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
    for search in (_runs(sizes), _few_parts(sizes), _halves(sizes)):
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

"""Running batches of couples on all cores."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ipm_bayes._progress import progress as with_bar
from ipm_bayes.couples.prep.arrays import (
    MONTHS,
    infectiousness_by_stage,
    model_of,
    plans_of,
    with_outside_shares,
)
from ipm_bayes.couples.prep.behaviour import blank_diary
from ipm_bayes.couples.prep.codes import Tally
from ipm_bayes.couples.prep.lifetimes import HISTORY_COLUMNS, follow_couples
from ipm_bayes.couples.prep.parameters import require_number
from ipm_bayes.couples.prep.risk import outside_shares
from ipm_bayes.couples.prep.scenarios import Scenario
from ipm_bayes.couples.prep.strategies import Strategy
from ipm_bayes.couples.prep.totals import Totals
from ipm_bayes.parallel.cores import usable_cores

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Enough for a Monte Carlo error that is itself good to 5%. Memory depends on this, not on couples.
BATCHES = 200
MOST_COUPLES = 100_000_000
MOST_CORES = 1024
_COUPLES_IN_A_TASK = 2_000


def key_of(seed: int) -> np.uint64:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


def in_threads(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], cores: int | None
) -> Iterator[Outcome]:
    """Outcomes in the order of the tasks. Threads, unlike Numba's own pool, survive a fork."""
    if cores is None:
        cores = usable_cores()
    require_number("cores", cores, 1, MOST_CORES, whole=True)
    yield from map(work, tasks[:1])  # compiles here, where Ctrl-C can stop it
    with ThreadPoolExecutor(int(cores)) as pool:
        try:
            yield from pool.map(work, tasks[1:])
        finally:
            pool.shutdown(cancel_futures=True)


def run(
    scenario: Scenario,
    strategies: Sequence[Strategy],
    draws: Sequence[dict[str, float]],
    couples: int,
    seed: int,
    cores: int | None,
    progress: bool,
) -> Totals:
    """Follow the same couples under each strategy and each draw of the calibrated parameters."""
    require_number("couples", couples, 2, MOST_COUPLES, whole=True)
    batches = min(BATCHES, int(couples))
    edges = np.arange(batches + 1) * int(couples) // batches
    model, by_stage, key = model_of(scenario), infectiousness_by_stage(scenario), key_of(seed)
    settings = [scenario.parameters | draw for draw in draws]
    shape = (len(strategies), len(Tally))
    no_histories = np.zeros((0, len(strategies), len(HISTORY_COLUMNS)))

    def follow(task: tuple[int, range]) -> np.ndarray:
        draw, span = task
        drawn = with_outside_shares(model, outside_shares(settings[draw]))
        plans = plans_of(strategies, by_stage, settings[draw])
        sums, diary = np.zeros((len(span), *shape)), blank_diary(MONTHS)
        for batch, totals in zip(span, sums, strict=True):
            first, last = edges[batch], edges[batch + 1]
            follow_couples(drawn, plans, key, first, last, diary, totals, no_histories)
        return sums

    step = max(1, _COUPLES_IN_A_TASK * batches // int(couples))
    spans = [range(start, min(start + step, batches)) for start in range(0, batches, step)]
    tasks = [(draw, span) for draw in range(len(draws)) for span in spans]
    by_batch, by_draw = np.zeros((batches, *shape)), np.zeros((len(draws), *shape))
    outcomes = in_threads(follow, tasks, cores)
    outcomes = iter(with_bar(outcomes, "Following couples", total=len(tasks), show=progress))
    for sums, (draw, span) in zip(outcomes, tasks, strict=True):
        by_batch[span.start : span.stop] += sums
        by_draw[draw] += sums.sum(axis=0)
    return Totals(by_batch, by_draw)

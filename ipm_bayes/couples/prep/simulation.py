"""Simulating couples under several strategies, in batches on all cores."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from ipm_bayes._progress import progress as with_bar
from ipm_bayes._seeds import settled_seed
from ipm_bayes.couples.prep import scenarios
from ipm_bayes.couples.prep.arrays import (
    MONTHS,
    infectiousness_by_stage,
    model_of,
    plans_of,
    with_population,
)
from ipm_bayes.couples.prep.calibration import Calibration
from ipm_bayes.couples.prep.chance import key_of
from ipm_bayes.couples.prep.codes import CD4_STAGES, NEVER, SOURCES, Tally
from ipm_bayes.couples.prep.couple import CIRCUMCISED_MAN, blank_diary
from ipm_bayes.couples.prep.lifetimes import HISTORY_COLUMNS, follow_couples
from ipm_bayes.couples.prep.measures import Totals
from ipm_bayes.couples.prep.results import Simulation
from ipm_bayes.couples.prep.risk import outside_shares
from ipm_bayes.couples.prep.scenarios import Scenario, joint_faults
from ipm_bayes.couples.prep.strategies import COMPARATOR, Strategy, checked_strategies
from ipm_bayes.couples.prep.tables import MOST_CORES, MOST_COUPLES, PARTNERS, require_number
from ipm_bayes.errors import InputError, issue_warnings
from ipm_bayes.parallel import usable_cores

COUPLES = 100_000
COUPLES_FOR_EACH_DRAW = 20_000
DRAWS = 100
_FEW_COUPLES = 1_000


# Enough for a Monte Carlo error that is itself good to 5%. Memory depends on this, not on couples.
_BATCHES = 200
_COUPLES_IN_A_TASK = 2_000


def simulate(
    scenario: Scenario | str = "trial",
    strategies: Iterable[Strategy] | None = None,
    *,
    couples: int | None = None,
    seed: int | None = None,
    calibration: Calibration | None = None,
    draws: int = DRAWS,
    cores: int | None = None,
    progress: bool = True,
) -> Simulation:
    """Simulate discordant couples for life, under each of several strategies of PrEP and ART.

    The same couples, with the same random numbers, are followed from diagnosis under every
    strategy. The first call compiles the simulation, and so takes longer.

    Args:
        scenario: A `Scenario`, or the name of one in `SCENARIOS`. The default is `"trial"`.
        strategies: A list of `Strategy` objects, with the comparator first. The default is 20:
            ART below a CD4 count of 200, 350 or 500 or at once, each with no PrEP and with the
            four ways of using it. Their comparator is ART below 200 with no PrEP.
        couples: How many couples to simulate. This sets only the precision, so do not lower it to
            the size of a programme. The default is 100,000, or 20,000 with a calibration.
        seed: A whole number that makes the run repeatable. By default a new one is drawn.
        calibration: The result of `calibrate`, if any. The couples are then run again for each of
            several posterior draws, whose values replace the scenario's.
        draws: How many of a calibration's draws to use. The default is 100.
        cores: How many cores to use, which does not change the result. The default is all.
        progress: Whether to show a progress bar. The default is true.

    Returns:
        A `Simulation`, whose methods give the tables of results.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> both = [prep.Strategy("immediate"), prep.Strategy("immediate", "always")]
        >>> result = prep.simulate("typical", both, couples=5000, seed=1)  # few, for speed
        >>> averted = result.strategies().set_index("strategy")["infections_averted"]
        >>> print(f"{averted['art_immediate+prep_always']:.1f} infections averted per couple")
        0.2 infections averted per couple
    """
    scenario, compared = scenarios.scenario(scenario), checked_strategies(strategies)
    seed = settled_seed(seed)
    drawn = [{}] if calibration is None else _posterior_draws(calibration, draws, scenario)
    if couples is None:
        couples = COUPLES if calibration is None else COUPLES_FOR_EACH_DRAW
    totals = _follow_in_batches(scenario, compared, drawn, couples, seed, cores, progress)
    if couples < _FEW_COUPLES:
        warning = (
            f"With {couples:g} couples, the estimates and their Monte Carlo errors are both "
            f"unreliable. Simulate {_FEW_COUPLES:,} or more, whatever the size of the programme."
        )
        issue_warnings([warning])
    return Simulation(scenario, compared, int(couples), seed, totals, tuple(drawn[0]))


def _posterior_draws(calibration: Calibration, count: int, scenario: Scenario) -> list[dict]:
    if not isinstance(calibration, Calibration):
        raise InputError(
            "calibration must be what calibrate() returns. To use a grid search, "
            "simulate its .scenario."
        )
    posterior = calibration.draws()
    require_number("draws", count, 2, len(posterior), whole=True)
    spread = np.linspace(0, len(posterior) - 1, int(count)).astype(int)
    drawn = posterior.iloc[spread].to_dict("records")
    for draw in drawn:
        for fault in joint_faults(scenario, **draw):
            raise InputError(f"A posterior draw is impossible in scenario {scenario.name}. {fault}")
    return drawn


def histories(
    scenario: Scenario | str = "trial",
    strategy: Strategy = COMPARATOR,
    *,
    couples: int = 1_000,
    seed: int | None = None,
) -> pd.DataFrame:
    """List what happens to each simulated couple under one strategy.

    Args:
        scenario: A `Scenario`, or the name of one in `SCENARIOS`. The default is `"trial"`.
        strategy: A `Strategy`. The default is ART below a CD4 count of 200, with no PrEP.
        couples: How many couples to simulate. The default is 1,000.
        seed: A whole number that makes the run repeatable. The same seed gives the same couples
            as in `simulate`. By default a new one is drawn.

    Returns:
        A DataFrame with a row for each couple. In the names of its columns, `positive` and
        `negative` are the partners as they were at diagnosis.

        - `negative_partner` (`man` or `woman`), `negative_age`, `positive_age`,
          `negative_is_circumcised`, `cd4_at_diagnosis` and `has_outside_partners` describe the
          couple.
        - `infection_month` is 0 for an infection during the first month. Its `source` is
          `linked` (the partner) or `unlinked` (outside).
        - `positive_art_start_month`, `positive_art_end_month` and `positive_death_month` count
          the months from diagnosis until the event. The negative partner has the same three.
        - `prep_years` is the time spent on PrEP.

        The month of an event that never happens is missing.

    Example:
        >>> couples = ipm.couples.prep.histories("typical", couples=1000, seed=1)
        >>> sorted(couples["source"].dropna().unique())
        ['linked', 'unlinked']
    """
    scenario, compared = scenarios.scenario(scenario), checked_strategies([strategy])
    require_number("couples", couples, 1, 5_000_000, whole=True)
    rows = np.zeros((int(couples), 1, len(HISTORY_COLUMNS)))
    plans = plans_of(compared, infectiousness_by_stage(scenario), scenario.parameters)
    key, unused = key_of(settled_seed(seed)), np.zeros((1, len(Tally)))
    follow_couples(model_of(scenario), plans, key, 0, len(rows), blank_diary(MONTHS), unused, rows)
    table = pd.DataFrame(np.where(rows < NEVER, rows, np.nan)[:, 0], columns=list(HISTORY_COLUMNS))
    for name, labels in (
        ("negative_partner", PARTNERS),
        ("cd4_at_diagnosis", CD4_STAGES),
        ("source", SOURCES),
    ):
        table[name] = pd.Categorical.from_codes(table[name].astype(int), labels)
    return table.assign(
        susceptibility=table["susceptibility"] == CIRCUMCISED_MAN,
        has_outside_partners=table["has_outside_partners"] == 1,
        source=table["source"].where(table["infection_month"].notna()),
    ).rename(columns={"susceptibility": "negative_is_circumcised"})


def _in_threads(work: Callable, tasks: Sequence, cores: int | None) -> Iterator[np.ndarray]:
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


def _follow_in_batches(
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
    batches = min(_BATCHES, int(couples))
    edges = np.arange(batches + 1) * int(couples) // batches
    model, by_stage, key = model_of(scenario), infectiousness_by_stage(scenario), key_of(seed)
    settings = [scenario.parameters | draw for draw in draws]
    shape = (len(strategies), len(Tally))
    no_histories = np.zeros((0, len(strategies), len(HISTORY_COLUMNS)))

    def follow(task: tuple[int, range]) -> np.ndarray:
        draw, span = task
        drawn = with_population(model, outside_share=np.array(outside_shares(settings[draw])))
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
    outcomes = _in_threads(follow, tasks, cores)
    outcomes = iter(with_bar(outcomes, "Following couples", total=len(tasks), show=progress))
    for sums, (draw, span) in zip(outcomes, tasks, strict=True):
        by_batch[span.start : span.stop] += sums
        by_draw[draw] += sums.sum(axis=0)
    return Totals(by_batch, by_draw)

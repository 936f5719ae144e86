"""Simulating couples under several strategies."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ipm_bayes._seeds import settled_seed
from ipm_bayes.couples.prep import scenarios
from ipm_bayes.couples.prep.arrays import MONTHS, infectiousness_by_stage, model_of, plans_of
from ipm_bayes.couples.prep.behaviour import blank_diary
from ipm_bayes.couples.prep.calibration import Calibration
from ipm_bayes.couples.prep.codes import CD4_STAGES, CIRCUMCISED_MAN, NEVER, SOURCES, Tally
from ipm_bayes.couples.prep.lifetimes import HISTORY_COLUMNS, follow_couples
from ipm_bayes.couples.prep.parameters import require_number
from ipm_bayes.couples.prep.results import Simulation
from ipm_bayes.couples.prep.running import key_of, run
from ipm_bayes.couples.prep.scenarios import Scenario, joint_faults
from ipm_bayes.couples.prep.strategies import COMPARATOR, Strategy, checked_strategies
from ipm_bayes.couples.prep.tables import PARTNERS
from ipm_bayes.errors import FitWarning, InputError

COUPLES = 100_000
COUPLES_FOR_EACH_DRAW = 20_000
DRAWS = 100
_FEW_COUPLES = 1_000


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
    """Follow the same couples from diagnosis until both have died, under each strategy.

    `strategies` starts with the comparator. The default is 20: ART below 200, 350 or 500 or at
    once, each with no PrEP and with the four ways of using it. With a `calibration`, the couples
    are run again for each of `draws` posterior draws, whose values replace the scenario's.
    `couples` is 100,000 by default, or 20,000 with a calibration. A `seed` gives the same result
    on any number of `cores` (default: all).
    """
    scenario, compared = scenarios.scenario(scenario), checked_strategies(strategies)
    seed = settled_seed(seed)
    drawn = [{}] if calibration is None else _posterior_draws(calibration, draws, scenario)
    if couples is None:
        couples = COUPLES if calibration is None else COUPLES_FOR_EACH_DRAW
    totals = run(scenario, compared, drawn, couples, seed, cores, progress)
    if couples < _FEW_COUPLES:
        warnings.warn(
            f"With {couples:g} couples, the estimates and their Monte Carlo errors are both "
            f"unreliable. Simulate {_FEW_COUPLES:,} or more, whatever the size of the programme.",
            FitWarning,
            stacklevel=2,
        )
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
    """One row a couple: who they are, and the months of their events under one strategy.

    With the same seed these are the couples of `simulate`. Months count from diagnosis, and are
    missing for what never happens. `infection_month` 0 is during the first month; any other month
    is the time elapsed when the event takes effect. `positive` and `negative` name the partners
    as they were at diagnosis.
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

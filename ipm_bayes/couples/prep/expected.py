"""Observed infections, and the rates that are expected as a smooth function of the parameters.

Exposure before the first infection does not depend on those parameters, so it is simulated once.
For one sex, they act only through three numbers: the risk per act within the couple, the risk per
act outside it, and the share with outside partners. That share mixes two kinds of couple. For
each kind, the expected infections and years at risk are computed exactly on a grid of the two
risks, and interpolated by Chebyshev polynomials, which PyMC can differentiate.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev
from scipy.linalg import block_diag

from ipm_bayes._packaged import data_path
from ipm_bayes._progress import progress as with_bar
from ipm_bayes.couples.prep.arrays import MONTHS, infectiousness_by_stage, model_of, with_population
from ipm_bayes.couples.prep.chance import key_of
from ipm_bayes.couples.prep.codes import ART_POLICIES, PREGNANT, SEXES, SOURCES
from ipm_bayes.couples.prep.couple import blank_diary
from ipm_bayes.couples.prep.lifetimes import Model, write_diaries
from ipm_bayes.couples.prep.risk import (
    basic_risks,
    cofactors,
    hazard_per_act,
    infectiousness,
    outside_shares,
)
from ipm_bayes.couples.prep.scenarios import Scenario, joint_faults
from ipm_bayes.couples.prep.strategies import Strategy
from ipm_bayes.couples.prep.tables import (
    MEN,
    MOST_COUPLES,
    WOMEN,
    named,
    once_each,
    parameter_fault,
    require_number,
    within,
)
from ipm_bayes.errors import InputError, raise_faults, require_known
from ipm_bayes.files.opening import INPUT_TABLE
from ipm_bayes.files.tables import Column, Source, read_table

Ranges = Mapping[str, tuple[float, float]]

# The paper's Table 13, but for man_to_woman_ratio, whose range is assumed.
RANGES = {
    "risk_per_act": (0.0001, 0.0014),
    "man_to_woman_ratio": (0.5, 4.0),
    "outside_risk_ratio": (1.0, 40.0),
    "women_outside_risk_ratio": (0.5, 2.0),
    "women_underreporting_ratio": (1.0, 3.0),
}
CELLS = tuple(product(SEXES, SOURCES))

_COLUMNS = [
    Column("sex", filled=True),
    Column("source", filled=True),
    Column("infections", "number", filled=True, aliases=("events", "seroconversions")),
    Column("person_years", "number", filled=True, aliases=("py", "pyar")),
]


def trial_infections() -> pd.DataFrame:
    """Get the example for calibration: infections in the whole Partners in Prevention trial.

    The numbers are derived from published totals and rates. They are not the trial's own
    records, so treat them as approximate.

    Returns:
        A DataFrame with a row for each `sex` and `source` (`linked` or `unlinked`), and the
        columns `infections` and `person_years`.

    Example:
        >>> print(ipm.couples.prep.trial_infections()["infections"].sum())
        132
    """
    return read_observed(data_path("prep", "observed_trial.csv"))


def read_observed(source: Source) -> pd.DataFrame:
    """A checked table of `sex`, `source`, `infections` and `person_years`."""
    table = read_table(source, _COLUMNS, name="observed", limits=INPUT_TABLE)
    frame = table.frame
    faults = [
        *named(table, "sex", dict.fromkeys(MEN, "men") | dict.fromkeys(WOMEN, "women")),
        *named(table, "source", {name: name for name in (*SOURCES, "all")}),
        *within(table, "infections", 0, 1e9, whole=True),
        *within(table, "person_years", 0.1, 1e12),
        *once_each(table, "sex", "source"),
    ]
    for index, sex, source_name, infections, years in frame.itertuples():
        if source_name == "all" and (frame["sex"] == sex).sum() > 1:
            faults.append(
                f"{table.place(index)}: source 'all' counts the infections of another row for "
                f"{sex} again. Keep either 'all', or 'linked' and 'unlinked'."
            )
        if infections > years > 0:
            faults.append(
                f"{table.place(index)}: there are more infections than person-years. "
                "Check that the columns are not swapped, and that the years are not in hundreds."
            )
    raise_faults(faults)
    return frame.astype({"infections": int}).sort_values(["sex", "source"], ignore_index=True)


def cells_of(observed: pd.DataFrame) -> np.ndarray:
    """Which of the model's four rates add up to each observed row."""
    rows = zip(observed["sex"], observed["source"], strict=True)
    return np.array(
        [[sex == cell[0] and source in (cell[1], "all") for cell in CELLS] for sex, source in rows],
        dtype=float,
    )


def checked_ranges(changes: Ranges | None, scenario: Scenario) -> dict[str, tuple[float, float]]:
    if not isinstance(changes, Mapping | None):
        raise InputError("ranges must be a dictionary, such as {'risk_per_act': (0.0005, 0.003)}.")
    ranges = dict(RANGES)
    for name, ends in (changes or {}).items():
        require_known("calibrated parameter", name, RANGES)
        if np.array(ends, dtype=object).shape != (2,):
            raise InputError(f"The range of {name} must be two numbers: (lowest, highest).")
        raise_faults(fault for end in ends if (fault := parameter_fault(name, end)))
        if not 0 < ends[0] <= ends[1] <= 1000 * ends[0]:
            raise InputError(
                f"The range of {name} must start above 0 and rise at most 1,000-fold, "
                f"not run from {ends[0]:g} to {ends[1]:g}."
            )
        ranges[name] = (float(ends[0]), float(ends[1]))
    highest = {name: ends[1] for name, ends in ranges.items()}
    raise_faults(
        f"The ranges to calibrate over reach too high. {fault}"
        for fault in joint_faults(scenario, **highest)
    )
    return ranges


_NODES = 16
_COUPLES_AT_ONCE = 500
_MARGIN = 1e-3  # keeps off the ends, where the arc cosine has no derivative


@dataclass(frozen=True)
class ExpectedRates:
    """Its arrays hold every constant, because PyMC's compile time follows the number of steps."""

    # The logs of (risk within, risk outside, share) by sex are `base + log(parameters) @ powers`.
    base: np.ndarray
    powers: np.ndarray
    log_middle: np.ndarray  # of the range of each of the four risks
    log_half_width: np.ndarray
    # Rows: sex and degree in the risk within. Columns: sex; (linked, unlinked, years) with no
    # outside partners, then what they add; and degree in the risk outside.
    coefficients: np.ndarray

    def __call__(self, log_parameters: Any, math: Any = np) -> Any:
        """Yearly rates by sex and source, from the logs of the parameters in `RANGES` order.

        Parameters are on the last axis. `math` is NumPy or `pytensor.tensor`.
        """
        logs = self.base + (log_parameters[..., None, None] * self.powers).sum(axis=-3)
        risks, share = logs[..., :2], math.exp(logs[..., 2:])
        angle = math.arccos((risks - self.log_middle) / self.log_half_width)
        basis = math.cos(angle[..., None] * np.arange(_NODES))
        # A matrix product does most of the work, so that PyMC is usable with no C compiler too.
        rows = (-1,) * (log_parameters.ndim - 1)
        terms = math.dot(basis[..., 0, :].reshape((*rows, 2 * _NODES)), self.coefficients)
        parts = (terms.reshape((*rows, 2, 6, _NODES)) * basis[..., 1:, :]).sum(axis=-1)
        sums = parts[..., :3] + share * parts[..., 3:]
        return math.exp(risks) * sums[..., :2] / sums[..., 2:]

    def at(self, parameters: np.ndarray) -> np.ndarray:
        """The rates in the order of `CELLS`, for each row of parameters."""
        logs = np.log(np.atleast_2d(parameters))
        return self(logs).reshape(len(logs), -1)


def _drivers(scenario: Scenario, parameters: np.ndarray) -> np.ndarray:
    """By sex, the logs of the risk within the couple, the risk outside and the share outside."""
    values = scenario.parameters | dict(zip(RANGES, parameters, strict=True))
    shares = np.maximum(outside_shares(values), 1e-300)
    return np.log([*basic_risks(values), shares]).T


def expected_rates(
    scenario: Scenario, ranges: Ranges, art: str, couples: int, seed: int, progress: bool
) -> ExpectedRates:
    """Simulate the exposure of about `couples` couples, in half of which the man has HIV."""
    require_number("couples", couples, 2 * _COUPLES_AT_ONCE, MOST_COUPLES, whole=True)
    policy = ART_POLICIES.index(Strategy(art).art)
    low, high = (_drivers(scenario, ends)[:, :2] for ends in np.array([*ranges.values()]).T)
    middle, half_width = (low + high) / 2, (high - low) / 2 + _MARGIN
    nodes = chebyshev.chebpts1(_NODES)
    risks = np.exp(middle[..., None] + half_width[..., None] * nodes)

    model, sums = model_of(scenario), np.zeros((2, 2, 3, _NODES, _NODES))
    chunks = range(2 * round(couples / 2 / _COUPLES_AT_ONCE))
    for chunk in with_bar(chunks, "Simulating exposure", show=progress):
        sex = chunk % 2
        everyone = with_population(model, positive_man_share=float(sex), outside_share=np.ones(2))
        first = chunk * _COUPLES_AT_ONCE
        within, outside, alive = _hazards(scenario, everyone, policy, seed, first, risks[sex])
        sums[0, sex] += _expected(within, np.zeros_like(outside[:1]), alive)
        sums[1, sex] += _expected(within, outside, alive)
    # Infections per unit of risk vary little, so the error of interpolation is small everywhere.
    sums[:, :, 0] /= risks[:, 0, :, None]
    sums[:, :, 1] /= risks[:, 1, None, :]
    to_degrees = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    never, ever = to_degrees @ (sums / couples) @ to_degrees.T
    by_sex = np.concatenate([never, ever - never], axis=1).swapaxes(1, 2).reshape(2, _NODES, -1)
    base = _drivers(scenario, np.ones(len(RANGES)))
    powers = np.array([_drivers(scenario, np.exp(unit)) - base for unit in np.eye(len(RANGES))])
    return ExpectedRates(base, powers, middle, half_width, block_diag(*by_sex))


def _hazards(
    scenario: Scenario, model: Model, policy: int, seed: int, first: int, risks: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Hazards within the couple and outside it, by risk, month and couple; and who is alive."""
    values, months = scenario.parameters, model.valuation.follow_up_months
    diaries = blank_diary(_COUPLES_AT_ONCE, months)
    kinds, deaths = np.zeros((2, _COUPLES_AT_ONCE), dtype=np.int64)
    write_diaries(model, policy, key_of(seed), first, blank_diary(MONTHS), diaries, kinds, deaths)

    within, outside = cofactors(values)
    by_state = infectiousness(infectiousness_by_stage(scenario), values).ravel()
    within = hazard_per_act(
        np.multiply.outer(risks[0], within[..., None] * by_state).clip(max=0.999)
    )
    outside = hazard_per_act(np.multiply.outer(risks[1], outside).clip(max=0.999))
    cell = 2 * kinds + (diaries.fertility.T == PREGNANT)
    state = cell * len(by_state) + diaries.infectious_state.T
    return (
        within.reshape(_NODES, -1).take(state, axis=1) * diaries.acts.T,
        outside.reshape(_NODES, -1).take(cell, axis=1) * diaries.outside_acts.T,
        np.arange(months)[:, None] < deaths,
    )


def _expected(within: np.ndarray, outside: np.ndarray, alive: np.ndarray) -> np.ndarray:
    """Linked infections, unlinked infections and years at risk, for each pair of risks."""

    def escape(hazard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        after = np.exp(-hazard.cumsum(axis=1))
        before = np.concatenate([np.ones_like(after[:, :1]), after[:, :-1]], axis=1)
        return tuple((part * alive).reshape(len(hazard), -1) for part in (before, after))

    def total(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.einsum("ik,jk->ij", first, second)

    (within_before, within_after), (outside_before, outside_after) = escape(within), escape(outside)
    # When both sources infect in one month, each gets half.
    linked = total(within_before - within_after, outside_before + outside_after) / 2
    unlinked = total(within_before + within_after, outside_before - outside_after) / 2
    months = total(within_before, outside_before) - (linked + unlinked) / 2
    return np.stack([linked, unlinked, months / 12])

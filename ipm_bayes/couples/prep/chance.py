"""Common random numbers.

A draw depends only on the seed, the couple, what the draw is for and its index (often the month).
So a couple has the same luck under every strategy, on any core and in any order.
"""

import math
from enum import IntEnum

import numba
import numpy as np

from ipm_bayes._compiled import KERNEL_OPTIONS
from ipm_bayes.couples.prep.codes import NEVER

process = numba.njit(no_cfunc_wrapper=True, **KERNEL_OPTIONS)


class Draw(IntEnum):
    """What a random number is for."""

    SEX = 0
    AGE_BANDS = 1
    AGE = 2
    CIRCUMCISION = 3
    CD4_AT_DIAGNOSIS = 4
    ACTS_BAND = 5
    ACTS = 6
    EVER_OUTSIDE = 7
    OUTSIDE_START = 8
    OUTSIDE_STATUS = 9
    CONCEPTION = 10
    INTENTION = 11
    INFECTION = 12
    SOURCE = 13
    PERSON = 14
    BACKGROUND_DEATH = 15
    CD4_DECLINE = 16
    DROP_OUT = 17
    DEATH_ON_ART = 18


def key_of(seed: int) -> np.uint64:
    """The luck from which every couple's own branches."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@process
def branch(luck: np.uint64, index: int) -> np.uint64:
    """Output number `index` of the SplitMix64 generator that starts from `luck`."""
    bits = luck + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@process
def uniform(luck: np.uint64, purpose: Draw, index: int) -> float:
    """A number strictly between 0 and 1."""
    bits = branch(branch(luck, purpose.value), index)
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@process
def exponential(luck: np.uint64, purpose: Draw, index: int) -> float:
    """The cumulative hazard at which an event happens."""
    return -math.log(uniform(luck, purpose, index))


@process
def pick(cumulative: np.ndarray, position: float) -> int:
    """The category in which a uniform number falls."""
    category = 0
    while category < len(cumulative) - 1 and position > cumulative[category]:
        category += 1
    return category


@process
def whole_months(months: float) -> int:
    """A waiting time on the monthly grid: an event takes effect when its month ends."""
    return max(1, math.ceil(months)) if months < NEVER else NEVER

"""How often each move is tried.

A move whose steps have been tuned short must be tried more often to get as far. One that crosses
its whole range in a few steps can sit out some sweeps.
"""

from typing import NamedTuple

import numpy as np

from ipm_bayes.sampling.compiled.target import NONE

# A move is tried once a sweep if it has been tuned to steps of this many standard deviations.
_ONCE_A_SWEEP = 1.7
# Beyond each of these numbers of provinces, an easy posterior is given half as many tries.
_MANY_PROVINCES = (60, 180)
_MOST_BEFORE_HALVING, _RAREST = 4, 0.25


class Schedule(NamedTuple):
    tries: np.ndarray  # by move: in each sweep, on average. Each is a power of 2.
    cycle: np.ndarray  # the moves of a few sweeps, one a row, with `NONE` to fill the shorter rows

    @classmethod
    def of(cls, tries: np.ndarray) -> "Schedule":
        """Every move that is due in turn, then a second round of those that have one, and so on."""
        periods, turns = np.ceil(1 / tries).astype(int), np.zeros(len(tries), dtype=int)
        for period in set(periods):  # equal runs of neighbours, which share what is in the cache
            (alike,) = np.nonzero(periods == period)
            turns[alike] = np.arange(len(alike)) * period // len(alike)
        in_round = tries > np.arange(np.ceil(tries.max()))[:, None]
        due = [np.nonzero(in_round & (at % periods == turns))[1] for at in range(periods.max())]
        cycle = np.full((len(due), max(map(len, due))), NONE, dtype=np.int32)
        for row, moves in zip(cycle, due, strict=True):
            row[: len(moves)] = moves
        return cls(tries, cycle)

    def moves(self, first_sweep: int, sweeps: int) -> np.ndarray:
        """By sweep and slot."""
        return self.cycle[np.arange(first_sweep, first_sweep + sweeps) % len(self.cycle)]


def tries_for(scale: np.ndarray, fewest: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Powers of 2. The distance that a move covers grows as the square root of its tries."""
    return np.exp2(np.rint(2 * np.log2(_ONCE_A_SWEEP / scale))).clip(fewest, most)


def rationed(tries: np.ndarray, provinces: int) -> np.ndarray:
    """Fewer tries for a large table, where draws beyond what converges would cost many minutes."""
    if not (halvings := sum(provinces > many for many in _MANY_PROVINCES)):
        return tries
    return np.maximum(np.minimum(tries, _MOST_BEFORE_HALVING) / 2**halvings, _RAREST)

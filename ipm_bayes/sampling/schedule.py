"""How often each move is tried.

A move whose steps have been tuned short must be tried more often to get as far. One that crosses
its whole range in a few steps can sit out some sweeps.
"""

from typing import NamedTuple

import numpy as np

# A move is tried once a sweep if it has been tuned to steps of this many standard deviations.
_ONCE_A_SWEEP = 1.7


class Schedule(NamedTuple):
    """A sweep goes through the slots in order, and tries each one's move if it is due."""

    tries: np.ndarray  # by move: in each sweep, on average
    move: np.ndarray  # by slot

    @classmethod
    def of(cls, tries: np.ndarray) -> "Schedule":
        """Every move in turn, then a second round of those that have one, and so on."""
        rounds = np.arange(np.ceil(tries.max()))
        return cls(tries, np.nonzero(tries > rounds[:, None])[1].copy())

    def pass_over(self, thresholds: np.ndarray, first_sweep: int) -> None:
        """By sweep and slot, make the threshold infinite where the move sits that sweep out."""
        periods = np.rint(1 / self.tries[self.move]).astype(int)
        for period in set(periods[periods > 1]):
            for turn in range(1, period):
                thresholds[(turn - first_sweep) % period :: period, periods == period] = np.inf


def tries_for(scale: np.ndarray, fewest: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Powers of 2. The distance that a move covers grows as the square root of its tries."""
    return np.exp2(np.rint(2 * np.log2(_ONCE_A_SWEEP / scale))).clip(fewest, most)

"""The posterior as a few tables.

Compile time follows the number of arrays that Numba passes around, so each table is one array of
records. The log-density is a sum of *factors*: the likelihood's terms, then the normal part of each
parameter's prior, then each one's Beta part. `Geometry.root` has its rows in the same order.
"""

from typing import Any, NamedTuple

import numpy as np

from ipm_bayes.model.parameters import PARAMETERS, VALUE_NAMES, national_name

NONE = -1
MOST_HELD = 4  # totals, by one ridge
# Of a state's values. No equation reads a national value, so only the first province keeps it.
COLUMNS = (*VALUE_NAMES, *map(national_name, PARAMETERS))


class Target(NamedTuple):
    """`Posterior` fills these in, and names their columns."""

    form: int  # its place in `FORMS`
    parameters: np.ndarray  # apart from their priors, so that more of them fit in the cache
    priors: np.ndarray
    tallies: np.ndarray
    mask: np.ndarray  # by tally and stratum
    terms: np.ndarray


def records(**columns: Any) -> np.ndarray:
    """A table of these columns. One with a second axis becomes an array in each record."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    layout = [(name, array.dtype, array.shape[1:]) for name, array in arrays.items()]
    table = np.empty(len(next(iter(arrays.values()))), np.dtype(layout, align=True))
    for name, array in arrays.items():
        table[name] = array
    return table

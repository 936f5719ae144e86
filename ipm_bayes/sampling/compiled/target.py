"""The posterior as flat arrays."""

from typing import NamedTuple

import numpy as np

from ipm_bayes.model.cells import Cells
from ipm_bayes.model.parameters import PARAMETERS, VALUE_NAMES, national_name
from ipm_bayes.model.prior_density import Prior

NONE = -1
# Of a state's values. No equation reads a national value, so only the first province keeps it.
COLUMNS = (*VALUE_NAMES, *map(national_name, PARAMETERS))
POOLED = len(Cells._fields)  # in place of a quantity: see `terms.Pool`


class Target(NamedTuple):
    form: int  # its place in `FORMS`
    wanted: int  # a bit for each field of `Cells` that some tally sums
    parts: bool  # whether any tally divides the inactive
    # By free parameter
    column: np.ndarray  # in `COLUMNS`
    province: np.ndarray
    range: np.ndarray
    prior: Prior
    # By tally
    quantity: np.ndarray
    mask: np.ndarray
    pooled_part: np.ndarray
    pooled_weight: np.ndarray  # and by province
    # By term
    place: np.ndarray
    numerator: np.ndarray
    denominator: np.ndarray
    pool: np.ndarray
    events: np.ndarray
    exposure: np.ndarray
    precision: np.ndarray
    ceiling: np.ndarray

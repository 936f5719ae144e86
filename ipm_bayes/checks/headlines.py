"""Draws of the headline results: each category's share of a place's new infections."""

from collections.abc import Iterator

import numpy as np

from ipm_bayes.errors import require_known
from ipm_bayes.groups import NATIONAL
from ipm_bayes.model.cells import Cells
from ipm_bayes.results.draws import Draws
from ipm_bayes.results.fit import Fit, groups_in
from ipm_bayes.results.summary import GROUPS_TO_CATEGORIES, STRATA_TO_CATEGORIES


def headline_shares(draws: Draws) -> Iterator[tuple[str, np.ndarray, Cells]]:
    """Each province and then the nation, with its shares by draw and category, and its cells."""
    for place, cells in draws.by_place():
        infections = cells.new_infections @ STRATA_TO_CATEGORIES
        yield place, infections / infections.sum(axis=1, keepdims=True), cells


def infections_by_category(fit: Fit, province: str = NATIONAL) -> np.ndarray:
    """By chain, draw and category, as stored, so that the equations need not run again."""
    require_known("province", province, (NATIONAL, *fit.inputs.provinces))
    infections = groups_in(fit)["posterior"]["new_infections"]
    if province != NATIONAL:
        infections = infections.sel(province=[province])
    return infections.to_numpy().sum(axis=2) @ GROUPS_TO_CATEGORIES


def standardised(draws: np.ndarray) -> np.ndarray:
    """Each column with mean 0 and variance 1. One that varies only by rounding becomes 0."""
    mean = draws.mean(axis=0)
    centred = draws - mean
    sd = np.sqrt(np.einsum("dc,dc->c", centred, centred) / len(draws))
    centred /= np.where(sd > 1e-9 * np.abs(mean), sd, np.inf)
    return centred

"""Draws of the headline results: each category's share of a place's new infections."""

from collections.abc import Iterator

import numpy as np

from ipm_bayes._compat import groups_of
from ipm_bayes.groups import NATIONAL
from ipm_bayes.model.cells import Cells
from ipm_bayes.results.draws import Draws
from ipm_bayes.results.fit import Fit
from ipm_bayes.results.summary import GROUPS_TO_CATEGORIES, STRATA_TO_CATEGORIES


def headline_shares(draws: Draws) -> Iterator[tuple[str, np.ndarray, Cells]]:
    """Each province and then the nation, with its shares by draw and category, and its cells."""
    for place, cells in draws.by_place():
        infections = cells.new_infections @ STRATA_TO_CATEGORIES
        yield place, infections / infections.sum(axis=1, keepdims=True), cells


def posterior_shares(fit: Fit) -> Iterator[tuple[str, np.ndarray]]:
    """The same shares in all of a fit's draws, which need not run the equations again."""
    infections = groups_of(fit.idata)["posterior"]["new_infections"].to_numpy()
    by_province = infections.reshape(-1, *infections.shape[2:]).swapaxes(0, 1)
    places = (*fit.inputs.provinces, NATIONAL)
    for place, by_group in zip(places, (*by_province, by_province.sum(axis=0)), strict=True):
        yield place, by_group @ GROUPS_TO_CATEGORIES / by_group.sum(axis=1, keepdims=True)


def standardised(draws: np.ndarray) -> np.ndarray:
    """Each column with mean 0 and variance 1. One that varies only by rounding becomes 0."""
    mean = draws.mean(axis=0)
    centred = draws - mean
    sd = np.sqrt(np.einsum("dc,dc->c", centred, centred) / len(draws))
    centred /= np.where(sd > 1e-9 * np.abs(mean), sd, np.inf)
    return centred

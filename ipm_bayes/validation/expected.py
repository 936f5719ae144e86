"""The counts that the model and two baselines expect in the rows of an observed table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm_bayes.groups import NATIONAL
from ipm_bayes.model.cells import membership
from ipm_bayes.results.fit import Fit, draws_of

ART_EFFECT = 0.91  # Baggaley 2013, as in the prior for art_rr


class Draws(NamedTuple):
    """A posterior's counts by draw, province and stratum."""

    provinces: tuple[str, ...]
    without_hiv: np.ndarray
    new_infections: np.ndarray


def posterior_counts(fit: Fit) -> tuple[Draws, np.ndarray]:
    """The model's counts, and each province's ART coverage for the baseline."""
    table = fit.inputs.table
    surveyed = table[table["measure"] == "art_coverage"].groupby("province")["estimate"].mean()
    without_hiv, new_infections, art_coverage = [], [], []
    for province, parameters, cells in draws_of(fit).by_province():
        without_hiv.append(cells.without_hiv)
        new_infections.append(cells.new_infections)
        elsewhere = surveyed.get(NATIONAL, np.mean(parameters.art_coverage))
        art_coverage.append(surveyed.get(province, elsewhere))
    draws = Draws(fit.inputs.provinces, np.stack(without_hiv, 1), np.stack(new_infections, 1))
    return draws, np.array(art_coverage)


def expected_counts(
    draws: Draws, observed: pd.DataFrame, art_coverage: np.ndarray
) -> dict[str, np.ndarray]:
    """For each method, the expected counts by draw and observed row."""
    model = np.empty((len(draws.new_infections), len(observed)))
    exposure, untreated = np.empty((2, len(observed)))
    strata = membership(observed["strata"])
    for column, row in enumerate(observed.itertuples()):
        where = slice(None) if row.province == NATIONAL else [draws.provinces.index(row.province)]
        at_risk = draws.without_hiv[:, where] @ strata[:, column]
        infections = (draws.new_infections[:, where] @ strata[:, column]).sum(axis=1)
        negative = at_risk.sum(axis=1)
        if np.isnan(row.person_years):
            model[:, column] = infections / row.weight
            exposure[column] = negative.mean() / row.weight
        else:
            model[:, column] = _ratio(infections, negative) * row.person_years
            exposure[column] = row.person_years
        treated = _ratio(at_risk.mean(axis=0) @ art_coverage[where], negative.mean())
        untreated[column] = 1 - ART_EFFECT * treated

    scored = observed["scored"].to_numpy()
    total = observed["new_infections"][scored].sum()
    baselines = {"one_rate": exposure, "one_rate_with_art": exposure * untreated}
    return {"model": model} | {
        name: _ratio(total, shape[scored].sum()) * shape[None] for name, shape in baselines.items()
    }


def _ratio(part: np.ndarray | float, whole: np.ndarray | float) -> np.ndarray:
    """Zero where there is nobody."""
    return np.divide(part, whole, out=np.zeros(np.shape(part)), where=np.asarray(whole) > 0)

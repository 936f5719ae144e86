"""The counts that the model and two baselines expect in the rows of an observed table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm_bayes.groups import GROUP_SETS, NATIONAL, SEXES
from ipm_bayes.model.cells import Cells, membership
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
    art_rows = table[table["measure"] == "art_coverage"]
    without_hiv, new_infections, art_coverage = [], [], []
    for province, _, cells in draws_of(fit).by_province():
        without_hiv.append(cells.without_hiv)
        new_infections.append(cells.new_infections)
        art_coverage.append(_adult_art_coverage(art_rows, province, cells))
    draws = Draws(fit.inputs.provinces, np.stack(without_hiv, 1), np.stack(new_infections, 1))
    return draws, np.array(art_coverage)


def _adult_art_coverage(art_rows: pd.DataFrame, province: str, cells: Cells) -> float:
    """From the province's rows, or else the nation's, so that the baseline owes the fit little."""
    with_hiv = cells.with_hiv.mean(axis=0) @ membership(GROUP_SETS[sex] for sex in SEXES)
    for place in (province, NATIONAL):
        stated = art_rows[art_rows["province"] == place].groupby("group")["estimate"].mean()
        if "all" in stated:
            return float(stated["all"])
        if all(sex in stated for sex in SEXES):
            return float(np.average(stated[list(SEXES)], weights=with_hiv))
    return float(_ratio(cells.on_art.sum(), cells.with_hiv.sum()))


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

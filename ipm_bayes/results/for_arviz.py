"""A fit's draws and input rows, laid out as ArviZ's summaries, plots and `loo` expect them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ipm_bayes.groups import CATEGORIES
from ipm_bayes.model.likelihood import LOGNORMAL
from ipm_bayes.model.observations import row_label, unique_labels
from ipm_bayes.results.draws import Draws
from ipm_bayes.results.summary import GROUPS_TO_CATEGORIES, ratio

_SAMPLE = ("chain", "draw")


def arviz_groups(
    draws: Draws, groups: dict[str, xr.Dataset], seed: int, by_measure: bool
) -> dict[str, xr.Dataset]:
    """`groups` are the fit's own."""
    found = {"posterior": _posterior(groups["posterior"])}
    if "sample_stats" in groups:
        found["sample_stats"] = groups["sample_stats"]
    if draws.problem.observations or draws.problem.totals:
        samples = {dim: groups["posterior"][dim].to_numpy() for dim in _SAMPLE}
        found |= _on_inputs(draws, samples, np.random.default_rng(seed), by_measure)
    return found


def _posterior(posterior: xr.Dataset) -> xr.Dataset:
    by_group = posterior["new_infections"].to_numpy().sum(axis=2)
    total = by_group.sum(axis=-1)
    shares = ratio(by_group @ GROUPS_TO_CATEGORIES, total[..., None])
    results = {
        "national_share": ((*_SAMPLE, "category"), shares),
        "national_new_infections": (_SAMPLE, total),
    }
    # Copies, so that changing them cannot change the fit
    parameters = posterior.drop_dims("group").copy(deep=True)
    labels = {"category": list(CATEGORIES), **parameters.coords}
    return xr.Dataset(results | dict(parameters.data_vars), labels)


def _on_inputs(
    draws: Draws, samples: dict[str, np.ndarray], rng: np.random.Generator, by_measure: bool
) -> dict[str, xr.Dataset]:
    measured = draws.problem.observations
    problem = replace(draws.problem, observations=measured + draws.problem.totals)
    observations, data = problem.observations, problem.likelihood
    places = [
        (row, at, cell) for at, o in enumerate(observations) for cell, row in enumerate(o.rows)
    ]
    indices, observation, cell = np.array(sorted(places)).T
    table = problem.inputs.table
    rows = table.loc[indices]
    estimates = rows["estimate"].to_numpy()

    # The model observes counts, or a part's fraction of its total. Users know the row's own scale.
    unit = 1 / data.size[observation]
    is_lognormal = data.kind[observation] == LOGNORMAL
    unit[is_lognormal] = estimates[is_lognormal] / data.observed[observation[is_lognormal], 0]
    expected = problem.expected(draws.named)
    predicted = data.simulate(expected, rng)[:, observation, cell] * unit

    def dataset(values: np.ndarray, labels: Sequence[str], measures: Sequence[str]) -> xr.Dataset:
        coords = samples if values.ndim > 1 else {}
        values = values.reshape(*map(len, coords.values()), -1)
        names = np.array(measures if by_measure else ["inputs"] * len(labels))
        return xr.Dataset(
            {
                name: xr.DataArray(
                    values[..., names == name],
                    coords | {f"{name}_row": np.array(labels)[names == name]},
                )
                for name in sorted(set(names.tolist()))
            }
        )

    of_rows = unique_labels(map(row_label, rows.itertuples())), list(rows["measure"])
    found = {
        "observed_data": dataset(estimates, *of_rows),
        "posterior_predictive": dataset(predicted, *of_rows),
    }
    if measured:
        measures = list(table.loc[[o.rows[0] for o in measured], "measure"])
        pointwise = data.pointwise(expected)[:, : len(measured)]
        found["log_likelihood"] = dataset(pointwise, [o.label for o in measured], measures)
    return found

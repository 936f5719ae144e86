"""R-hat and effective sample sizes, of plain arrays and of a fit's results and parameters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ipm_bayes._compat import arviz_statistics
from ipm_bayes._progress import MANY_PROVINCES, progress
from ipm_bayes.groups import CATEGORIES, NATIONAL
from ipm_bayes.model.space import SHARED, Space
from ipm_bayes.results.summary import GROUPS_TO_CATEGORIES, ratio

_LEAST_DRAWS = 4


def convergence(draws: np.ndarray) -> pd.DataFrame:
    """Rank-normalised `r_hat`, `ess_bulk` and `ess_tail` for draws by chain, draw and quantity.

    They are missing for a constant, and R-hat is missing for a single chain.
    """
    az = arviz_statistics()
    chains, length, count = draws.shape
    table = pd.DataFrame(np.nan, index=range(count), columns=["r_hat", "ess_bulk", "ess_tail"])
    varies = np.isfinite(draws).all(axis=(0, 1)) & (draws != draws[:1, :1]).any(axis=(0, 1))
    if length < _LEAST_DRAWS or not varies.any():
        return table
    dataset = xr.Dataset({"value": (("chain", "draw", "quantity"), draws[..., varies])})
    # A chain that never moved has no variance, and so an infinite R-hat.
    with np.errstate(divide="ignore", invalid="ignore"):
        if chains > 1:
            table.loc[varies, "r_hat"] = az.rhat(dataset, method="rank")["value"].values
        table.loc[varies, "ess_bulk"] = az.ess(dataset, method="bulk")["value"].values
        tail = az.ess(dataset, method="tail", prob=(0.05, 0.95))
        table.loc[varies, "ess_tail"] = tail["value"].values
    return table


def diagnose(
    posterior: xr.Dataset,
    space: Space,
    acceptance: np.ndarray | None,
    added: Sequence[str],
    show_progress: bool,
) -> pd.DataFrame:
    """R-hat and ESS of each place's total and category shares, then of every parameter.

    `added` names the free variables that a user added to the model.
    """
    infections = posterior["new_infections"].to_numpy()
    places = [(SHARED, NATIONAL), *enumerate(space.population.index)]
    rates = np.full(len(space.names), np.nan) if acceptance is None else acceptance
    show = show_progress and len(places) > MANY_PROVINCES
    tables = []
    for number, province in progress(places, "Checking convergence", show=show):
        if number == SHARED:
            by_group, names = infections.sum(axis=2), space.shared + space.national
            parameters = [posterior[name].to_numpy() for name in names]
        else:
            by_group, names = infections[:, :, number], space.provincial
            parameters = [posterior[name].to_numpy()[..., number] for name in names]
        total = by_group.sum(axis=-1, keepdims=True)
        draws = np.dstack([total, ratio(by_group @ GROUPS_TO_CATEGORIES, total), *parameters])
        labels = [
            ("result", province, "all", "new_infections"),
            *(("result", province, category, "share") for category in CATEGORIES),
            *(("parameter", province, "", name) for name in names),
        ]
        table = pd.DataFrame(labels, columns=["kind", "province", "group", "quantity"])
        table = table.join(convergence(draws))
        table.loc[table["kind"] == "parameter", "acceptance"] = rates[space.province == number]
        tables.append(table)
    for name in added:
        draws = posterior[name].to_numpy().astype(float)
        names = [f"{name}{list(at) or ''}" for at in np.ndindex(draws.shape[2:])]
        table = convergence(draws.reshape(*draws.shape[:2], -1))
        tables.append(table.assign(kind="parameter", province=NATIONAL, group="", quantity=names))
    table = pd.concat(tables).sort_values("kind", ascending=False, kind="stable")
    return table.reset_index(drop=True)

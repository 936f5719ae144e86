"""R-hat and effective sample sizes, of plain arrays and of a fit's results and parameters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ipm_bayes._progress import MANY_PROVINCES, progress
from ipm_bayes.checks.chain_statistics import r_hat_and_ess
from ipm_bayes.groups import CATEGORIES, NATIONAL
from ipm_bayes.model.space import SHARED, Space
from ipm_bayes.results.draws import one_thread
from ipm_bayes.results.summary import GROUPS_TO_CATEGORIES, ratio

_LEAST_DRAWS = 4
_DRAWS_AT_ONCE = 30_000  # few enough to stay in the cache


def convergence(draws: np.ndarray) -> pd.DataFrame:
    """Rank-normalised `r_hat`, `ess_bulk` and `ess_tail` for draws by chain, draw and quantity.

    They are missing for a constant, and R-hat is missing for a single chain.
    """
    chains, length, count = draws.shape
    numbers = np.full((count, 3), np.nan)
    varies = np.isfinite(draws).all(axis=(0, 1)) & (draws != draws[:1, :1]).any(axis=(0, 1))
    (usable,) = np.nonzero(varies & (length >= _LEAST_DRAWS))
    at_once = 1 + _DRAWS_AT_ONCE // max(chains * length, 1)
    for first in range(0, len(usable), at_once):
        at = usable[first : first + at_once]
        numbers[at] = r_hat_and_ess(np.moveaxis(draws, -1, 0)[at].astype(float, order="C"))
    if chains == 1:
        numbers[:, 0] = np.nan
    return pd.DataFrame(numbers, columns=["r_hat", "ess_bulk", "ess_tail"])


@one_thread()
def diagnose(
    posterior: xr.Dataset,
    space: Space,
    acceptance: np.ndarray | None,
    added_terms: Sequence[str],
    show_progress: bool,
) -> pd.DataFrame:
    """R-hat and ESS of each place's total and category shares, then of every parameter.

    Of the terms that a user added to the model, those that have draws are included.
    """
    infections = posterior["new_infections"].to_numpy()
    places = [(SHARED, NATIONAL), *enumerate(space.population.index)]
    rates = np.full(len(space.names), np.nan) if acceptance is None else acceptance
    show = show_progress and len(places) > MANY_PROVINCES
    arrays = {name: posterior[name].to_numpy() for name in space.free}
    tables = []
    for number, province in progress(places, "Checking convergence", show=show):
        if number == SHARED:
            by_group, names = infections.sum(axis=2), space.shared + space.national
            parameters = [arrays[name] for name in names]
        else:
            by_group, names = infections[:, :, number], space.provincial
            parameters = [arrays[name][..., number] for name in names]
        total = by_group.sum(axis=-1, keepdims=True)
        shares = np.moveaxis(ratio(by_group @ GROUPS_TO_CATEGORIES, total), -1, 0)
        draws = np.moveaxis(np.array([total[..., 0], *shares, *parameters]), 0, -1)
        labels = [
            ("result", province, "all", "new_infections"),
            *(("result", province, category, "share") for category in CATEGORIES),
            *(("parameter", province, "", name) for name in names),
        ]
        table = pd.DataFrame(labels, columns=["kind", "province", "group", "quantity"])
        table = table.join(convergence(draws))
        table.loc[table["kind"] == "parameter", "acceptance"] = rates[space.province == number]
        tables.append(table)
    for name in (name for name in added_terms if name in posterior):
        draws = posterior[name].to_numpy().astype(float)
        names = [f"{name}{list(at) or ''}" for at in np.ndindex(draws.shape[2:])]
        table = convergence(draws.reshape(*draws.shape[:2], -1))
        tables.append(table.assign(kind="parameter", province=NATIONAL, group="", quantity=names))
    table = pd.concat(tables).sort_values("kind", ascending=False, kind="stable")
    return table.reset_index(drop=True)

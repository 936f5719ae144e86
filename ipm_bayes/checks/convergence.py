"""Whether the chains converged: ArviZ's R-hat and sample sizes, and the likely cause if not."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ipm_bayes._compat import chain_statistic
from ipm_bayes._progress import MANY_PROVINCES, progress
from ipm_bayes.files.words import listed
from ipm_bayes.groups import CATEGORIES, NATIONAL
from ipm_bayes.model.space import SHARED, Space
from ipm_bayes.results.draws import one_thread
from ipm_bayes.results.findings import (
    FAULT,
    MOST_PARAMETER_R_HAT,
    WARNING,
    Finding,
    has_converged,
    judge,
)
from ipm_bayes.results.fit import Fit, groups_in
from ipm_bayes.results.summary import GROUPS_TO_CATEGORIES, ratio
from ipm_bayes.sampling.settings import DEFAULT_ITERATIONS

_LEAST_DRAWS = 4
# Those of Vehtari and others (2021). ArviZ 1's default is nearer the centre, and a user's to set.
_TAILS = (0.05, 0.95)


def convergence(draws: np.ndarray) -> pd.DataFrame:
    """Rank-normalised `r_hat`, `ess_bulk` and `ess_tail` for draws by chain, draw and quantity.

    They are missing for a constant, and R-hat is missing for a single chain.
    """
    chains, length, count = draws.shape
    numbers = np.full((count, 3), np.nan)
    varies = np.isfinite(draws).all(axis=(0, 1)) & (draws != draws[:1, :1]).any(axis=(0, 1))
    if varies.any() and length >= _LEAST_DRAWS:
        usable = np.moveaxis(draws, -1, 0)[varies].astype(float, order="C")
        if chains > 1:
            numbers[varies, 0] = chain_statistic("rhat", usable)
        numbers[varies, 1] = chain_statistic("ess", usable, method="bulk")
        numbers[varies, 2] = chain_statistic("ess", usable, method="tail", prob=_TAILS)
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


_APART = 1.2  # an assumed R-hat, above which chains have settled in different places


def sampling_findings(fit: Fit, is_table_in_doubt: bool) -> Iterator[Finding]:
    diagnostics = fit.diagnostics()
    converged, evidence = judge(diagnostics)
    if not converged:
        is_result = diagnostics["kind"] == "result"
        is_stuck = diagnostics["r_hat"] > MOST_PARAMETER_R_HAT
        poor = diagnostics[(is_result & ~has_converged(diagnostics)) | is_stuck]
        names = (
            f"{row.province}: {row.quantity}{f' of {row.group}' if row.group else ''}"
            for row in poor.sort_values("r_hat", ascending=False).itertuples()
        )
        advice = f"Do not use these results. {_cure(fit, is_table_in_doubt)}"
        yield Finding(FAULT, "convergence", listed(names, 3) or "every result", evidence, advice)

    stats = groups_in(fit).get("sample_stats", xr.Dataset())
    if diverged := int(np.sum(stats.get("diverging", 0))):
        cure = "Raise target_accept." if fit.added_terms else "Compare with the metropolis sampler."
        cause = f"NUTS diverged in {diverged} draws."
        yield Finding(WARNING, "convergence", "every result", cause, cure)


def _cure(fit: Fit, is_table_in_doubt: bool) -> str:
    settings = fit.settings
    if settings.chains < 2:
        return "Use three chains."
    usual = DEFAULT_ITERATIONS.get(settings.sampler, 0)  # a user's own sampler has none
    is_short = settings.iterations < usual
    if is_table_in_doubt:
        return (
            "The likely cause is in the inputs, and more iterations would not mend it. Put right "
            "what the other findings name, and fit again"
            + (f" with the default of {usual:,} iterations." if is_short else ".")
        )
    if is_short:
        return f"This run was short. Run the default of {usual:,} iterations."
    if settings.sampler == "published":
        return "The published sampler moves slowly. Use the default sampler."
    if fit.diagnostics()["r_hat"].max() > _APART:
        return (
            "The chains settled on different answers. Look for rows that are hard to meet "
            "together, and for any prior that you made very wide. If there are none, run more "
            "iterations, or another sampler."
        )
    return "No fault was found in the inputs. Run three times as many iterations."

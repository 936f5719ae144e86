"""Making a fit of draws that a user sampled in PyMC, perhaps with terms of their own."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from ipm_bayes._compat import groups_of
from ipm_bayes.errors import InputError, issue_warnings, raise_faults, require_whole_number
from ipm_bayes.files.words import listed
from ipm_bayes.jobs.fit import checked_fit
from ipm_bayes.model.pymc_model import Blueprint, blueprint_of
from ipm_bayes.results.fit import Fit, with_group
from ipm_bayes.sampling.run import Sampled, storable
from ipm_bayes.sampling.settings import LEAST_DRAWS, Settings

_KEPT_GROUPS = ("observed_data", "constant_data", "log_likelihood", "posterior_predictive")
_OTHER_MODEL = "Give the model that the draws came from, as it was when they were sampled."


def from_pymc(idata: Any, model: pm.Model, *, seed: int = 0, progress: bool = True) -> Fit:
    """Make a `Fit` of your own draws from `build_model`'s model, with any terms that you added.

    The fit has every table, who transmits, what-if and the report, and it saves and loads. Its
    posterior keeps your variables, and the free ones count towards convergence. It does not keep
    the added terms themselves, so the checks for conflict, which would need them, are skipped,
    and a `FitWarning` says so.

    Args:
        idata: What `pm.sample` returned. Its posterior must hold the model's free variables.
        model: The model that was sampled.
        seed: For what is drawn after sampling: the checks, mixing and transmissibility.
        progress: Whether to show a progress bar when there are many provinces.
    """
    blueprint = blueprint_of(model, cure="To fix a parameter, give build_model a prior for it.")
    groups = groups_of(idata) if hasattr(idata, "posterior") else {}
    if not groups or not {"chain", "draw"} <= set(groups["posterior"].dims):
        raise InputError("idata has no posterior by chain and draw. Give what pm.sample returned.")
    raise_faults(_faults(groups, model, blueprint))

    groups = {
        k: storable(v.transpose("chain", "draw", ..., missing_dims="ignore"))
        for k, v in groups.items()
    }
    posterior = groups["posterior"][[name for name in groups["posterior"] if name in model]]
    settings = Settings(
        blueprint.problem.form.name,
        sampler="external",
        seed=require_whole_number("seed", seed, least=0),
        chains=posterior.sizes["chain"],
        iterations=require_whole_number(
            "The number of draws", posterior.sizes["draw"], LEAST_DRAWS
        ),
        burn_in=0,
        thin=1,
    )
    fit = checked_fit(
        model, Sampled(posterior, groups.get("sample_stats"), None), settings, progress
    )
    # The tables come from the package's equations, which a changed graph would not follow.
    infections = groups_of(fit.idata)["posterior"]["new_infections"]
    if not np.allclose(posterior.get("new_infections", infections), infections, rtol=1e-6):
        raise InputError(f"The draws of new_infections are not this model's. {_OTHER_MODEL}")
    for name in _KEPT_GROUPS:
        if name in groups:
            fit = with_group(fit, name, groups[name])
    issue_warnings(fit.warnings)
    return fit


def _faults(groups: dict[str, xr.Dataset], model: pm.Model, blueprint: Blueprint) -> Iterator[str]:
    posterior, problem = groups["posterior"], blueprint.problem
    if missing := [variable.name for variable in model.free_RVs if variable.name not in posterior]:
        yield (
            f"The posterior lacks the model's free variables {listed(missing)}. Sample this model, "
            "and name all of model.free_RVs in any var_names."
        )
    dims = {dim for block in blueprint.blocks for dim in model.named_vars_to_dims[block.name]}
    for dim in sorted(dims & set(posterior.dims)):
        if list(posterior[dim].values) != list(model.coords[dim]):
            yield f"The draws and the model differ in their '{dim}'. {_OTHER_MODEL}"
    if "observed_data" in groups:
        data, wanted = groups["observed_data"], {variable.name for variable in model.observed_RVs}
        if different := sorted(wanted ^ set(map(str, data))):
            yield f"Only one of idata and the model observes {listed(different)}. {_OTHER_MODEL}"
        elif problem.observations and not np.array_equal(
            data["observed"], problem.likelihood.observed
        ):
            yield f"The draws were fitted to another input table. {_OTHER_MODEL}"

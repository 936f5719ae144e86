"""The main job: from an input table to a checked fit."""

import inspect
import platform
import warnings
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import pytensor
import xarray as xr

from ipm_bayes._compat import container
from ipm_bayes._version import __version__
from ipm_bayes.checks.conflict import conflicts
from ipm_bayes.checks.convergence import diagnose
from ipm_bayes.checks.plausibility import implausible
from ipm_bayes.errors import FitWarning, require_known, require_whole_number
from ipm_bayes.groups import GROUP_SETS, GROUPS
from ipm_bayes.inputs import Inputs, read_inputs
from ipm_bayes.model.prior_changes import PriorChanges
from ipm_bayes.model.priors import read_priors
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.pymc_model import model_of, named_values
from ipm_bayes.model.tallies import membership
from ipm_bayes.results.draws import by_province, named_draws, one_thread
from ipm_bayes.results.fit import Fit
from ipm_bayes.sampling.run import Draws, sample
from ipm_bayes.sampling.settings import Settings, choose_settings

_LIBRARIES = ("pymc", "pytensor", "arviz", "numba", "numpy", "scipy", "pandas", "xarray")


def fit(
    inputs: Any,
    equations: str = "revised",
    priors: PriorChanges | None = None,
    *,
    sampler: str = "metropolis",
    seed: int | None = None,
    chains: int = 3,
    iterations: int | None = None,
    burn_in: int | None = None,
    thin: int | None = None,
    cores: int | None = None,
    progress: bool = True,
    **unknown: Any,
) -> Fit:
    """Fit the Incidence Patterns Model.

    Each reason not to trust the result is issued as a `FitWarning`, and kept in `Fit.warnings`.

    Args:
        inputs: What `read_inputs` returns, or anything that it reads.
        equations: `revised` or `paper`.
        priors: Priors to replace: a file, a DataFrame or a mapping, as in `read_priors`.
        sampler: `metropolis`, `published` (the paper's updates alone) or `nuts`.
        seed: The same seed gives the same draws on any number of cores. Without one, a seed is
            drawn and recorded.
        chains: How many chains to run.
        iterations: For each chain, burn-in included. 25,000 by default; 3,000 for `nuts`.
        burn_in: By default a fifth of the iterations; a third for `nuts`.
        thin: Keep one draw in this many. 10 by default; 1 for `nuts`.
        cores: How many chains run at once.
        progress: Whether to show progress bars.
    """
    for name in unknown:
        require_known("option", name, list(inspect.signature(fit).parameters)[:-1])
    settings = choose_settings(equations, sampler, seed, chains, iterations, burn_in, thin)
    if cores is not None:
        require_whole_number("cores", cores, least=1)
    result = fit_quietly(
        read_inputs(inputs), read_priors(priors, equations), settings, cores, progress
    )
    for warning in result.warnings:
        warnings.warn(warning, FitWarning, stacklevel=2)
    return result


def fit_quietly(
    inputs: Inputs, priors: pd.DataFrame, settings: Settings, cores: int | None, progress: bool
) -> Fit:
    """As `fit`, from checked arguments, and with the warnings only recorded."""
    problem = Problem.of(inputs, settings.equations, priors)
    # Building a model evaluates a few constants, which is not worth compiling.
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        model = model_of(problem)
    draws = sample(model, settings, cores, progress)
    with one_thread():
        groups = _groups(problem, model, draws)
    versions = {"ipm_bayes": __version__, "python": platform.python_version()}
    result = Fit(
        container(groups),
        Inputs(inputs.table, dict.fromkeys((*inputs.remarks, *problem.remarks))),
        priors,
        settings,
        warnings=(),
        versions=versions | {name: version(name) for name in _LIBRARIES},
        _diagnostics=diagnose(groups["posterior"], problem.space, draws.acceptance, progress),
    )
    doubts = [] if result.converged else [result.verdict]
    if draws.sample_stats is not None and (diverged := int(draws.sample_stats["diverging"].sum())):
        doubts.append(f"NUTS diverged in {diverged} draws. Compare with the metropolis sampler.")
    doubts += conflicts(result._problem, settings.seed)
    doubts += implausible(result._summary, problem.space, named_draws(result))
    object.__setattr__(result, "warnings", tuple(doubts))  # in place, to keep the summary
    return result


def _groups(problem: Problem, model: Any, draws: Draws) -> dict[str, xr.Dataset]:
    """ArviZ's groups, with the model's named variables computed from its free ones."""
    posterior = draws.free_variables.copy()
    chains, length = posterior.sizes["chain"], posterior.sizes["draw"]
    named = {}
    for name, values in named_values(model, posterior).items():
        posterior[name] = (("chain", "draw", "province")[: values.ndim], values)
        named[name] = values.reshape(chains * length, -1)

    to_groups = membership(GROUP_SETS[group] for group in GROUPS)
    infections = np.empty((chains, length, len(problem.space.population), len(GROUPS)))
    for number, (_, _, cells) in enumerate(by_province(problem, named)):
        infections[:, :, number] = (cells.new_infections @ to_groups).reshape(chains, length, -1)
    posterior["new_infections"] = (("chain", "draw", "province", "group"), infections)
    coords = {"chain": np.arange(chains), "draw": np.arange(length)}
    labels = {dim: list(values) for dim, values in model.coords.items()}
    groups = {"posterior": posterior.assign_coords(coords | _of(labels, posterior))}
    if draws.sample_stats is not None:
        groups["sample_stats"] = draws.sample_stats.assign_coords(coords)
    if problem.observations:
        data = xr.Dataset({"observed": (("observation", "cell"), problem.likelihood.observed)})
        groups["observed_data"] = data.assign_coords(_of(labels, data))
    return groups


def _of(labels: dict[str, list], dataset: xr.Dataset) -> dict[str, list]:
    return {dim: values for dim, values in labels.items() if dim in dataset.dims}

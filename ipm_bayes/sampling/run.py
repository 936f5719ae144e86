"""Running `pm.sample` for a fit, with any of the three samplers."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.sampling.parallel import ParallelSamplingError
from scipy.special import expit

from ipm_bayes._compat import groups_of, without_joint_density
from ipm_bayes._progress import notice, progress_bar
from ipm_bayes.errors import SamplingError
from ipm_bayes.parallel.cores import usable_cores
from ipm_bayes.sampling.settings import Settings
from ipm_bayes.sampling.step import FitMetropolis


class Sampled(NamedTuple):
    posterior: xr.Dataset  # with at least the model's free variables
    sample_stats: xr.Dataset | None
    acceptance: np.ndarray | None  # of each parameter's own update, after burn-in


def sample(model: pm.Model, settings: Settings, cores: int | None, progress: bool) -> Sampled:
    """Draw the model's free variables. All else is cheaper to compute from them afterwards."""
    # Three chains finish sooner by sharing two cores than by taking turns on them.
    cores = min(settings.chains, cores or 2 * usable_cores() - 1)
    options = {
        "model": model,
        "chains": settings.chains,
        "cores": cores,
        "random_seed": settings.seed,
        "compute_convergence_checks": False,
    }
    run = _nuts if settings.sampler == "nuts" else _metropolis
    with _quiet_pymc(), _explained_failure(cores):
        return run(settings, options, progress)


def _metropolis(settings: Settings, options: dict[str, Any], progress: bool) -> Sampled:
    model, shape = options["model"], (settings.chains, settings.draws)
    step = FitMetropolis(thin=settings.thin, published=settings.sampler == "published", model=model)
    tune = math.ceil(settings.burn_in / settings.thin)
    blocks = step.blocks
    values = {name: np.empty(shape + block.indices.shape) for name, block in blocks.items()}
    accepted, left = np.zeros(len(step.parameter_names)), math.prod(shape)

    def keep(trace: Any, draw: Any) -> None:
        nonlocal left
        advance()
        if not draw.tuning:
            left -= 1
            accepted[:] += draw.stats[0]["accepted"]
            for name, value in draw.point.items():
                values[name][draw.chain, draw.draw_idx - tune] = value

    # PyMC's own trace would take as long as the sweeps, or else need compiling. It gets the
    # variable that is cheapest to copy, since it must have one.
    cheapest = min(blocks.values(), key=lambda block: (block.is_beta, block.indices.size)).name
    with (
        pytensor.config.change_flags(mode="FAST_COMPILE"),
        without_joint_density(model),
        progress_bar(
            "Sampling", (tune + settings.draws) * settings.chains, show=progress
        ) as advance,
    ):
        try:
            options |= {"var_names": [cheapest], "callback": keep, "progressbar": False}
            pm.sample(settings.draws, tune=tune, step=step, **options)
        except ValueError as error:
            if "Not enough samples" not in str(error):
                raise
    if left:  # PyMC swallows Ctrl-C
        raise KeyboardInterrupt
    variables = {
        block.name: (
            ("chain", "draw", *model.named_vars_to_dims[block.name]),
            expit(values[name], out=values[name]) if block.is_beta else values[name],
        )
        for name, block in blocks.items()
    }
    return Sampled(xr.Dataset(variables), None, accepted / (math.prod(shape) * settings.thin))


def _nuts(settings: Settings, options: dict[str, Any], progress: bool) -> Sampled:
    if progress:
        notice("Compiling the model's gradient for NUTS. This can take a minute or two.")
    names = [variable.name for variable in options["model"].free_RVs]
    idata = pm.sample(
        settings.iterations - settings.burn_in,
        tune=settings.burn_in,
        nuts_sampler="nutpie" if find_spec("nutpie") else "pymc",
        var_names=names,
        progressbar=progress,
        **options,
    )
    groups = groups_of(idata)
    kept = {"draw": slice(settings.thin - 1, None, settings.thin)}
    posterior, stats = (
        groups[name].isel(kept).drop_vars("draw") for name in ("posterior", "sample_stats")
    )
    if (posterior.sizes["chain"], posterior.sizes["draw"]) != (settings.chains, settings.draws):
        raise KeyboardInterrupt
    return Sampled(storable(posterior[names]), storable(stats), None)


def storable(group: xr.Dataset) -> xr.Dataset:
    """A sampler's group as netCDF can hold it."""
    numeric = group[[name for name, values in group.items() if values.dtype.kind in "biuf"]]
    objects = {
        k: (v.dims, list(map(str, v.values)))
        for k, v in numeric.coords.items()
        if v.dtype == object
    }
    return numeric.assign_coords(objects).drop_attrs()


@contextmanager
def _quiet_pymc() -> Iterator[None]:
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            # NumPy's idle threads set this off at every fork; PyMC's workers do not use them.
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def _explained_failure(cores: int) -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError, ParallelSamplingError) as error:
        if cores == 1:
            raise
        cause = f" ({error.__cause__})" if isinstance(error.__cause__, Exception) else ""
        raise SamplingError(
            f"A chain's process stopped before it had finished{cause}. The usual causes are too "
            "little memory, and a script that calls ipm.fit outside `if __name__ == '__main__':`. "
            "One core (--cores 1, or cores=1) avoids both, and gives the same draws."
        ) from error

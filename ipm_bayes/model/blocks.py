"""How a fit's draws are laid out: a few wide variables, of which the named parameters are columns.

The PyMC model has these as its free variables. Nothing here needs PyMC.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ipm_bayes.groups import GROUPS
from ipm_bayes.model.parameters import parameter_of
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.space import Space, to_natural, to_unconstrained

# Stands for the infinite logit or logarithm of a draw that has been rounded to 0 or 1.
_FARTHEST = 750


class Block(NamedTuple):
    """One wide free variable. A few of these compile far faster than one for each parameter."""

    name: str
    parameters: list[str]
    indices: np.ndarray  # in the position, and in the variable's shape

    @property
    def is_beta(self) -> bool:
        return self.name.endswith("_beta")

    @property
    def dims(self) -> tuple[str, ...]:
        return ("province", f"{self.name}_name")[-self.indices.ndim :]


def blocks_of(space: Space) -> list[Block]:
    scopes, families = space.priors["scope"], space.priors["family"]
    members: dict[str, list[str]] = {}
    for name in space.free:
        scope = "national" if name in space.national else scopes[parameter_of(name)]
        kind = {"beta": "beta", "normal": "levels"}.get(families[parameter_of(name)], "normal")
        if name in space.pooled and kind == "beta":  # which is the national value's family
            kind = "normal"
        members.setdefault(f"{scope}_{kind}", []).append(name)
    blocks = []
    for name in sorted(members):  # which puts each block after those that it follows
        indices = np.stack([space.indices(parameter) for parameter in members[name]], axis=-1)
        blocks.append(Block(name, members[name], indices if "province" in name else indices[0]))
    return blocks


def coordinates(problem: Problem, blocks: list[Block]) -> dict[str, Sequence]:
    """The labels of each dimension."""
    labels: dict[str, Sequence] = {
        "province": list(problem.space.population.index),
        "group": GROUPS,
    }
    labels |= {block.dims[-1]: block.parameters for block in blocks}
    if problem.observations:
        labels["observation"] = [observation.label for observation in problem.observations]
        labels["cell"] = range(problem.likelihood.observed.shape[1])
    return labels


def by_name(blocks: list[Block], sampled: xr.Dataset) -> xr.Dataset:
    """The draws of each parameter on its natural scale, in place of the wide variables.

    It takes over their arrays, so that a large fit's draws are held only once.
    """
    named = {}
    for block in blocks:
        dims, wide = sampled[block.name].dims, sampled[block.name].to_numpy()
        for name, column in zip(block.parameters, np.moveaxis(wide, -1, 0), strict=True):
            if not block.is_beta:  # or else it is on the natural scale already
                column[...] = to_natural(name, column)
            named[name] = dims[:-1], column
    return without_wide_variables(blocks, sampled).assign(named)


def without_wide_variables(blocks: list[Block], posterior: xr.Dataset) -> xr.Dataset:
    return posterior.drop_dims([block.dims[-1] for block in blocks], errors="ignore")


def with_wide_variables(blocks: list[Block], posterior: xr.Dataset) -> xr.Dataset:
    """PyMC's functions need its own free variables, which follow from the named parameters."""
    wide = {}
    for block in (block for block in blocks if block.name not in posterior):
        columns = [posterior[name].to_numpy() for name in block.parameters]
        if not block.is_beta:
            with np.errstate(divide="ignore"):
                columns = list(map(to_unconstrained, block.parameters, columns))
        values = np.stack(columns, axis=-1).clip(-_FARTHEST, _FARTHEST)
        dims, labels = ("chain", "draw", *block.dims), {block.dims[-1]: block.parameters}
        wide[block.name] = xr.DataArray(values, labels, dims)
    return posterior.assign(wide)

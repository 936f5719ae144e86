"""Everything that differs between PyMC 5 with ArviZ 0.x and PyMC 6 with ArviZ 1."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

_USES_DATATREE = int(version("arviz").partition(".")[0]) >= 1


def container(groups: Mapping[str, xr.Dataset]) -> Any:
    """ArviZ's own container: an `InferenceData` or a `DataTree`."""
    if _USES_DATATREE:
        return xr.DataTree.from_dict(dict(groups))
    import arviz as az

    return az.InferenceData(**groups)


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    """The groups of ArviZ's container, as plain datasets."""
    if _USES_DATATREE:
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def arviz_statistics() -> ModuleType:
    """Where `rhat` and `ess` are. ArviZ 1 can give them without importing its plots."""
    return import_module("arviz_stats" if _USES_DATATREE else "arviz")


@contextmanager
def without_joint_density(model: Any) -> Iterator[None]:
    """PyMC 5 takes seconds to build `model.logp()`, to choose steps even when it is given them."""
    build = model.logp
    model.logp = lambda *terms, **options: build(*terms, **options) if terms or options else None
    try:
        yield
    finally:
        del model.logp


class StartsChains:
    """Gives a step one hook for a new chain, in place of each PyMC major's own."""

    def start_chain(self, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def set_rng(self, rng: np.random.Generator) -> None:
        self.start_chain(rng)

    def setup_chain(self, rng: np.random.Generator, tune: int, draws: int) -> None:
        self.start_chain(rng)

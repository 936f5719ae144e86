"""Everything that differs between PyMC 5 with ArviZ 0.x and PyMC 6 with ArviZ 1."""

from collections.abc import Mapping
from importlib.metadata import version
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


def chain_statistic(name: str, draws: np.ndarray, **options: Any) -> np.ndarray:
    """ArviZ's `rhat`, `ess` or `mcse` of each quantity, from draws by quantity, chain and draw."""
    # A chain that never moved has no variance, and so an infinite R-hat.
    with np.errstate(divide="ignore", invalid="ignore"):
        if _USES_DATATREE:
            from arviz_stats.base import array_stats  # which spares importing ArviZ's plots

            return getattr(array_stats, name)(draws, **options)
        import arviz as az

        return np.ravel([getattr(az, name)(chains, **options) for chains in draws])


class StartsChains:
    """Gives a step one hook for a new chain, in place of each PyMC major's own."""

    def start_chain(self, rng: np.random.Generator) -> None:
        """Begin a new chain.

        Args:
            rng: The chain's random numbers.
        """
        raise NotImplementedError

    def set_rng(self, rng: np.random.Generator) -> None:
        """Begin a new chain. PyMC 5 calls this.

        Args:
            rng: The chain's random numbers.
        """
        self.start_chain(rng)

    def setup_chain(self, rng: np.random.Generator, tune: int, draws: int) -> None:
        """Begin a new chain. PyMC 6 calls this.

        Args:
            rng: The chain's random numbers.
            tune: Its number of tuning draws, which the step does not need.
            draws: Its number of further draws, which the step does not need.
        """
        self.start_chain(rng)

"""Holding each draw once, although a posterior has it both by name and in a wide variable."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ipm_bayes.model.blocks import Block
from ipm_bayes.model.space import to_natural, to_unconstrained

# Beyond these, a value is too near 0, or a fraction too near 1, to be undone to nine decimals.
_LOWEST, _HIGHEST = -700, 15


def named_in_place(blocks: list[Block], sampled: xr.Dataset) -> xr.Dataset:
    """The posterior with every parameter by name. It takes over the arrays of `sampled`.

    The named parameters become columns of those arrays, on their natural scales. The wide
    variables, which only PyMC's functions need, are worked out from them when they are read, just
    as xarray reads the variables of an open file.
    """
    variables = {}
    for block in blocks:
        dims, array = sampled[block.name].dims, sampled[block.name].to_numpy()
        columns = dict(zip(block.parameters, np.moveaxis(array, -1, 0), strict=True))
        if not block.is_beta:  # or else it is on the natural scale already
            if array.flags.writeable and array.min() > _LOWEST and array.max() < _HIGHEST:
                for name, column in columns.items():
                    column[...] = to_natural(name, column)
                lazy: Any = indexing.LazilyIndexedArray(_Unconstrained(array, block.parameters))
                data = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
                variables[block.name] = xr.Variable(dims, data)
            else:
                columns = {name: to_natural(name, column) for name, column in columns.items()}
        variables |= {name: xr.Variable(dims[:-1], column) for name, column in columns.items()}
    return sampled.assign(variables)


class _Unconstrained(BackendArray):
    def __init__(self, natural: np.ndarray, names: list[str]) -> None:
        self.natural, self.names = natural, np.array(names)
        self.shape, self.dtype = natural.shape, natural.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._read
        )

    def _read(self, key: tuple) -> np.ndarray:
        values, names = np.array(self.natural[key]), self.names[key[-1]]
        for at, name in np.ndenumerate(names):
            values[..., *at] = to_unconstrained(str(name), values[..., *at])
        return values

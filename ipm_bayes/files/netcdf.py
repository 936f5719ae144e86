"""Writing an xarray `DataTree` of draws quickly, and with little memory.

xarray takes about 10 ms over each variable, and reads them all into memory first. So it writes only
the labels and whatever needs encoding, and plain arrays of draws are then added just as it would
store them.
"""

from pathlib import Path

import h5py
import numpy as np
import xarray as xr

_NUMBERS_AT_ONCE = 2_000_000


def write_tree(tree: xr.DataTree, path: Path) -> None:
    groups = {node.path: node.to_dataset(inherit=False) for node in tree.subtree}
    plain = {
        at: [str(name) for name, array in group.items() if _is_plain(array)]
        for at, group in groups.items()
    }
    rest = {at: group.drop_vars(plain[at]) for at, group in groups.items()}
    xr.DataTree.from_dict(rest).to_netcdf(path, engine="h5netcdf")
    with h5py.File(path, "r+") as file:
        for at, names in plain.items():
            for name in names:
                _add(file[at], name, groups[at].variables[name])


def _is_plain(array: xr.DataArray) -> bool:
    """Its dimensions must have labels, or the file would lack them."""
    is_labelled = array.dims[:2] == ("chain", "draw") and set(array.dims) == set(array.coords)
    return is_labelled and array.dtype.kind == "f" and array.size > 0 and not array.attrs


def _add(group: h5py.Group, name: str, variable: xr.Variable) -> None:
    stored = group.create_dataset(
        name, variable.shape, variable.dtype, fillvalue=np.nan, track_order=True
    )
    scales = [group[dim] for dim in variable.dims]
    stored.attrs["_Netcdf4Coordinates"] = [scale.attrs["_Netcdf4Dimid"] for scale in scales]
    stored.attrs["_FillValue"] = np.array([np.nan], variable.dtype)
    for dim, scale in zip(stored.dims, scales, strict=True):
        dim.attach_scale(scale)
    draws = variable.sizes["draw"]
    step = max(_NUMBERS_AT_ONCE * draws // variable.size, 1)
    for first in range(0, draws, step):
        stored[:, first : first + step] = variable[:, first : first + step].to_numpy()

"""Our quicker way of writing draws gives the file that xarray's would."""

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from ipm_bayes.files import netcdf


def described(path):
    """What a netCDF library goes by, for each variable."""
    found = {}

    def describe(name, node):
        if isinstance(node, h5py.Dataset):
            scales = [[scale.name for scale in dim.values()] for dim in node.dims]
            attributes = {k: repr(np.ravel(v)) for k, v in node.attrs.items() if "_LIST" not in k}
            found[name] = node.dtype, node.shape, repr(node.fillvalue), scales, attributes

    with h5py.File(path) as file:
        file.visititems(describe)
    return found


def test_the_file_is_the_one_that_xarray_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "_NUMBERS_AT_ONCE", 20)
    values, dims = np.random.default_rng(1).normal(size=(2, 7, 3)), ("chain", "draw", "province")
    values[0, 0, 0] = np.nan
    variables = {
        "plain": (dims, values),
        "a column": (dims[:2], values[..., 1]),
        "single": (dims, values.astype("float32")),
        "dated": (("chain", "draw", "day"), values),
        "unlabelled": (("chain", "draw", "other"), values),
        "flags": (dims, values > 0),
        "with_unit": (dims, values, {"unit": "people"}),
    }
    labels = {"chain": [0, 1], "draw": range(7), "province": ["Zambézia", "Tete", "Niassa"]}
    labels["day"] = pd.date_range("2020-01-01", periods=3)
    posterior = xr.Dataset(variables, labels, {"made": "here"})
    groups = {"/": xr.Dataset(attrs={"version": 3}), "posterior": posterior}
    tree = xr.DataTree.from_dict(groups | {"prior": posterior[["plain"]].isel(chain=[0])})

    netcdf.write_tree(tree, ours := tmp_path / "ours.nc")
    tree.to_netcdf(theirs := tmp_path / "theirs.nc", engine="h5netcdf")
    with xr.open_datatree(ours, engine="h5netcdf") as read:
        xr.testing.assert_identical(read, tree)
    layouts = described(ours), described(theirs)
    for layout in layouts:  # dimensions are numbered in the order of their first use
        for *_, attributes in layout.values():
            attributes.pop("_Netcdf4Dimid", None)
            attributes["_Netcdf4Coordinates"] = "_Netcdf4Coordinates" in attributes
    assert layouts[0] == layouts[1]

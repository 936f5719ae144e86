"""The netCDF file of a fit: ArviZ's groups, and a group for each of our tables."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from ipm_bayes._compat import container, groups_of
from ipm_bayes.errors import InputError
from ipm_bayes.files.writing import atomic_file
from ipm_bayes.inputs import Inputs
from ipm_bayes.sampling.settings import Settings

if TYPE_CHECKING:
    from ipm_bayes.results.fit import Fit

# Raise this with any change of layout, teach `read` the old one, and keep a file of it as a test.
FORMAT_VERSION = 1
_VERSION = "ipm_bayes_format_version"
_TABLES = ("inputs", "priors_table", "diagnostics")


def write(fit: "Fit", path: Path) -> None:
    tables = (fit.inputs.table, fit.priors.reset_index(), fit.diagnostics())
    groups = groups_of(fit.idata) | dict(zip(_TABLES, map(_as_dataset, tables), strict=True))
    records = {
        "settings": asdict(fit.settings),
        "warnings": fit.warnings,
        "remarks": fit.inputs.remarks,
        "versions": fit.versions,
        "added_terms": fit.added_terms,
    }
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {_VERSION: FORMAT_VERSION} | {k: json.dumps(v) for k, v in records.items()}
    with atomic_file(path) as draft:
        tree.to_netcdf(draft, engine="h5netcdf")


def read(path: Path) -> dict[str, Any]:
    """The fields of the `Fit`. The file is read whole and closed, so that it can be replaced."""
    if not path.is_file():
        hint = "Give the fit.nc inside it." if path.is_dir() else "Check the path."
        raise InputError(f"{path} is not a file. {hint}")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            _check_version(tree.attrs.get(_VERSION), path)
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
            records = {k: json.loads(v) for k, v in tree.attrs.items() if k != _VERSION}
        inputs, priors, diagnostics = (_as_table(groups.pop(name)) for name in _TABLES)
        groups["posterior"]["new_infections"]
        return {
            "idata": container(groups),
            "inputs": Inputs(inputs, records["remarks"]),
            "priors": priors.set_index("parameter"),
            "settings": Settings(**records["settings"]),
            "warnings": tuple(records["warnings"]),
            "versions": records["versions"],
            "_diagnostics": diagnostics,
            "added_terms": tuple(records.get("added_terms", ())),
        }
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or is not a saved fit ({error}). "
            "Give the fit.nc that `ipm-bayes fit` wrote."
        ) from error


def _check_version(version: int | None, path: Path) -> None:
    if version is None:
        raise InputError(f"{path} is not a saved fit. Give the fit.nc that `ipm-bayes fit` wrote.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade ipm_bayes."
        )


def _as_dataset(table: pd.DataFrame) -> xr.Dataset:
    return xr.Dataset(
        {
            name: ("row", column.to_numpy(float if pd.api.types.is_numeric_dtype(column) else str))
            for name, column in table.items()
        }
    )


def _as_table(dataset: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({name: values.to_numpy().tolist() for name, values in dataset.items()})

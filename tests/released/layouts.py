"""The layout of a result or a file: columns, labels, variables and dims, but no numbers."""

import json
from collections.abc import Mapping

import openpyxl
import pandas as pd
import xarray as xr

# Text columns whose values are not names: sentences, or the outcome of a chain or a simulation.
NOT_LABELS = {
    *("advice", "basis", "meaning", "message", "notes"),
    *("conflicts_with", "dominance", "dominance_by_infections", "dominance_by_qalys", "step_from"),
}
MOST_LABELS = 150  # more are people's identifiers, or dates


def layout(thing):
    if isinstance(thing, pd.DataFrame):
        return table(thing)
    if isinstance(thing, xr.DataArray):
        return {"dims": " ".join(thing.dims), "coords": _coords(thing)}
    if hasattr(thing, "named_vars"):
        return _model(thing)
    if isinstance(thing, xr.DataTree):
        return {name: _dataset(node.to_dataset()) for name, node in thing.children.items()}
    if type(thing).__name__ == "InferenceData":  # before ArviZ 1
        return {name: _dataset(thing[name]) for name in thing.groups()}
    if isinstance(thing, Mapping):  # after ArviZ's containers, which are mappings too
        return {str(key): layout(value) for key, value in thing.items()}
    return {"float64": "float", "bool_": "bool"}.get(kind := type(thing).__name__, kind)


def members(result, names):
    """The layout of each of these attributes, and of what each `method()` returns."""
    return {
        name: layout(getattr(result, name[:-2])() if name[-1] == ")" else getattr(result, name))
        for name in names.split()
    }


def table(frame, without=()):
    """`without` names further columns whose values are not held."""
    described = {"columns": list(map(str, frame.columns))}
    columns = {str(name): frame[name] for name in frame}
    if not pd.api.types.is_integer_dtype(frame.index):
        described["index"] = " ".join(map(str, frame.index.names))
        for at in range(frame.index.nlevels):
            columns[f"(index {at})"] = frame.index.get_level_values(at)
    labels = {
        name: sorted({value for value in values if isinstance(value, str)})
        for name, values in columns.items()
        if name not in (*NOT_LABELS, *without)
    }
    return described | {"labels": {k: v for k, v in labels.items() if 0 < len(v) <= MOST_LABELS}}


def _coords(data):
    return {
        name: list(map(str, values.to_numpy().flat)) if values.dtype.kind in "OUT" else "numbers"
        for name, values in sorted(data.coords.items())
    }


def _dataset(data):
    variables = {name: " ".join(values.dims) for name, values in sorted(data.items())}
    return {"variables": variables, "coords": _coords(data)}


def _model(model):
    dims = model.named_vars_to_dims
    return {
        "variables": {name: " ".join(dims.get(name, ())) for name in sorted(model.named_vars)},
        "observed": sorted(variable.name for variable in model.observed_RVs),
        "coords": {name: list(map(str, values)) for name, values in sorted(model.coords.items())},
    }


def files(folder, without=()):
    """The layout of every file in a folder, by its path there."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): file(path, without) for path in paths}


def file(path, without=()):
    if path.suffix == ".csv":
        return table(pd.read_csv(path), without)
    if path.suffix == ".nc":
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            settings = json.loads(tree.attrs.get("settings", "{}"))
            return layout(tree) | {"attrs": sorted(tree.attrs), "settings": sorted(settings)}
    if path.suffix == ".xlsx":
        sheets = openpyxl.load_workbook(path).sheetnames
        return {"sheets": sheets, "first": table(pd.read_excel(path))}
    return "written" if path.stat().st_size else "empty"

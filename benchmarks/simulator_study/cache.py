"""Keeping slow results between runs of the script."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd


def cached(folder, name, depends_on, make):
    """The tables that `make` returns, made again only if something in `depends_on` has changed."""
    digest = hashlib.sha256(repr(depends_on).encode()).hexdigest()[:12]
    path = Path(folder, f"{name} {digest}.npz".replace(" ", "_"))
    if not path.exists():
        print(f"Working on {name}", flush=True)
        records = [_as_records(table) for table in make()]
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(partial := path.with_suffix(".partial.npz"), *records)
        partial.replace(path)
    with np.load(path) as arrays:
        return [pd.DataFrame(records) for records in arrays.values()]


def _as_records(table):
    """With text of a fixed width, which NumPy can store without pickling it."""
    text = table.select_dtypes(exclude=["number", "bool"])
    widths = {name: f"U{column.str.len().max()}" for name, column in text.items()}
    return table.to_records(index=False, column_dtypes=widths)

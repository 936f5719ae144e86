"""Names for the rows and columns of arrays."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ipm_bayes.groups import CATEGORY_OF, STRATA
from ipm_bayes.transmission.partners import PARTNER_CATEGORIES


def labelled_matrix(flows: np.ndarray, leading: dict[str, Any]) -> xr.DataArray:
    """`leading` has the coordinates of the axes before the source and the recipient."""
    coordinates = dict(leading)
    for side in ("source", "recipient"):
        coordinates |= {
            side: [stratum.name for stratum in STRATA],
            f"{side}_group": (side, [group for group, _ in STRATA]),
            f"{side}_sex": (side, [sex for _, sex in STRATA]),
            f"{side}_category": (side, [CATEGORY_OF.get(group, "inactive") for group, _ in STRATA]),
        }
    return xr.DataArray(flows, coordinates, (*leading, "source", "recipient"), "new_infections")


def flow_table(flows: np.ndarray, rows: str, columns: str) -> pd.DataFrame:
    labels = (pd.Index(PARTNER_CATEGORIES, name=name) for name in (rows, columns))
    return pd.DataFrame(flows.copy(), *labels)

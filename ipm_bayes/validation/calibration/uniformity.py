"""Testing whether quantiles are uniform."""

import numpy as np
import pandas as pd
from scipy import stats

from ipm_bayes._intervals import TAILS

SIGNIFICANCE = 0.01  # for all quantities and tests together
TESTS = 3


def uniformity(quantiles: pd.DataFrame) -> pd.DataFrame:
    """Three exact tests for each column: of its mean, its spread and its whole distribution.

    On the normal scale uniform quantiles are standard normal, so that a shifted or a too narrow
    posterior shows in their mean or their variance sooner than in Kolmogorov's distance.
    """
    values, count = quantiles.to_numpy(), len(quantiles)
    scores = stats.norm.ppf(values)
    bias, spread = -scores.mean(axis=0), scores.std(axis=0, ddof=1)
    squares = stats.chi2(count - 1)
    p_values = [
        2 * stats.norm.sf(abs(bias) * np.sqrt(count)),
        2 * np.minimum(*(tail((count - 1) * spread**2) for tail in (squares.cdf, squares.sf))),
        stats.ks_1samp(values, stats.uniform.cdf, method="exact").pvalue,
    ]
    table = pd.DataFrame(
        {
            "quantity": quantiles.columns,
            "bias": bias,
            "spread": spread,
            "coverage": ((values > TAILS[0]) & (values < TAILS[1])).mean(axis=0),
            "p_value": np.minimum(TESTS * np.min(p_values, axis=0), 1),
        }
    )
    table["uniform"] = table["p_value"] * len(table) >= SIGNIFICANCE
    return table.sort_values("p_value", kind="stable", ignore_index=True)

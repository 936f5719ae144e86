"""Our test of uniformity beside the libraries' tests, on simulated quantiles.

    python benchmarks/uniformity.py

Each test is held to the limit of a calibration with 140 quantities. Prints the percentage of sound
runs that fail, and of faulty quantities that are found. ArviZ's tests need ArviZ 1.
"""

import argparse
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import stats

from ipm_bayes.validation.calibration import SIGNIFICANCE, uniformity

QUANTITIES = 140
RANKS = 100
# The posterior's bias, and its real error over the one that it claims
FAULTS = {"bias 0.2": (0.2, 1), "bias 0.3": (0.3, 1), "too narrow": (0, 1.25), "too wide": (0, 0.8)}

# Each takes quantiles by table and quantity, and gives a p-value for each quantity.
TESTS = {
    "ours": lambda q: uniformity(pd.DataFrame(q)).sort_values("quantity")["p_value"].to_numpy(),
    "SciPy: Kolmogorov": lambda q: stats.ks_1samp(q, stats.uniform.cdf).pvalue,
    "SciPy: Cramér-von Mises": lambda q: stats.cramervonmises(q, stats.uniform.cdf).pvalue,
}
with suppress(ImportError):
    from arviz_stats.base import array_stats

    for name in ("pot_c", "prit_c", "piet_c"):
        TESTS[f"ArviZ: {name}"] = lambda q, name=name: array_stats.uniformity_test(q.T, -1, name)[0]


def quantiles(rng, shape, bias=0, spread=1):
    """As in a calibration: the truth's rank among the draws, spread at random over that rank."""
    below = rng.binomial(RANKS - 1, stats.norm.cdf(rng.normal(-bias, spread, shape)))
    return (below + rng.random(shape)) / RANKS


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tables", type=int, default=500)
    parser.add_argument("--runs", type=int, default=500, help="sound ones, and of each fault")
    options = parser.parse_args()
    rates = {}
    for name, test in TESTS.items():
        rng = np.random.default_rng(1)  # every test sees the same quantiles

        def fails(columns, *fault, test=test, rng=rng):
            p_values = test(quantiles(rng, (options.tables, columns), *fault))
            return p_values * QUANTITIES < SIGNIFICANCE

        rates[name] = {"sound": np.mean([fails(QUANTITIES).any() for _ in range(options.runs)])}
        rates[name] |= {kind: fails(options.runs, *fault).mean() for kind, fault in FAULTS.items()}
    print((100 * pd.DataFrame(rates).T).round(1).to_string())


if __name__ == "__main__":
    main()

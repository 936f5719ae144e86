"""How often the refusal of areas that are counted twice is right, on simulated populations.

    python benchmarks/nested_areas.py

A district has a lognormal number of adults (median 200,000, log standard deviation 0.6) and a share
of men of 0.48 with a standard deviation of 0.01. Figures are rounded as a census prints them.
"""

import argparse
import math

import numpy as np
import pandas as pd

from ipm_bayes import InputError
from ipm_bayes.inputs.nesting import areas_to_drop
from ipm_bayes.inputs.table import Row


def districts(rng: np.random.Generator, count: int) -> np.ndarray:
    adults, men = rng.lognormal(math.log(2e5), 0.6, count), rng.normal(0.48, 0.01, count)
    return np.column_stack([adults * men, adults * (1 - men)])


def tables(rng: np.random.Generator, count: int) -> dict[str, np.ndarray]:
    sizes = districts(rng, count)
    regions = np.array_split(sizes, max(2, round(count**0.5 / 1.5)))
    nested = np.vstack([part for region in regions for part in (region.sum(axis=0), region)])
    return {
        "sound": sizes,
        "with the country": np.vstack([sizes, sizes.sum(axis=0)]),
        "regions above their districts": nested,
        "regions, shuffled": rng.permutation(nested),
        "one region of two, shuffled": rng.permutation(np.vstack([sizes, sizes[:2].sum(axis=0)])),
    }


def is_refused(sizes: np.ndarray) -> bool:
    rows = [
        Row(f"area {number}", "population", sex, size, *[math.nan] * 4, "", "")
        for number, pair in enumerate(sizes)
        for sex, size in zip(("men", "women"), pair, strict=True)
    ]
    try:
        areas_to_drop(rows, level=None)
    except InputError:
        return True
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=200, help="of each kind and size")
    repeats, rng = parser.parse_args().tables, np.random.default_rng(1)
    results = [
        (kind, rounding, count, is_refused((sizes / rounding).round() * rounding))
        for count in (4, 10, 28, 120)
        for rounding in (1, 1000)
        for _ in range(repeats)
        for kind, sizes in tables(rng, count).items()
    ]
    frame = pd.DataFrame(results, columns=["table", "rounded to", "districts", "refused"])
    shares = frame.pivot_table("refused", ["table", "rounded to"], "districts", sort=False)
    print((100 * shares.astype(float)).round(1).to_string())


if __name__ == "__main__":
    main()

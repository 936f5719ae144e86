"""Draws of the mixing matrix and the transmissibilities, one for each posterior draw."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipm_bayes.groups import OTHER_SEX
from ipm_bayes.transmission.partners import PARTNER_CATEGORIES, SEX_OF


@dataclass(frozen=True, eq=False)
class Mixing:
    """Shared by all provinces: their own draws would average out of the national intervals."""

    shares: np.ndarray  # of partners, by recipient, source and draw
    transmissibility: np.ndarray  # by source and draw
    permitted: np.ndarray  # by recipient and source


def draw_mixing(values: pd.DataFrame, draws: int, seed: int) -> Mixing:
    drawn = {
        str(name): _draw(str(name), row, draws, seed)
        for name, row in values.to_dict("index").items()
    }
    size = len(PARTNER_CATEGORIES)
    shares, permitted = np.zeros((size, size, draws)), np.zeros((size, size), bool)
    for row, recipient in enumerate(PARTNER_CATEGORIES):
        # Each split takes its share of what the earlier ones left. The last branch takes all.
        prefix = f"{recipient}_with_"
        splits = {
            name.removeprefix(prefix): drawn[name] for name in drawn if name.startswith(prefix)
        }
        splits[f"previously_married_{OTHER_SEX[SEX_OF[recipient]]}"] = np.ones(draws)
        left = np.ones(draws)
        for partner, split in splits.items():
            column = PARTNER_CATEGORIES.index(partner)
            shares[row, column], permitted[row, column] = left * split, True
            left = left * (1 - split)
    transmissibility = np.array([drawn[f"transmissibility_{name}"] for name in PARTNER_CATEGORIES])
    return Mixing(shares, transmissibility, permitted)


def _draw(name: str, row: dict, draws: int, seed: int) -> np.ndarray:
    centre, spread = row["centre"], row["spread"]
    if row["family"] == "fixed":
        return np.full(draws, float(centre))
    # A stream for each name, so that replacing one value leaves the others' draws as they were.
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    if row["family"] == "beta":
        return rng.beta(centre * spread, (1 - centre) * spread, draws)
    return rng.lognormal(np.log(centre), spread, draws)

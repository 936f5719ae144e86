"""Each input's point value and range in each country, and draws from those ranges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ipm_bayes._intervals import TAILS
from ipm_bayes.couples.analyses import Analysis
from ipm_bayes.couples.equations import Number


class Range(NamedTuple):
    point: float
    lower: float
    upper: float
    basis: str


@dataclass(frozen=True)
class Ranges:
    """The inputs of one analysis. Arrays run by country and then by input."""

    analysis: Analysis
    by_country: dict[str, dict[str, Range]]

    @property
    def countries(self) -> list[str]:
        return list(self.by_country)

    def array(self, field: str) -> np.ndarray:
        """Every `point`, `lower` or `upper`."""
        names = self.analysis.inputs
        return np.array(
            [[getattr(row[name], field) for name in names] for row in self.by_country.values()],
            dtype=float,
        )

    def points(self) -> dict[str, np.ndarray]:
        return self.named(self.array("point"))

    def named(self, values: Number) -> dict[str, Number]:
        return {name: values[..., index] for index, name in enumerate(self.analysis.inputs)}

    def at(self, quantiles: Number) -> dict[str, Number]:
        """Each input at these quantiles of its distribution, for NumPy or PyTensor."""
        lower, upper = self.array("lower"), self.array("upper")
        width = upper - lower
        if self.analysis.distribution == "uniform":
            return self.named(lower + quantiles * width)
        peak = (self.array("point") - lower) / np.where(width > 0, width, 1)
        # Separate roots keep the gradient finite when the peak is at one end.
        rising = quantiles**0.5 * peak**0.5
        falling = 1 - (1 - quantiles) ** 0.5 * (1 - peak) ** 0.5
        position = (quantiles < peak) * rising + (quantiles >= peak) * falling
        return self.named(lower + position * width)

    def only(self, countries: Sequence[str]) -> "Ranges":
        return Ranges(self.analysis, {country: self.by_country[country] for country in countries})

    def table(self) -> pd.DataFrame:
        rows = [
            (country, name, *row[name])
            for country, row in self.by_country.items()
            for name in self.analysis.inputs
        ]
        return pd.DataFrame(rows, columns=["country", "input", *Range._fields])


def binomial_range(share: float, tested: float) -> Range:
    """The exact (Clopper-Pearson) interval. A weighted, fractional count is used as it is."""
    positive, negative = share * tested, (1 - share) * tested
    lower = betaincinv(positive, negative + 1, TAILS[0]) if positive > 0 else 0
    upper = betaincinv(positive + 1, negative, TAILS[1]) if negative > 0 else 1
    return Range(
        share, float(lower), float(upper), f"binomial 95% interval for {tested:.0f} tested"
    )

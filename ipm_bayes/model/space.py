"""The free parameters as one unconstrained vector, and their prior on that scale."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import digamma, expit, logit, polygamma

from ipm_bayes.model.parameters import FRACTION, PARAMETERS, POSITIVE, REAL, Number, Values

SHARED = -1  # in place of a province's number
NO_LEVEL = -1


def to_natural(name: str, unconstrained: Number) -> Number:
    functions = {REAL: np.positive, POSITIVE: np.exp, FRACTION: expit}
    return functions[PARAMETERS[name].range](unconstrained)


def to_unconstrained(name: str, natural: Number) -> Number:
    functions = {REAL: np.positive, POSITIVE: np.log, FRACTION: logit}
    return functions[PARAMETERS[name].range](natural)


class Prior(NamedTuple):
    """Every family in one form. With `z` unconstrained and `p = expit(z)`, the log-density is

    `successes log(p) + failures log(1 - p) - precision (z - mean - slope z[level])^2 / 2`.
    """

    successes: np.ndarray
    failures: np.ndarray
    mean: np.ndarray
    precision: np.ndarray
    level: np.ndarray
    slope: np.ndarray

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of each `z`, with the levels at 0."""
        is_beta = self.precision == 0
        a, b = np.where(is_beta, self.successes, 1), np.where(is_beta, self.failures, 1)
        precision = np.where(is_beta, 1 / (polygamma(1, a) + polygamma(1, b)), self.precision)
        return np.where(is_beta, digamma(a) - digamma(b), self.mean), precision**-0.5

    def draw(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        """Draws of each `z`, one set a row, with the levels at 0."""
        position, is_beta = np.empty((draws, len(self.mean))), self.precision == 0
        if position.size:
            normal = rng.standard_normal((draws, len(is_beta) - np.count_nonzero(is_beta)))
            position[:, ~is_beta] = self.mean[~is_beta] + normal * self.precision[~is_beta] ** -0.5
            shapes = np.array([self.successes[is_beta], self.failures[is_beta]])
            gammas = rng.standard_gamma(shapes, (draws, *shapes.shape))
            position[:, is_beta] = np.log(gammas[:, 0] / gammas[:, 1])
        return position

    def log_densities(self, position: np.ndarray) -> np.ndarray:
        """Each parameter's term, up to a constant."""
        residual = position - self.mean - self.slope * position[..., self.level]
        return -(
            self.successes * np.logaddexp(0, -position)
            + self.failures * np.logaddexp(0, position)
            + self.precision * residual**2 / 2
        )


@dataclass(frozen=True, eq=False)
class Space:
    """Lays out a `position`: the shared parameters, then each province's in turn."""

    priors: pd.DataFrame
    population: pd.DataFrame

    @cached_property
    def shared(self) -> list[str]:
        return self._free("shared")

    @cached_property
    def provincial(self) -> list[str]:
        return self._free("province")

    @cached_property
    def names(self) -> np.ndarray:
        return np.array(self.shared + self.provincial * len(self.population))

    @cached_property
    def ranges(self) -> np.ndarray:
        return np.array([PARAMETERS[name].range for name in self.names], dtype=int)

    @cached_property
    def province(self) -> np.ndarray:
        numbers = np.repeat(np.arange(len(self.population)), len(self.provincial))
        return np.concatenate([np.full(len(self.shared), SHARED), numbers])

    @cached_property
    def fixed(self) -> dict[str, float | np.ndarray]:
        """The equations' inputs that are not sampled."""
        rows = self.priors[self.priors["family"] == "fixed"]
        absent = {name: p for name, p in PARAMETERS.items() if name not in self.priors.index}
        return {
            "adult_men": self.population["men"].to_numpy(float),
            "adult_women": self.population["women"].to_numpy(float),
            **{name: p.neutral for name, p in absent.items() if p.neutral is not None},
            **rows["centre"].to_dict(),
        }

    def indices(self, name: str) -> np.ndarray:
        """Where a parameter is: one index if it is shared, else one for each province."""
        return np.flatnonzero(self.names == name)

    @cached_property
    def prior(self) -> Prior:
        size = len(self.names)
        successes, failures, mean, precision, slope = np.zeros((5, size))
        prior = Prior(successes, failures, mean, precision, np.full(size, NO_LEVEL), slope)
        for name in self.shared + self.provincial:
            row, at = self.priors.loc[name], self.indices(name)
            if row["family"] == "beta":
                prior.successes[at] = row["centre"] * row["spread"]
                prior.failures[at] = (1 - row["centre"]) * row["spread"]
                continue
            prior.mean[at] = to_unconstrained(name, row["centre"])
            prior.precision[at] = row["spread"] ** -2
            if row["follows"] in self.fixed:
                prior.mean[at] += row["slope"] * self.fixed[row["follows"]]
            elif row["follows"]:
                prior.level[at], prior.slope[at] = self.indices(row["follows"]), row["slope"]
        return prior

    @property
    def start(self) -> np.ndarray:
        """The priors' means, except where a vague Beta's would round to a fraction of 0 or 1."""
        mean = self.prior.moments()[0]
        return np.where(self.prior.precision == 0, mean.clip(-12, 12), mean)

    def draw_prior(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        """Positions drawn from the prior, one a row."""
        position = self.prior.draw(rng, draws)
        return position + self.prior.slope * position[:, self.prior.level]

    def named(self, position: np.ndarray) -> dict[str, np.ndarray]:
        """Natural values by name. The last axis is the province, of length 1 where shared."""
        return {
            name: to_natural(name, position[..., self.indices(name)])
            for name in self.shared + self.provincial
        }

    def values(self, named: dict[str, np.ndarray]) -> Values:
        """The equations' inputs, from the natural values of the free parameters."""
        return Values(**self.fixed, **named)

    def each_name(self) -> np.ndarray:
        """A row of zeros, then one for each free parameter, with 1 where it is in a position."""
        return np.array(["", *self.shared, *self.provincial])[:, None] == self.names

    def spread(self, by_name: np.ndarray) -> sparse.csr_array:
        """From effects by name, province and tally, to a row for each place and tally."""
        (name, province, tally), tallies = np.nonzero(by_name), by_name.shape[-1]
        provinces = len(self.population)
        parameter = np.where(name < len(self.shared), name, name + province * len(self.provincial))
        rows = np.concatenate([province * tallies + tally, provinces * tallies + tally])
        effects = np.tile(by_name[name, province, tally], 2)
        # One more row, which stays empty, is where a missing denominator points.
        shape = ((provinces + 1) * tallies + 1, len(self.names))
        return sparse.csr_array((effects, (rows, np.tile(parameter, 2))), shape=shape)

    def relative_changes(self, tallies: np.ndarray) -> sparse.csr_array:
        """As `spread`, from the tallies at a point and then with each name shifted in turn."""
        here = np.append(np.vstack([tallies[0], tallies[0].sum(axis=0)]), 1)
        per_unit = np.divide(1, here, out=np.zeros_like(here), where=here > 0)
        return sparse.csr_array(self.spread(tallies[1:] - tallies[0]) * per_unit[:, None])

    def _free(self, scope: str) -> list[str]:
        free = self.priors.index[self.priors["family"] != "fixed"]
        return [name for name in free if PARAMETERS[name].scope == scope]

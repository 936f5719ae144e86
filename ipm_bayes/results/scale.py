"""Totals set the level: a factor on each draw's hazards, for each province and sex.

A total of infections is another model's estimate, made from the same surveys, so it is no evidence
on the hazards. The draws are scaled to reproduce it with its interval. Arrays here are by *cell*,
which is one sex in one province, and then by draw.
"""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ipm_bayes.groups import GROUP_SETS, SEXES, STRATA
from ipm_bayes.model.observations import Observation

SCALE_FACTORS = tuple(f"scale_factor_{sex}" for sex in SEXES)  # their names in the posterior
SEX_OF_STRATUM = np.array([SEXES.index(stratum.sex) for stratum in STRATA])
# Assumed: parts that come from one model share this much of their log sd, and no more.
_SHARED = 0.9
_SETTLED, _VANISHED = 1e-7, 1e-30


@dataclass(frozen=True, eq=False)
class Division:
    """Totals that count different people: the nation, sexes, provinces, or cells."""

    part: np.ndarray  # by cell: the total that counts it, or -1
    estimate: np.ndarray  # by part
    sigma: np.ndarray
    totals: list[list[Observation]]  # several sources may give one part
    is_by_cell: bool

    def sums(self, infections: np.ndarray) -> np.ndarray:
        """By part, and last for the cells that are in none."""
        return self._members @ infections

    @cached_property
    def _members(self) -> sparse.csr_array:
        cells, parts = len(self.part), len(self.estimate) + 1
        entries = np.ones(cells), (self.part % parts, np.arange(cells))
        return sparse.csr_array(entries, shape=(parts, cells))


def divisions(totals: Sequence[Observation], provinces: int) -> list[Division]:
    """Widest first."""
    found: dict[tuple, dict[tuple, list[Observation]]] = defaultdict(lambda: defaultdict(list))
    for total in totals:
        places = range(provinces) if total.place == provinces else [total.place]
        strata = total.numerators[0].strata
        sexes = [at for at, sex in enumerate(SEXES) if GROUP_SETS[sex] <= strata]
        cells = tuple(place * len(SEXES) + sex for place in places for sex in sexes)
        found[len(places), len(sexes)][cells].append(total)
    return [_division(found[kind], provinces) for kind in sorted(found, reverse=True)]


def _division(totals: dict[tuple, list[Observation]], provinces: int) -> Division:
    """Sources for the same people are averaged. They share their data, so gain no precision."""
    part, means = np.full(provinces * len(SEXES), -1), []
    for number, (cells, sources) in enumerate(totals.items()):
        part[list(cells)] = number
        figures = [(np.log(total.observed[0]), total.sigma) for total in sources]
        means.append(np.average(figures, axis=0, weights=[total.sigma**-2 for total in sources]))
    logs, sigma = np.transpose(means)
    return Division(part, np.exp(logs), sigma, list(totals.values()), len(cells) == 1 < provinces)


def shared_sigma(given: list[Division]) -> float:
    """The log sd of all the infections that the totals count."""
    fullest = max(given, key=lambda division: np.count_nonzero(division.part >= 0))
    sigma = np.average(fullest.sigma, weights=fullest.estimate)
    return float(sigma * (_SHARED if len(fullest.estimate) > 1 else 1))


def is_counted(given: list[Division]) -> np.ndarray:
    """By cell, whether any total counts it."""
    return np.any([division.part >= 0 for division in given], axis=0)


def scale_factors(infections: np.ndarray, totals: Sequence[Observation], seed: int) -> np.ndarray:
    """The model's infections and the factors are both by draw, province and sex."""
    draws, provinces, _ = infections.shape
    given = divisions(totals, provinces)
    counted, sigma = is_counted(given), shared_sigma(given)
    given = [replace(division, part=division.part[counted]) for division in given]
    model = np.maximum(infections.reshape(draws, -1).T[counted], _VANISHED)

    # First every draw meets the estimates, so that the model's own error in the level is gone.
    agreed = _agreed(model.mean(axis=1, keepdims=True), given)
    estimates = [(division, division.sums(agreed)) for division in reversed(given)]
    scaled, _ = _raked(model, estimates)

    # Then it takes their errors: one that they share, and what each has beyond that.
    rng = np.random.default_rng([seed, zlib.crc32(b"scale")])
    whole = agreed.sum() * _noise(np.array([sigma]), draws, rng)
    margins, wider = [], np.full(len(model), sigma)
    for division in given:
        own = np.append(division.sigma, 0)
        if division.is_by_cell:
            scaled *= _noise(own_sigma(own[division.part], wider), draws, rng)
        else:
            parts = division.sums(agreed)
            # Scaling to the whole absorbs some of their variance: half, if there are two alike.
            gain = 1 / max(1 - np.sum((parts / parts.sum()) ** 2), 0.5)
            parts = parts * _noise(own_sigma(own, sigma, gain), draws, rng)
            margins.append((division, parts * whole / parts.sum(axis=0)))
            wider = np.hypot(wider, own_sigma(own, sigma)[division.part])
    scaled, _ = _raked(scaled * whole / scaled.sum(axis=0), margins[::-1])

    # Scaling parts to a whole moves their means a little, which this puts back.
    means = scaled.mean(axis=1, keepdims=True)
    scaled *= _raked(means, estimates)[0] / means

    # Those whom no total counts follow the others' level, or else shares would show a false gap.
    factors = np.tile(scaled.sum(axis=0) / model.sum(axis=0), (len(counted), 1))
    factors[counted] = scaled / model
    return factors.T.reshape(infections.shape)


def _agreed(model: np.ndarray, given: list[Division]) -> np.ndarray:
    """One table that meets every estimate. Where they disagree, the wider ones stand."""
    table = model
    held: list[tuple[Division, np.ndarray]] = []
    for division in given:
        estimates = division, np.append(division.estimate, np.nan)[:, None]
        trial, is_possible = _raked(table, [estimates, *held], sweeps=20_000)
        if not is_possible:  # these leave nothing for the others, who keep the model's proportion
            before = table * division.estimate.sum() / division.sums(table)[:-1].sum()
            trial, _ = _raked(before, [estimates])
        table, _ = _raked(trial, held, sweeps=20_000)
        held = [estimates, *held] if is_possible else held
    return table


def _raked(
    table: np.ndarray, margins: Sequence[tuple[Division, np.ndarray]], sweeps: int = 100
) -> tuple[np.ndarray, bool]:
    """Scaled to each margin in turn, and whether that settled. A missing sum is left free."""
    for _ in range(sweeps):
        before = table
        for division, wanted in margins:
            factor = wanted / np.maximum(division.sums(table), _VANISHED)
            table = table * np.where(np.isnan(factor), 1, factor)[division.part]
        if np.abs(table / before - 1).max() < _SETTLED:
            return table, True
        if table.min() < _VANISHED:
            break
    return table, False


def own_sigma(sigma: np.ndarray, wider: np.ndarray | float, gain: float = 1) -> np.ndarray:
    """A part's error beyond a wider total's. Equal bounds must not make the split look exact."""
    return np.sqrt(np.maximum(gain * (sigma**2 - wider**2), (1 - _SHARED**2) * sigma**2))


def _noise(sigma: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Lognormal, with a mean of 1. Shuffled quantiles leave no Monte Carlo error in its bounds."""
    quantiles = ndtri((np.arange(draws) + 0.5) / draws)
    noise = np.exp(rng.permuted(np.outer(sigma, quantiles), axis=1))
    return noise / noise.mean(axis=1, keepdims=True)

"""Effective sample sizes that allow for a survey's strata, clusters and weights."""

from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

# Assumed: the pooled design effect counts for as much as this many degrees of freedom.
_POOLED_FREEDOM = 10


class Sample(NamedTuple):
    """The people behind one mean, or behind all the shares of one multinomial."""

    values: np.ndarray  # a column of numbers, or a column of booleans for each category
    weights: np.ndarray
    clusters: np.ndarray  # positions in the design, or -1 where the cluster is not known

    @property
    def means(self) -> np.ndarray:
        # Rounding must not take a share past 1.
        means = np.average(self.values, axis=0, weights=self.weights)
        return np.clip(means, self.values.min(axis=0), self.values.max(axis=0))

    @property
    def spreads(self) -> np.ndarray:
        """Each column's variance between people."""
        return np.average((self.values - self.means) ** 2, axis=0, weights=self.weights)

    @property
    def kish_size(self) -> float:
        return float(self.weights.sum() ** 2 / (self.weights**2).sum())


class Effect(NamedTuple):
    """What one sample shows of the design."""

    over_kish: float  # its variance, over the one that Kish's size implies
    over_unclustered: float  # and over that of the same weighted people, drawn one by one
    freedom: int
    cluster_size: float  # the weighted mean, as a member of the sample meets it


class Design:
    """A survey's clusters, each in its stratum. Those outside a sample still count."""

    def __init__(self, strata: pd.Series, clusters: pd.Series) -> None:
        first = clusters.notna() & ~clusters.duplicated()
        self._clusters = pd.Index(clusters[first])
        self._stratum_of = pd.factorize(strata[first], use_na_sentinel=False)[0]
        self.clusters_per_stratum = np.bincount(self._stratum_of)

    def positions(self, clusters: pd.Series) -> np.ndarray:
        return self._clusters.get_indexer(clusters)

    def variances(self, sample: Sample) -> np.ndarray:
        """Of each column's mean, by Taylor linearisation, with clusters drawn with replacement.

        A cluster that is alone in its stratum is compared with the sample's mean.
        """
        counts, stratum = self.clusters_per_stratum, self._stratum_of
        totals = _sums(sample.clusters, _residuals(sample), len(stratum))
        centres = _sums(stratum, totals, len(counts)) * ((counts > 1) / counts)[:, None]
        return (counts / np.maximum(counts - 1, 1))[stratum] @ (totals - centres[stratum]) ** 2

    def effect(self, sample: Sample) -> Effect:
        """Among those whose cluster is known."""
        sample = Sample(*(column[sample.clusters >= 0] for column in sample))
        if not len(sample.weights):
            return Effect(nan, nan, 0, 1)
        weights, people = sample.weights, len(sample.weights)
        cluster_size = (np.bincount(sample.clusters, weights) ** 2).sum() / (weights**2).sum()
        if not (freedom := self._freedom(sample)):
            return Effect(nan, nan, 0, cluster_size)
        # Dividing by each category's share gives Rao and Scott's mean design effect.
        held = sample.values.any(axis=0)
        scale = held / np.where(held, sample.means, 1) if sample.values.dtype == bool else held
        variance = self.variances(sample) @ scale
        unclustered = (_residuals(sample) ** 2).sum(axis=0) @ scale * people / (people - 1)
        by_kish = sample.spreads @ scale / sample.kish_size
        return Effect(variance / by_kish, variance / unclustered, freedom, cluster_size)

    def _freedom(self, sample: Sample) -> int:
        """Degrees of freedom. A rare outcome has no more than the clusters that it is found in."""
        held, counts = np.unique(sample.clusters), self.clusters_per_stratum
        in_stratum = np.bincount(self._stratum_of[held], minlength=len(counts))
        of_design = np.minimum(in_stratum, np.maximum(counts - 1, 1)).sum()
        values = sample.values
        kinds = values.argmax(axis=1) if values.dtype == bool else pd.factorize(values[:, 0])[0]
        unusual = np.unique(sample.clusters[kinds != np.bincount(kinds).argmax()])
        return int(min(of_design, len(held) - 1, len(unusual)))

    def sizes(self, samples: Sequence[Sample]) -> list[float]:
        """The effective sizes of samples of one kind, such as each province's prevalences.

        A sample's own design effect is noisy where it has few clusters or few cases, and undefined
        at 0 or 1. It is drawn towards the one that the whole kind implies for clusters of its size.
        """
        effects = [self.effect(sample) for sample in samples]
        known = [effect for effect in effects if effect.freedom]
        excess = sum(effect.freedom * (effect.over_unclustered - 1) for effect in known)
        neighbours = sum(effect.freedom * (effect.cluster_size - 1) for effect in known)
        correlation = min(max(excess / neighbours, 0), 1) if neighbours > 1e-9 else 0
        sizes = []
        for sample, (own, _, freedom, cluster_size) in zip(samples, effects, strict=True):
            effect = 1 + correlation * (cluster_size - 1)
            if freedom:
                effect += (own - effect) * freedom / (freedom + _POOLED_FREEDOM)
            sizes.append(float(np.clip(sample.kish_size / effect, 1, len(sample.weights))))
        return sizes


def _residuals(sample: Sample) -> np.ndarray:
    return (sample.values - sample.means) * (sample.weights / sample.weights.sum())[:, None]


def _sums(groups: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
    return np.column_stack([np.bincount(groups, column, count) for column in columns.T])

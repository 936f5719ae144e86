"""Outlines made flat and light, and the classes that colour them."""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ipm_bayes.charts import style
from ipm_bayes.charts.bars import Bars, round_ticks
from ipm_bayes.charts.boundaries import Boundaries
from ipm_bayes.charts.boundary_files import Outline

SIZE = 1000  # of the longer side. Points snap to whole numbers, so neighbours still meet.
MOST_LABELS = 60
NO_ESTIMATE = "#E4E7EB"


class FlatMap(NamedTuple):
    """With y running down the page."""

    width: int
    height: int
    outlines: dict[str, Outline]
    others: list[Outline]


class Shading(NamedTuple):
    colours: dict[str, str]  # by province
    legend: list[tuple[str, str]]  # colour and range


def flatten(boundaries: Boundaries) -> FlatMap:
    everything = (*boundaries.outlines.values(), *boundaries.others)
    points = np.concatenate([ring for outline in everything for ring in outline])
    in_degrees = bool((abs(points) <= (360, 90)).all())  # and otherwise already projected
    stretch = math.cos(math.radians(points[:, 1].mean())) if in_degrees else 1
    crosses_date_line = in_degrees and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 90

    def projected(ring: np.ndarray) -> np.ndarray:
        east = ring[:, 0] % 360 if crosses_date_line else ring[:, 0]
        return np.column_stack([east * stretch, -ring[:, 1]])

    points = projected(points)
    corner, extent = points.min(axis=0), np.ptp(points, axis=0)
    scale = SIZE / (extent.max() or 1)

    def snapped(outline: Outline) -> Outline:
        rings = (np.rint((projected(ring) - corner) * scale).astype(int) for ring in outline)
        return [ring[np.r_[True, np.diff(ring, axis=0).any(axis=1)]] for ring in rings]

    width, height = (max(round(side * scale), 1) for side in extent)
    outlines = {name: snapped(outline) for name, outline in boundaries.outlines.items()}
    return FlatMap(width, height, outlines, [snapped(outline) for outline in boundaries.others])


def label_point(outline: Outline) -> tuple[float, float]:
    """Inside the outline, which the centre of a crescent is not."""
    start = np.concatenate(outline)
    end = np.concatenate([np.roll(ring, -1, axis=0) for ring in outline])
    largest = max(outline, key=lambda ring: np.ptp(ring, axis=0).prod())
    best, point = 0.0, tuple(largest.mean(axis=0))
    for along, preference in ((0.5, 1), (0.35, 0.7), (0.65, 0.7)):
        y = math.floor(largest[:, 1].min() + along * np.ptp(largest[:, 1])) + 0.5
        crosses = (start[:, 1] < y) != (end[:, 1] < y)
        (x0, y0), (x1, y1) = start[crosses].T, end[crosses].T
        for left, right in np.sort(x0 + (y - y0) * (x1 - x0) / (y1 - y0)).reshape(-1, 2):
            if preference * (right - left) > best:
                best, point = preference * (right - left), ((left + right) / 2, y)
    return float(point[0]), float(point[1])


def shade(chart: Bars) -> Shading:
    """Classes of equal width from 0, so that small differences do not look large."""
    means = {bar.label: bar.mean for bar in chart.bars if not math.isnan(bar.mean)}
    edges = round_ticks(max(means.values(), default=0), len(style.RAMP))
    spaced = np.linspace(0, len(style.RAMP) - 1, len(edges) - 1)
    colours = [style.RAMP[round(at)] for at in spaced]
    return Shading(
        {name: colours[bisect_left(edges[1:-1], mean)] for name, mean in means.items()},
        [
            (colour, f"{chart.unit.tick(low)} to {chart.unit.tick(high)}")
            for colour, (low, high) in zip(colours, pairwise(edges), strict=True)
        ],
    )

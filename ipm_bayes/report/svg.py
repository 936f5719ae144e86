"""Outlines and chains as SVG paths. Matplotlib would take longer to import than a report takes."""

from typing import NamedTuple

import numpy as np

from ipm_bayes.charts import style
from ipm_bayes.charts.boundary_files import Outline
from ipm_bayes.charts.check_charts import Chains

_MOST_TRACE_POINTS = 300


class ChainPaths(NamedTuple):
    """Each chain's trace and rank histogram, in a box of 1,000 by 100."""

    lowest: str
    highest: str
    even: int  # the height of an even histogram
    chains: list[tuple[str, str, str]]  # colour, trace and histogram


def outline_path(outline: Outline) -> str:
    return "".join(f"{_line(ring)}z" for ring in outline if len(ring) > 1)


def chain_paths(chains: Chains) -> ChainPaths:
    shown = chains.draws[:, :: -(-chains.draws.shape[1] // _MOST_TRACE_POINTS)]
    shown = np.nan_to_num(shown)
    heights = 100 - 100 * (shown - shown.min()) / (np.ptp(shown) or 1)
    along = np.linspace(0, 1000, shown.shape[1])
    counts = chains.rank_counts()
    tallest = max(counts.max(), 2)
    edges = np.linspace(0, 1000, counts.shape[1] + 1).repeat(2)
    paths = [
        (
            style.chain_colour(number),
            _line(np.column_stack([along, trace])),
            _line(
                np.column_stack([edges, np.r_[100, (100 - 100 * bins / tallest).repeat(2), 100]])
            ),
        )
        for number, (trace, bins) in enumerate(zip(heights, counts, strict=True))
    ]
    lowest, highest = (f"{float(f'{end:.3g}'):,.10g}" for end in (shown.min(), shown.max()))
    return ChainPaths(lowest, highest, round(100 - 100 / tallest), paths)


def _line(points: np.ndarray) -> str:
    whole = np.rint(points).astype(int)
    steps = " ".join(map(str, np.diff(whole, axis=0).ravel().tolist())).replace(" -", "-")
    return f"M{whole[0, 0]} {whole[0, 1]}l{steps}"

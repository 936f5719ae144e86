"""Independence moves: draw a block of parameters afresh from their priors, under a ridge.

Where only a total ties parameters together, one such draw does the work of many small steps.
"""

from collections.abc import Iterator

import numpy as np

from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.geometry import Geometry, column_norms
from ipm_bayes.sampling.moves.move import FEW_PROVINCES, Move, Ridge

# An effect on a row below this many of its errors hardly slows a single-site update.
_SLIGHT = 0.4
# The variance that one move may add to its log acceptance ratio
_MOST_STRAIN = 1.2


def independence_moves(geometry: Geometry, ridges: tuple[Ridge, ...]) -> list[Move]:
    return [
        Move("independence", block, None, (ridge,))
        for ridge in ridges
        for block in _blocks(geometry, ridge)
    ]


def _blocks(geometry: Geometry, ridge: Ridge) -> Iterator[np.ndarray]:
    """Sets of parameters that only these totals tie together, to draw afresh from their priors.

    Each set is as large as the compensators can make up for.
    """
    prior, province = geometry.posterior.prior, geometry.posterior.space.province
    mean, deviation = prior.moments()
    one_family = (prior.precision == 0) | (prior.successes + prior.failures == 0)
    others = np.setdiff1d(np.arange(geometry.term_rows.shape[0]), ridge.terms)
    on_totals, on_others = (
        column_norms(geometry.term_rows[at]) * deviation for at in (ridge.terms, others)
    )
    from_prior = (geometry.position - mean) / deviation
    strain = (on_totals / ridge.reach) ** 2 + on_others**2 + from_prior**2

    # Normal priors are so cheap to draw that even those which the totals hardly bind come along.
    wanted = (on_totals > _SLIGHT) | (
        (prior.precision > 0) & (geometry.posterior.provinces <= FEW_PROVINCES)
    )
    eligible = one_family & prior.stands_alone() & wanted & (on_others < _SLIGHT)
    eligible &= (strain < _MOST_STRAIN) & (
        (province == ridge.province) | (ridge.province == SHARED)
    )
    eligible[ridge.compensators] = False
    (chosen,) = np.nonzero(eligible)
    block = np.cumsum(strain[chosen]) // _MOST_STRAIN
    return (chosen[block == number] for number in np.unique(block))

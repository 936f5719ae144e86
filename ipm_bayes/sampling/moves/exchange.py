"""Exchanges: step a long-tailed fraction, and let a partner make up for it in one row.

A survey of all men fixes how many have HIV, but not which groups they are in, and a total does the
same for infections. A group that is given most of them can give them back only if another takes
them in the same move.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from scipy.special import expit

from ipm_bayes.model.parameters import FRACTION
from ipm_bayes.model.space import SHARED
from ipm_bayes.sampling.geometry import Geometry, column_norms
from ipm_bayes.sampling.moves.move import FEW_PROVINCES, Move, Ridge
from ipm_bayes.sampling.posterior import Posterior

_WIDE = 0.6  # a prior's standard deviation on the logit scale
_RARE = 0.1  # below this, a fraction can grow severalfold
_FAR = 6.0  # standard deviations: rows in conflict can push a group's size about this far
_BOUND = 2.0  # how many of the rows' errors its range must span
# Steps that suit the centre of such a prior are too long for its tail.
_ACCEPTANCE = 0.6
_RIVALS, _PARTNERS, _LEAST_REACH = 6, 2, 0.5
_FIRST = -1  # among the move's ridges


def exchanges(geometry: Geometry) -> list[Move]:
    totals = np.intersect1d(geometry.tight, geometry.totals)
    if geometry.posterior.provinces <= FEW_PROVINCES:  # a shared compensator then does as well
        totals = np.setdiff1d(totals, geometry.national)
    return [*_in_surveys(geometry), *_in_totals(geometry, totals)]


def _in_surveys(geometry: Geometry) -> Iterator[Move]:
    """In the provincial row that binds it most, one for each fraction with a wide Beta prior.

    So too for a small group that could grow to take the place of such a fraction.
    """
    posterior = geometry.posterior
    province = posterior.space.province
    terms = np.setdiff1d(np.flatnonzero(posterior.place < posterior.provinces), geometry.tight)
    is_wide = (posterior.prior.precision == 0) & (posterior.prior.moments()[1] > _WIDE)
    ranges = np.where(
        is_wide, _ranges(geometry, is_wide), _ranges(geometry, _is_rare(posterior), _FAR)
    )
    rows = geometry.term_rows[terms]
    by_parameter = abs(rows).tocsc()
    for at in np.flatnonzero(column_norms(rows) * ranges > _BOUND):
        row = by_parameter[:, [at]].argmax()
        slopes = rows[[row]].toarray()[0]
        # A partner that other rows bind is of little use.
        leverage = np.abs(slopes) / np.sqrt(np.maximum(geometry.freedom**-2 - slopes**2, 1e-6))
        leverage[at] = leverage[
            (posterior.space.ranges != FRACTION) | (province != province[at])
        ] = 0
        if leverage.any() and (is_wide[at] or is_wide[leverage.argmax()]):
            yield _exchange(geometry, terms[row], int(at), int(leverage.argmax()), ranges[at])


def _in_totals(geometry: Geometry, totals: np.ndarray) -> Iterator[Move]:
    """Between a province's rare fractions, of which any one could explain a tight total.

    Where priors follow a level, the level explains the total, and there is seldom a need.
    """
    posterior, province = geometry.posterior, geometry.posterior.space.province
    ranges = _ranges(geometry, _is_rare(posterior))
    for term in totals:
        reach = np.abs(geometry.term_rows[[term]].toarray()[0]) * ranges
        (able,) = np.nonzero(reach > _LEAST_REACH)
        able = able[np.argsort(-reach[able])]
        for home in np.unique(province[able]):
            rivals = able[province[able] == home][:_RIVALS]
            if (posterior.prior.precision[rivals] == 0).any():
                for at, partner in permutations(rivals, 2):
                    if partner in rivals[:_PARTNERS]:
                        yield _exchange(geometry, term, at, partner, ranges[at])


def _exchange(geometry: Geometry, term: int, at: int, partner: int, length: float) -> Move:
    pair = np.array([at, partner])
    slope, partners_slope = geometry.term_rows[[term]].toarray()[0, pair]
    reach = abs(partners_slope) * geometry.freedom[partner]
    home = geometry.posterior.space.province[partner]
    ridge = Ridge("partner", np.array([term]), pair[1:], home, reach, _FIRST)
    weights = length * np.array([1, -slope / partners_slope])
    return Move("exchange", pair, weights, (ridge,), _ACCEPTANCE)


def _is_rare(posterior: Posterior) -> np.ndarray:
    is_small = expit(posterior.prior.moments()[0]) < _RARE
    return is_small & (posterior.space.ranges == FRACTION) & ~posterior.prior.has_parents()


def _ranges(geometry: Geometry, chosen: np.ndarray, deviations: float = 2) -> np.ndarray:
    """Each provincial prior's range as a fraction, over the logit's slope here; 0 if not chosen."""
    mean, deviation = geometry.posterior.prior.moments()
    span = expit(mean + deviations * deviation) - expit(mean - deviations * deviation)
    slope = expit(geometry.position) * expit(-geometry.position)
    chosen = chosen & (geometry.posterior.space.province != SHARED) & (slope > 0)
    return np.divide(span, slope, out=np.zeros_like(span), where=chosen)

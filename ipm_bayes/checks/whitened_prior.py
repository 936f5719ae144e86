"""Where the posterior lies within the prior, with every prior seen as a standard normal."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, expit, ndtri

from ipm_bayes.model.parameters import FRACTION, PARAMETERS, parameter_of
from ipm_bayes.model.space import to_unconstrained
from ipm_bayes.results.draws import Draws

_TINY = 1e-12


class Whitened(NamedTuple):
    """By entry of a position. Each prior is taken given its parents, such as a national value."""

    centre: np.ndarray  # of the posterior
    spread: np.ndarray  # the prior's sd there
    distance: np.ndarray  # from the prior's centre to the posterior's, in that sd


def whitened_prior(draws: Draws) -> Whitened:
    space, prior = draws.problem.space, draws.problem.space.prior
    (centre, medians), is_beta = np.empty((2, len(space.names))), prior.precision == 0
    for name, values in draws.named.items():
        is_fraction = PARAMETERS[parameter_of(name)].range == FRACTION
        inside = np.clip(values, _TINY, 1 - _TINY) if is_fraction else values
        at, position = space.indices(name), to_unconstrained(name, inside)
        centre[at] = position.mean(axis=0)
        if is_beta[at].any():
            medians[at] = np.median(position, axis=0)
    spread = prior.moments()[1]
    distance = (centre - prior.mean - prior.inherited(centre)) / spread

    # A beta prior goes by its quantiles. Its curvature would make 97% look impossible under a
    # uniform prior.
    z = centre[is_beta] = medians[is_beta]
    a, b = prior.successes[is_beta], prior.failures[is_beta]
    below, above = (
        np.maximum(p, 1e-300) for p in (betainc(a, b, expit(z)), betainc(b, a, expit(-z)))
    )
    normal = distance[is_beta] = np.where(below < above, ndtri(below), -ndtri(above))
    log_density = prior.log_densities(centre)[is_beta] - betaln(a, b)
    log_density = np.maximum(log_density, np.log(np.minimum(below, above)) - 10)
    spread[is_beta] = np.exp(-(normal**2) / 2 - log_density) / np.sqrt(2 * np.pi)
    return Whitened(centre, spread, distance)

"""What every move is made of, and the simplest: a step of one parameter, as in the paper."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipm_bayes.sampling.geometry import Geometry

# A shared compensator makes a move evaluate every province, which pays only where they are few.
FEW_PROVINCES = 6
# A direction may lose small components, until that adds this much to its unit curvature.
_NEGLIGIBLE = 0.1
_FEWEST_TRIES, _MOST_TRIES = 0.5, 8


class Ridge(NamedTuple):
    """Terms of the likelihood to hold still, and the parameters to solve for so that they do."""

    kind: str
    terms: np.ndarray
    compensators: np.ndarray
    province: int  # of the compensators
    reach: float  # how far, in its own errors, they can move the total that they hold worst
    order: int  # among a move's ridges


class Move(NamedTuple):
    """A Metropolis proposal: change some parameters, and then apply each ridge in turn."""

    kind: str
    parameters: np.ndarray
    weights: np.ndarray | None  # the direction of a step; None for a draw from the prior
    ridges: tuple[Ridge, ...] = ()
    acceptance: float = 0.3  # what tuning aims for
    tries: tuple[float, float] = (1, 1)  # the fewest and the most in a sweep: see `Schedule`


def as_matrix(moves: Sequence[Move], size: int) -> sparse.csr_array:
    """The weights, by move and parameter."""
    weights = [np.ones(len(m.parameters)) if m.weights is None else m.weights for m in moves]
    start = np.cumsum([0, *map(len, weights)])
    columns = np.concatenate([move.parameters for move in moves])
    return sparse.csr_array((np.concatenate(weights), columns, start), (len(moves), size))


def pruned(kind: str, geometry: Geometry, parameters: np.ndarray, weights: np.ndarray) -> Move:
    """A step without its smallest components, each of which would cost time to evaluate."""
    cost = (weights / geometry.freedom[parameters]) ** 2
    order = np.argsort(cost)
    kept = np.sort(order[np.cumsum(cost[order]) > min(_NEGLIGIBLE, cost.sum() / 2)])
    return Move(kind, parameters[kept], weights[kept], tries=(_FEWEST_TRIES, _MOST_TRIES))


def single_site(geometry: Geometry, parameters: Iterable[int]) -> list[Move]:
    return [Move("single_site", np.array([at]), geometry.freedom[at : at + 1]) for at in parameters]


def unbound(geometry: Geometry) -> np.ndarray:
    """The parameters that nothing but a total ties to any other. A few steps cross their range."""
    posterior = geometry.posterior
    surveys = np.setdiff1d(np.arange(len(posterior.place)), geometry.totals)
    in_a_survey = posterior.parameters_of[surveys].sum(axis=0) > 0
    return np.flatnonzero(~in_a_survey & posterior.prior.stands_alone())

"""Single-site updates: step one parameter at a time, which is all that the paper's sampler does."""

from collections.abc import Iterable

import numpy as np

from ipm_bayes.sampling.geometry import Geometry
from ipm_bayes.sampling.moves.move import Move


def single_site(geometry: Geometry, parameters: Iterable[int]) -> list[Move]:
    return [Move("single_site", np.array([at]), geometry.freedom[at : at + 1]) for at in parameters]


def unbound(geometry: Geometry) -> np.ndarray:
    """The parameters that nothing but a total ties to any other. A few steps cross their range."""
    posterior = geometry.posterior
    surveys = np.setdiff1d(np.arange(len(posterior.place)), geometry.totals)
    in_a_survey = posterior.parameters_of[surveys].sum(axis=0) > 0
    return np.flatnonzero(~in_a_survey & posterior.prior.stands_alone())

"""Updating the prior with conjugate observations once, so that no move has to evaluate them."""

import math

from ipm_bayes.model.observations import Observation
from ipm_bayes.model.parameters import FRACTION, PARAMETERS, POSITIVE
from ipm_bayes.model.prior_density import Prior
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.structure import as_product


def conjugate_update(problem: Problem) -> tuple[Prior, list[Observation]]:
    """The prior updated by the conjugate observations, and the observations that are left."""
    prior = Prior(*(array.copy() for array in problem.space.prior))
    return prior, [o for o in problem.observations if not _absorb(o, problem, prior)]


def _absorb(observation: Observation, problem: Problem, prior: Prior) -> bool:
    space, below = problem.space, observation.denominator
    if observation.place == len(space.population) or below is None:
        return False
    factors = []
    for above, observed in zip(observation.numerators, observation.observed, strict=True):
        powers = as_product(above, below, problem.form)
        if powers is None or not set(powers) <= set(space.provincial):
            return False
        factors += [(name, *pair, observed) for name, pair in powers.items()]

    shapes = [(PARAMETERS[name].range, own, complement) for name, own, complement, _ in factors]
    if observation.kind == "lognormal" and shapes == [(POSITIVE, 1, 0)]:
        ((name, _, _, observed),) = factors
        at, precision = space.indices(name)[observation.place], observation.sigma**-2
        if prior.has_parents()[at]:  # the row informs its national value too
            return False
        prior.precision[at] += precision
        prior.mean[at] += (math.log(observed) - prior.mean[at]) * precision / prior.precision[at]
        return True
    if observation.kind.endswith("nomial") and all(kind == FRACTION for kind, _, _ in shapes):
        for name, own, complement, count in factors:
            at = space.indices(name)[observation.place]
            prior.successes[at] += count * own
            prior.failures[at] += count * complement
        return True
    return False

"""The Incidence Patterns Model as a PyMC model."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ipm_bayes.errors import InputError, require_true_or_false
from ipm_bayes.groups import GROUP_SETS, GROUPS
from ipm_bayes.inputs import read_inputs
from ipm_bayes.model.blocks import Block, blocks_of, coordinates
from ipm_bayes.model.cells import Cells, cells, membership, needs_parts
from ipm_bayes.model.changes import Changes
from ipm_bayes.model.forms import form_named
from ipm_bayes.model.hazards import Hazard
from ipm_bayes.model.likelihood import COUNTS, POISSON, simulate
from ipm_bayes.model.parameters import FRACTION, PARAMETERS, POSITIVE, REAL, Number, parameter_of
from ipm_bayes.model.priors import read_priors
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.space import Prior, Space
from ipm_bayes.model.strata import People

_TO_NATURAL = {FRACTION: pt.sigmoid, POSITIVE: pt.exp, REAL: pt.as_tensor}
FINGERPRINT = "ipm_fingerprint"


class Blueprint(NamedTuple):
    """What `build_model` made, so that it can be told from what a user has added since."""

    problem: Problem
    blocks: list[Block]
    variables: list[tuple[Any, Any]]  # each random variable, and its value or its data

    def added_terms(self, model: pm.Model) -> tuple[str, ...]:
        """The names of the variables and potentials that change the posterior."""
        as_built = dict(self.variables)
        added = [v for v in model.basic_RVs if as_built.get(v) is not model.rvs_to_values[v]]
        return tuple(variable.name for variable in added + model.potentials)


def blueprint_of(model: pm.Model, error: type[Exception] = InputError, cure: str = "") -> Blueprint:
    if not hasattr(model, "_ipm_blueprint"):
        raise error(
            "This needs the model that ipm.build_model returned, and not another, or a copy such "
            f"as pm.do and pm.observe make. {cure}"
        )
    return model._ipm_blueprint


def build_model(
    inputs: Any, equations: str = "revised", priors: Changes | None = None, *, pooling: bool = True
) -> pm.Model:
    """Build the Incidence Patterns Model as a PyMC model, without sampling it.

    Use it to work with PyMC directly, for example to add terms of your own. `from_pymc` turns the
    draws into a `Fit`. For an ordinary fit, call `fit` instead.

    Args:
        inputs: What `read_inputs` returns, or anything that it reads.
        equations: `revised` (the default), or `paper` for the equations as first published.
        priors: The priors to replace, if any: a file, a DataFrame or a mapping, as in
            `read_priors`.
        pooling: Whether the provinces are parts of one country, and vary around national values.
            It is on by default. Separate countries or years each need a model of their own.

    Returns:
        A `pymc.Model` with these named variables:

        - each parameter that is not fixed, under its name in `read_priors`;
        - each pooled parameter's national value, with `national_` before that name;
        - `people`, `with_hiv` and `new_infections`, by `province` and `group`. Under `revised`,
          totals of infections are not in this model: `from_pymc` scales the draws to them;
        - `observed`, the data, by `observation` and `cell`. A table of populations alone has none.

    Example:
        >>> model = ipm.build_model(ipm.example("malawi"))
        >>> sorted(model.coords["province"])
        ['Central', 'Northern', 'Southern']
        >>> tuple(model.named_vars_to_dims["new_infections"])
        ('province', 'group')
    """
    table, chosen = read_inputs(inputs), read_priors(priors, equations)
    pooling = require_true_or_false("pooling", pooling)
    return model_of(Problem.of(table, form_named(equations), chosen, pooling))


def model_of(problem: Problem) -> pm.Model:
    problem.check()
    space = problem.space
    blocks = blocks_of(space)
    with pm.Model(coords=coordinates(problem, blocks)) as model:
        values = space.values(_add_parameters(model, space, blocks))
        parts = needs_parts(problem.likelihood.tallies)
        people, hazards = zip(*problem.form.run(values, parts=parts), strict=True)
        provinces = len(space.population)
        counts = cells(People(*_stacked(people, provinces)), Hazard(*_stacked(hazards, provinces)))
        by_group = membership((GROUP_SETS[group] for group in GROUPS), parts)
        for name in ("people", "with_hiv", "new_infections"):
            pm.Deterministic(name, getattr(counts, name) @ by_group, dims=("province", "group"))
        if problem.observations:
            _add_observations(model, problem, counts)
        pm.Data(FINGERPRINT, problem.fingerprint)  # which `pm.sample` stores beside the draws
    variables = [(variable, model.rvs_to_values[variable]) for variable in model.basic_RVs]
    model._ipm_blueprint = Blueprint(problem, blocks, variables)
    return model


def _stacked(strata: Sequence[tuple], provinces: int) -> Iterator[Number]:
    """Each field by province and stratum, so that the graph has a node for all strata at once."""
    for field in zip(*strata, strict=True):
        yield pt.stack([np.zeros(provinces) + value for value in field], axis=1)


def _add_parameters(model: pm.Model, space: Space, blocks: list[Block]) -> dict[str, Number]:
    prior, named = space.prior, {}
    for block in blocks:
        at = block.indices
        # Without a static shape, older PyTensor cannot broadcast a dimension of length 1.
        layout = {"dims": block.dims, "shape": at.shape}
        if block.is_beta:
            wide = pm.Beta(block.name, prior.successes[at], prior.failures[at], **layout)
        else:
            mean = prior.mean[at] + sum(_inherited(model, prior, block, blocks))
            wide = pm.Normal(block.name, mean, prior.precision[at] ** -0.5, **layout)
        for column, name in enumerate(block.parameters):
            value = wide[..., column]
            value = (
                value if block.is_beta else _TO_NATURAL[PARAMETERS[parameter_of(name)].range](value)
            )
            named[name] = pm.Deterministic(name, value, dims=block.dims[:-1] or None)
    return named


def _inherited(
    model: pm.Model, prior: Prior, block: Block, blocks: list[Block]
) -> Iterator[Number]:
    """What each earlier block adds to this one's mean. Every province has the same slopes."""
    links = prior.links()[np.atleast_2d(block.indices)[0]]
    for other in blocks:
        slopes = links[:, np.atleast_2d(other.indices)[0]].toarray()
        if slopes.any():
            parents = model[other.name]
            yield (pm.math.logit(parents) if other.is_beta else parents) @ slopes.T


def _add_observations(model: pm.Model, problem: Problem, counts: Cells) -> None:
    data = problem.likelihood
    tallies = sum(
        getattr(counts, quantity)
        @ membership(
            (t.strata if t.quantity == quantity else frozenset() for t in data.tallies),
            needs_parts(data.tallies),
        )
        for quantity in sorted({tally.quantity for tally in data.tallies})
    )
    # PyMC's own count distributions would cut a weighted count such as 12.7 to 12.
    pm.CustomDist(
        "observed",
        *(data.expected(tallies, pt), data.used, data.kind, data.size, data.sigma),
        logp=_log_likelihood,
        random=simulate,
        signature="(c),(c),(),(),()->(c)",
        observed=data.observed,
        dims=("observation", "cell"),
    )


def _log_likelihood(
    value: Number, expected: Number, _used: Number, kind: Number, size: Number, sigma: Number
) -> Number:
    """Eq. 72 to 75, for each observation."""
    log_expected = pt.log(pt.switch(value > 0, pt.maximum(expected, 0), 1))
    counts = (value * log_expected - pt.gammaln(value + 1)).sum(axis=-1)
    first = value[..., 0]
    multinomial = counts + pt.gammaln(size + 1)
    poisson = counts + first * pt.log(size) - size * expected[..., 0]
    log_first = pt.log(pt.switch(first > 0, first, 1))
    lognormal = pm.logp(pm.Normal.dist(log_expected[..., 0], sigma), log_first) - log_first
    return pt.switch(
        pt.eq(kind, COUNTS), multinomial, pt.switch(pt.eq(kind, POISSON), poisson, lognormal)
    )

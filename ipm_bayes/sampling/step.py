"""The Metropolis step that `pm.sample` runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.step_methods.compound import BlockedStep, Competence
from pymc.util import get_random_generator

from ipm_bayes._compat import StartsChains
from ipm_bayes.errors import InputError, SamplingError, require_whole_number
from ipm_bayes.model.pymc_model import Blueprint, blueprint_of
from ipm_bayes.sampling.agreement import Agreement
from ipm_bayes.sampling.chain import Chain
from ipm_bayes.sampling.posterior import Posterior

_USE_NUTS = "Call pm.sample() without a step, which uses NUTS."


class Metropolis(StartsChains, BlockedStep):
    """A compiled Metropolis step for a model from `build_model`.

    It refuses a model whose posterior has been changed, since it would not see the change.

    Args:
        vars: The free variables, or their value variables. It must have all of them.
        thin: How many sweeps over all parameters one draw takes.
        published: Use only the paper's updates, of one parameter at a time.
        jitter: Start each tuned chain about one prior standard deviation from its initial point.
        model: By default, the model whose `with` block this is in.
        rng: Matters only when the step is called directly: `pm.sample` seeds each chain.

    Its statistic `accepted` counts, for each parameter in `parameter_names`, how many of a draw's
    `thin` updates were accepted.
    """

    name = "ipm_metropolis"

    def __init__(
        self,
        vars: Sequence[Any] | None = None,
        *,
        thin: int = 10,
        published: bool = False,
        jitter: bool = True,
        model: pm.Model | None = None,
        rng: Any = None,
        blocked: bool = True,
    ) -> None:
        require_whole_number("thin", thin, least=1)
        model = pm.modelcontext(model)
        blueprint = _unchanged_blueprint(model)
        given = [vars] if vars is not None and not isinstance(vars, list | tuple) else vars
        if given is not None and {model.rvs_to_values.get(v, v) for v in given} != set(
            model.value_vars
        ):
            names = ", ".join(variable.name for variable in model.free_RVs)
            raise InputError(f"ipm.Metropolis updates all of {names} together. Leave out `vars`.")
        self.vars = list(model.value_vars)
        self.thin, self.published, self.jitter = thin, published, jitter
        self._model: pm.Model | None = model
        self.blocks = {model.rvs_to_values[model[b.name]].name: b for b in blueprint.blocks}
        self._posterior = Posterior(blueprint.problem)
        self.parameter_names = self._posterior.space.names
        counts = np.dtype((np.min_scalar_type(thin), self.parameter_names.shape))
        self.stats_dtypes = [{"accepted": counts}]
        self.stats_dtypes_shapes = {"accepted": (counts.base, list(counts.shape))}
        self._compare_densities(model)  # which also compiles the sweep, once for all chains
        self.start_chain(rng)

    @staticmethod
    def competence(var: Any, has_grad: bool) -> Competence:
        return Competence.INCOMPATIBLE  # never chosen unasked

    def start_chain(self, rng: Any) -> None:
        self._check_model()
        self.rng = get_random_generator(rng, copy=False)
        self.tune = True
        self._chain: Chain | None = None

    def step(self, point: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], list[dict]]:
        position = np.empty(len(self.parameter_names))
        for name, block in self.blocks.items():
            position[block.indices] = point[name]
        position, accepted = self.astep(position)
        stats = {"accepted": accepted.astype(self.stats_dtypes[0]["accepted"].base)}
        return point | self._point(position), [stats]

    def astep(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Run `thin` sweeps from a position. Returns the new one, and the updates accepted."""
        if self._chain is None:
            disperse = self.jitter and self.tune
            self._chain = Chain(self._posterior, position, self.rng, self.published, disperse)
        else:
            self._chain.position = position
        accepted = self._chain.advance(self.thin, self.tune)
        return self._chain.position, accepted

    def __getnewargs_ex__(self) -> tuple[tuple, dict]:
        # PyMC asks a step for a model even when unpickling it; a worker has no use for ours.
        return (["unused"],), {"model": pm.Model(model=None)}

    def __getstate__(self) -> dict[str, Any]:
        self._check_model()
        unneeded = {"_model": None, "_chain": None, "vars": [v.type(v.name) for v in self.vars]}
        return self.__dict__ | unneeded | {"_BlockedStep__newargs": None}

    def _point(self, position: np.ndarray) -> dict[str, np.ndarray]:
        return {name: position[block.indices] for name, block in self.blocks.items()}

    def _compare_densities(self, model: pm.Model) -> None:
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            log_density = model.compile_logp()
        Agreement(
            self._posterior,
            lambda positions: np.array([log_density(self._point(at)) for at in positions]),
            cure=f"Was the model changed in place? {_USE_NUTS}",
        )

    def _check_model(self) -> None:
        """Terms may also be added after the step is made."""
        if self._model is not None:
            _unchanged_blueprint(self._model)


def _unchanged_blueprint(model: pm.Model) -> Blueprint:
    blueprint = blueprint_of(model, SamplingError, _USE_NUTS)
    if names := blueprint.added_terms(model):
        raise SamplingError(
            f"ipm.Metropolis cannot see the terms added to this model ({', '.join(names)}), "
            f"and would sample another posterior. {_USE_NUTS}"
        )
    return blueprint

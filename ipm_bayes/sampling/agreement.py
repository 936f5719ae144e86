"""The check that the compiled sweep has the density of the model that it claims to sample."""

from collections.abc import Callable

import numpy as np

from ipm_bayes.errors import SamplingError
from ipm_bayes.sampling.chain import Chain
from ipm_bayes.sampling.posterior import Posterior


class Agreement:
    """Compares the two near the priors' centre when it is made, which also compiles the sweep.

    `log_densities` is the model's own, up to a constant, for a position in each row.
    """

    def __init__(
        self, posterior: Posterior, log_densities: Callable[[np.ndarray], np.ndarray], cure: str
    ) -> None:
        self._log_densities, self._cure = log_densities, cure
        rng, self._start = np.random.default_rng(0), posterior.space.start
        chain = Chain(posterior, self._start, rng)
        self._at_start, chain.position = chain.log_density, rng.normal(self._start, 0.05)
        chain.advance(0)
        self.require(chain, tolerance=1e-4)

    def require(self, chain: Chain, tolerance: float = 0.01) -> None:
        """Refuse to go on unless the chain's running density is the model's where it stands.

        The default allows for the rounding of fractions that are very near 1.
        """
        at_start, here = map(float, self._log_densities(np.array([self._start, chain.position])))
        expected = here - at_start
        gap = abs(chain.log_density - self._at_start - expected)
        if not np.isfinite(gap) or gap > tolerance + 1e-6 * abs(expected):
            raise SamplingError(
                "ipm.Metropolis does not have this model's density, and would sample another "
                f"posterior. {self._cure}"
            )

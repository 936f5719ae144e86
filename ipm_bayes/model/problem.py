"""One fit's posterior, described without PyMC: parameters, equations and observations."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.inputs import Inputs
from ipm_bayes.model.cells import Cells, Tally, evaluate_cells, evaluate_tallies, needs_parts
from ipm_bayes.model.forms import Form
from ipm_bayes.model.likelihood import Likelihood
from ipm_bayes.model.observations import Observation, observe
from ipm_bayes.model.space import Space

_PROVINCE_DRAWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Problem:
    inputs: Inputs
    form: Form
    space: Space
    observations: list[Observation]
    totals: list[Observation]  # see `results.scale`
    remarks: list[str]

    @classmethod
    def of(
        cls, inputs: Inputs, form: Form, priors: pd.DataFrame, pooling: bool = True
    ) -> "Problem":
        space = Space(priors, inputs.population, pooling)
        return cls(inputs, form, space, *observe(inputs, form, priors))

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood.of(self.observations)

    @property
    def fingerprint(self) -> int:
        """A number that changes with the table, the priors, the pooling or the form."""
        tables = (
            self.inputs.table.to_csv(index=False),
            self.space.priors.drop(columns="basis").to_csv(),
        )
        return (
            zlib.crc32(
                " ".join((self.form.name, *self.space.pooled, *tables)).replace("\r", "").encode()
            )
            >> 1
        )

    def cells(self, named: dict[str, np.ndarray]) -> Cells:
        """By draw, province and stratum, from values by draw and province."""
        return evaluate_cells(self.space.values(named), self.form)

    def tallies(self, named: dict[str, np.ndarray], tallies: Sequence[Tally]) -> np.ndarray:
        """By draw, province and tally, from values by draw and province."""
        cells = evaluate_cells(self.space.values(named), self.form, needs_parts(tallies))
        return evaluate_tallies(cells, tallies)

    def expected(self, named: dict[str, np.ndarray]) -> np.ndarray:
        """The model's values by draw, observation and cell, from values by draw and province."""
        draws = len(next(iter(named.values())))
        length = max(1, _PROVINCE_DRAWS_AT_ONCE // len(self.space.population))
        chunks = (
            {name: v[start : start + length] for name, v in named.items()}
            for start in range(0, draws, length)
        )
        data = self.likelihood
        return np.concatenate([data.expected(self.tallies(c, data.tallies)) for c in chunks])

    def log_likelihood(self, positions: np.ndarray) -> np.ndarray:
        """For each position, up to a constant."""
        if not self.observations:
            return np.zeros(len(positions))
        return self.likelihood.log_density(self.expected(self.space.named(positions)))

    def log_posterior(self, positions: np.ndarray) -> np.ndarray:
        """The PyMC model's density without PyMC, which takes seconds to prepare it."""
        prior = self.space.prior.log_densities(positions).sum(axis=1)
        return prior + self.log_likelihood(positions)

    def check(self) -> None:
        """Refuse a posterior that does not exist, before any time goes on sampling it."""
        if not self.space.provincial:
            raise InputError("Every province's parameter is fixed. Give at least one a prior.")
        named = self.space.named(self.space.start[None])
        if (self.cells(named).people < 0).any():
            raise InputError(
                "The priors put more than all of one sex in key populations. "
                "Lower the centres of the size_ priors, which are fractions."
            )
        if not self.observations:
            return
        with np.errstate(invalid="ignore"):
            expected = self.expected(named)[0]
        impossible = np.isnan(expected) | ((expected <= 0) & (self.likelihood.observed > 0))
        if impossible.any():
            raise InputError(
                *(
                    f"{self.observations[row].label}: a fixed prior makes this row impossible. "
                    "Remove the row, or give that parameter a distribution."
                    for row in np.flatnonzero(impossible.any(axis=1))
                )
            )

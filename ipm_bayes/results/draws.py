"""Draws of the model's parameters, and the cells that follow from them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from ipm_bayes._progress import MANY_PROVINCES, progress
from ipm_bayes.groups import NATIONAL, STRATA
from ipm_bayes.model.cells import Cells, cells, evaluate_cells
from ipm_bayes.model.forms import Form
from ipm_bayes.model.parameters import Values
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.space import within_their_sex
from ipm_bayes.results.summary import ACQUIRED_FROM, acquired


@contextmanager
def one_thread() -> Iterator[None]:
    """One province's products are so small that a second BLAS thread only doubles the CPU time."""
    with threadpool_limits(1, user_api="blas"):
        yield


def some_cells(values: Values, form: Form, fields: Sequence[str]) -> np.ndarray:
    """By field, stratum and the values' own axes. Storing every field takes twice as long."""
    shape = np.broadcast_shapes(*map(np.shape, vars(values).values()))
    counts = np.empty((len(fields), len(STRATA), *shape))
    for number, stratum in enumerate(form.run(values)):
        found = cells(*stratum)
        for count, name in zip(counts, fields, strict=True):
            count[number] = getattr(found, name)
    return counts


class Province(NamedTuple):
    name: str
    values: Values  # by draw
    cells: Cells  # by draw and stratum


@dataclass(frozen=True, eq=False)
class Draws:
    """Cells are worked out a province at a time, so that memory does not grow with their number."""

    problem: Problem
    named: dict[str, np.ndarray]  # each free parameter, by draw and province (one, if it is shared)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)  # see `remembered`

    @classmethod
    def of(cls, problem: Problem, posterior: xr.Dataset) -> "Draws":
        """With the chains end to end."""
        count = posterior.sizes["chain"] * posterior.sizes["draw"]
        names, arrays = problem.space.free, posterior.variables
        return cls(problem, {name: arrays[name].values.reshape(count, -1) for name in names})

    @property
    def count(self) -> int:
        return len(next(iter(self.named.values())))

    def thinned(self, most: int) -> "Draws":
        step = -(-self.count // most)
        return Draws(self.problem, {name: values[::step] for name, values in self.named.items()})

    def values_by_province(self) -> Iterator[Values]:
        provinces = len(self.problem.inputs.provinces)
        everywhere = {
            name: np.broadcast_to(value, (self.count, provinces))
            for name, value in vars(self.problem.space.values(self.named)).items()
        }
        for at in range(provinces):
            yield within_their_sex(Values(**{k: v[:, at].copy() for k, v in everywhere.items()}))

    def by_province(self, task: str = "", show_progress: bool = False) -> Iterator[Province]:
        names = self.problem.inputs.provinces
        shown = progress(names, task, show=show_progress and len(names) >= MANY_PROVINCES)
        for name, values in zip(shown, self.values_by_province(), strict=True):
            yield Province(name, values, evaluate_cells(values, self.problem.form))

    def by_place(self) -> Iterator[tuple[str, Cells]]:
        """Each province's cells, and then their sum as `national`."""
        nation = None
        for province, _, counts in self.by_province():
            nation = counts if nation is None else Cells(*map(np.add, nation, counts))
            yield province, counts
        assert nation is not None
        yield NATIONAL, nation

    @cached_property
    def acquired(self) -> pd.DataFrame:
        """The table of `Fit.summary`."""
        form, provinces = self.problem.form, self.problem.inputs.provinces
        counts = (some_cells(values, form, ACQUIRED_FROM) for values in self.values_by_province())
        with one_thread():
            return acquired(zip(provinces, counts, strict=True))

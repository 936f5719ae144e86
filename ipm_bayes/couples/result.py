"""The results of the two analyses: summaries, drivers, diagnostics and ArviZ's container."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import betainc

from ipm_bayes._compat import container
from ipm_bayes._intervals import summarise
from ipm_bayes._version import __version__
from ipm_bayes.couples.equations import SOURCES
from ipm_bayes.couples.monte_carlo import Draws, evaluate
from ipm_bayes.couples.posterior import CHAINS
from ipm_bayes.couples.ranges import Ranges
from ipm_bayes.couples.sensitivity import LEAST_DRAWS, one_at_a_time, variance_explained
from ipm_bayes.errors import InputError, require_known
from ipm_bayes.files.writing import write_netcdf


@dataclass(frozen=True, eq=False)
class Update:
    """What counts added. Countries without counts keep their prior draws."""

    counts: pd.DataFrame
    draws: Draws
    diagnostics: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class CouplesResult:
    """What `external_share` returns, and what `SourcesResult` builds on.

    `seed` repeats the run. `remarks` says what was assumed, and `warnings` what not to trust.
    Shares and risks are fractions, and intervals are equal-tailed 95%.
    """

    _ranges: Ranges
    _table: pd.DataFrame
    _prior: Draws
    _update: Update | None
    seed: int
    remarks: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        draws, countries = self._prior["within_risk"].shape
        kind = "posterior" if self._update else "Monte Carlo"
        return f"<{type(self).__name__}: {draws:,} {kind} draws for each of {countries} countries>"

    @property
    def countries(self) -> list[str]:
        """The table's countries or provinces, in its order."""
        return self._ranges.countries

    @property
    def converged(self) -> bool:
        """Whether every chain converged. Without counts there are no chains, and this is true."""
        return self._update is None or bool(self._update.diagnostics["converged"].all())

    def draws(self, quantity: str) -> pd.DataFrame:
        """Draws of an input or result, a column for each country; missing with no solution."""
        require_known("quantity", quantity, self._draws)
        return pd.DataFrame(self._draws[quantity], columns=self.countries, copy=True)

    def summary(self) -> pd.DataFrame:
        """A long table: `country, quantity, point, mean, lower, upper`.

        `point` is the result at the inputs' point values, whatever the counts. The rest describe
        the draws that have a solution.
        """
        return self._long(self._summaries)

    def inputs(self) -> pd.DataFrame:
        """The range of each input: `country, input, point, lower, upper, basis`."""
        return self._ranges.table()

    def drivers(self) -> pd.DataFrame:
        """Which inputs drive each result, strongest first.

        Columns: `country, quantity, input, variance_explained, correlation`. `variance_explained`
        is the share of the result's variance that knowing this one input would remove. Counts and
        left-out draws make inputs depend on each other; the shares then need not sum to 1.
        """
        rows = []
        for index, country in enumerate(self.countries):
            solved = ~np.isnan(self._draws["within_risk"][:, index])
            if solved.sum() < LEAST_DRAWS:
                continue
            column = {name: draws[solved, index] for name, draws in self._draws.items()}
            inputs = [name for name in self._ranges.analysis.inputs if np.ptp(column[name]) > 0]
            if not inputs:
                continue
            shares, correlations = variance_explained(
                np.transpose([column[name] for name in inputs]),
                np.transpose([column[name] for name in self._points]),
            )
            for at, quantity in enumerate(self._points):
                rows += [
                    (country, quantity, inputs[i], shares[i, at], correlations[i, at])
                    for i in np.argsort(-shares[:, at])
                    if not np.isnan(shares[i, at])
                ]
        columns = ["country", "quantity", "input", "variance_explained", "correlation"]
        return pd.DataFrame(rows, columns=columns)

    def sensitivity(
        self,
        country: str,
        vary: str | Sequence[str] | None = None,
        values: Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """Results as one input moves, with all others at their point values, incidence included.

        `vary` names inputs, or "circumcision" for all men at once. By default it is condom use,
        circumcision, ART coverage and, for the six sources, the share of adults in couples.
        `values` default to 0 to 1 for those, and to the input's own range otherwise.
        Columns: `country, input, value, quantity, estimate`; `estimate` is missing where there is
        no solution.
        """
        require_known("country", country, self.countries)
        return one_at_a_time(self._ranges.only([country]), vary, values)

    def diagnostics(self) -> pd.DataFrame:
        """ArviZ's `r_hat`, `ess_bulk` and `ess_tail`, and `converged`, where there are counts."""
        if self._update is None:
            raise InputError("Without counts there are no chains to diagnose. Pass counts=.")
        return self._update.diagnostics.copy()

    @cached_property
    def idata(self) -> Any:
        """ArviZ's container: `prior` and, given counts, `posterior` and `observed_data`."""
        return container(self._groups())

    def save(self, path: str | Path) -> None:
        """Write `idata` as NetCDF, which ArviZ and xarray open."""
        write_netcdf(xr.DataTree.from_dict(self._groups()), path)

    @property
    def _draws(self) -> Draws:
        return self._update.draws if self._update else self._prior

    @cached_property
    def _points(self) -> Draws:
        return evaluate(self._ranges.analysis, self._ranges.points())

    @cached_property
    def _summaries(self) -> dict[str, Draws]:
        return {
            name: {"point": point, **summarise(self._draws[name])}
            for name, point in self._points.items()
        }

    def _long(self, summaries: dict[str, Draws]) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(
            [self.countries, summaries], names=["country", "quantity"]
        )
        columns = {
            column: np.transpose([each[column] for each in summaries.values()]).ravel()
            for column in ("point", "mean", "lower", "upper")
        }
        return pd.DataFrame(columns, index=index).reset_index()

    def _groups(self) -> dict[str, xr.Dataset]:
        groups = {"prior": self._dataset(self._prior, chains=1)}
        if self._update:
            groups["posterior"] = self._dataset(self._update.draws, CHAINS)
            counts = self._update.counts.dropna(axis=1, how="all")
            groups["observed_data"] = xr.Dataset(
                {name: ("country", counts[name].to_numpy()) for name in counts},
                {"country": list(counts.index)},
            )
        return groups

    def _dataset(self, draws: Draws, chains: int) -> xr.Dataset:
        shape = (chains, len(draws["within_risk"]) // chains, len(self.countries))
        dims = ("chain", "draw", "country")
        seed = self.seed if self.seed < 2**63 else str(self.seed)  # NetCDF's integers have 64 bits
        return xr.Dataset(
            {name: (dims, values.reshape(shape)) for name, values in draws.items()},
            {"chain": range(shape[0]), "draw": range(shape[1]), "country": self.countries},
            {"ipm_bayes_version": __version__, "seed": seed},
        )


class SourcesResult(CouplesResult):
    """What `incidence_sources` returns: a `CouplesResult` with tables across countries."""

    def summary(self) -> pd.DataFrame:
        """As `CouplesResult.summary`, with one more quantity, `no_solution`.

        Its `mean` is the share of draws from the ranges (before any counts) that were left out,
        and its `point` is 1 where the point values themselves have no solution.
        """
        blank = np.full(len(self.countries), np.nan)
        no_solution = {
            "point": np.isnan(self._points["external_risk"]).astype(float),
            "mean": np.isnan(self._prior["external_risk"]).mean(axis=0),
            "lower": blank,
            "upper": blank,
        }
        return self._long(self._summaries | {"no_solution": no_solution})

    def infections(self) -> pd.DataFrame:
        """A year's new infections by source, laid out as `summary`, where `adults` is known."""
        adults, points = self._table["adults"].to_numpy(), self._ranges.points() | self._points

        def number(values: Draws, source: str) -> np.ndarray:
            return adults * (1 - values["prevalence"]) * values["incidence"] * values[source]

        table = self._long(
            {s: {"point": number(points, s), **summarise(number(self._draws, s))} for s in SOURCES}
        )
        return table[np.repeat(~np.isnan(adults), len(SOURCES))].reset_index(drop=True)

    def averages(self) -> pd.DataFrame:
        """Each source over the countries that have a solution, all weighted alike.

        `point` and `mean` average the countries' own; `lowest` and `highest` are the extreme
        means. `correlation` is Pearson's, of the mean share with prevalence, and `p_value` its
        two-sided test; `point_correlation` uses the point values.
        """
        prevalence, rows = self._ranges.points()["prevalence"], []
        for source in SOURCES:
            point, mean = (pd.Series(self._summaries[source][key]) for key in ("point", "mean"))
            correlation, p_value = _pearson(mean.to_numpy(), prevalence)
            rows.append(
                {
                    "quantity": source,
                    "countries": mean.count(),
                    "point": point.mean(),
                    "mean": mean.mean(),
                    "lowest": mean.min(),
                    "highest": mean.max(),
                    "correlation": correlation,
                    "p_value": p_value,
                    "point_correlation": _pearson(point.to_numpy(), prevalence)[0],
                }
            )
        return pd.DataFrame(rows)


def _pearson(shares: np.ndarray, prevalence: np.ndarray) -> tuple[float, float]:
    """As `scipy.stats.pearsonr`, without the wait for that module's import."""
    known = ~np.isnan(shares)
    shares, prevalence = shares[known], prevalence[known]
    if len(shares) < 3 or np.ptp(shares) < 1e-12 or np.ptp(prevalence) == 0:
        return np.nan, np.nan
    correlation = np.corrcoef(shares, prevalence)[0, 1]
    return correlation, betainc(len(shares) / 2 - 1, 0.5, 1 - correlation**2)

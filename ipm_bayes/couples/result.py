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
from ipm_bayes.couples.monte_carlo import (
    LEAST_DRAWS,
    Draws,
    evaluate,
    one_at_a_time,
    variance_explained,
)
from ipm_bayes.couples.posterior import CHAINS
from ipm_bayes.couples.ranges import Ranges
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
    """The draws and summaries of a model of couples, for each country or province.

    Made by `external_share`. Shares and risks are fractions, and intervals are equal-tailed 95%.
    Each table of results ends with a column that says whether the run is `trusted`.

    Attributes:
        seed: The seed that repeats the run.
        remarks: Sentences that say what was assumed.
        warnings: Sentences that give reasons not to trust the results.

    Example:
        >>> result = ipm.couples.external_share(draws=500, seed=1)  # few draws, for speed
        >>> result.draws("external_share").shape
        (500, 20)
        >>> list(result.summary().columns)
        ['country', 'quantity', 'point', 'mean', 'lower', 'upper', 'trusted']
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

    @property
    def trusted(self) -> bool:
        """Whether the run has no `warnings`, on any country."""
        return not self.warnings

    def draws(self, quantity: str) -> pd.DataFrame:
        """Get the draws of one input or result.

        Args:
            quantity: Its name, such as `"condom_use"` or `"within_risk"`.

        Returns:
            A DataFrame with a row for each draw and a column for each country. Results are
            missing in a draw with no solution.
        """
        require_known("quantity", quantity, self._draws)
        return pd.DataFrame(self._draws[quantity], columns=self.countries, copy=True)

    def summary(self) -> pd.DataFrame:
        """Summarise each result in each country.

        Returns:
            A DataFrame with a row for each `country` and `quantity`. `point` is the result at
            the inputs' point values, and takes no account of counts. `mean`, `lower` and `upper`
            describe the draws that have a solution.
        """
        return self._long(self._summaries)

    def inputs(self) -> pd.DataFrame:
        """List the range from which each input was drawn, before any counts.

        Returns:
            A DataFrame with a row for each `country` and `input`. It has the `point` value, the
            `lower` and `upper` bounds, and the `basis`, which says where the range came from.
        """
        return self._ranges.table()

    def drivers(self) -> pd.DataFrame:
        """Find which inputs cause the uncertainty in each result.

        Counts and draws with no solution make the inputs depend on each other, so the shares
        of the variance need not add up to 1.

        Returns:
            A DataFrame with a row for each `country`, `quantity` and `input`, strongest first.
            `variance_explained` is the share of the result's variance that knowing this input
            would remove: a first-order Sobol index, estimated from a cubic fit. `correlation` is
            that of the input with the result. Fixed inputs are left out, and so are countries in
            which fewer than 20 draws have a solution.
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
        return pd.DataFrame(rows, columns=columns).assign(trusted=self.trusted)

    def sensitivity(
        self,
        country: str,
        vary: str | Sequence[str] | None = None,
        values: Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """Work out the results as one input moves and all others stay at their point values.

        Incidence is one of those others, so this does not show infections that a programme
        would avert. It takes no account of counts.

        Args:
            country: The name of one row of the table.
            vary: The input to move, or a list of inputs to move in turn. `"circumcision"` moves
                every circumcision input together. The default is condom use, circumcision, ART
                coverage and, for the six sources, the share of adults in couples.
            values: The values to try. By default there are 21. They run up to 1 for the inputs
                just named, and over its own range for any other.

        Returns:
            A DataFrame with the columns `country`, `input`, `value`, `quantity` and `estimate`.
            The estimate is missing where there is no solution.
        """
        require_known("country", country, self.countries)
        return one_at_a_time(self._ranges.only([country]), vary, values).assign(
            trusted=self.trusted
        )

    def diagnostics(self) -> pd.DataFrame:
        """Check the convergence of the chains. Only a run with counts has any.

        Returns:
            A DataFrame with a row for each `country` with counts and each `quantity` that
            varies. It has `r_hat`, the effective sample sizes `ess_bulk` and `ess_tail`, and
            `converged`.
        """
        if self._update is None:
            raise InputError("Without counts there are no chains to diagnose. Pass counts=.")
        return self._update.diagnostics.copy()

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ, in `prior` and, given counts, `posterior` and `observed_data`."""
        return container(self._groups())

    def save(self, path: str | Path) -> None:
        """Write `idata` as a NetCDF file, which ArviZ and xarray can open.

        Args:
            path: The file to write, such as `"external.nc"`.
        """
        write_netcdf(self._groups(), path)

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
        return pd.DataFrame(columns, index=index).reset_index().assign(trusted=self.trusted)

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
    """The six sources of infection, for each country or province.

    Made by `incidence_sources`. It has all that a `CouplesResult` has, and adds numbers of
    infections and averages over the countries.

    Attributes:
        seed: The seed that repeats the run.
        remarks: Sentences that say what was assumed.
        warnings: Sentences that give reasons not to trust the results.

    Example:
        >>> result = ipm.couples.incidence_sources(draws=500, seed=1)  # few draws, for speed
        >>> averages = result.averages().set_index("quantity")
        >>> print(f"{averages.loc['not_in_couple', 'mean']:.0%}")
        40%
    """

    def summary(self) -> pd.DataFrame:
        """Summarise each result in each country.

        Returns:
            The table of `CouplesResult.summary`, with one more quantity, `no_solution`. Its
            `mean` is the share of draws from the ranges, before any counts, that were left out.
            Its `point` is 1 where the point values themselves have no solution.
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
        """Turn the shares into numbers of new infections in a year.

        Returns:
            A DataFrame with the columns of `summary`, and a row for each country and source.
            Countries for which the table gave no `adults` are left out.
        """
        adults, points = self._table["adults"].to_numpy(), self._ranges.points() | self._points

        def number(values: Draws, source: str) -> np.ndarray:
            return adults * (1 - values["prevalence"]) * values["incidence"] * values[source]

        table = self._long(
            {s: {"point": number(points, s), **summarise(number(self._draws, s))} for s in SOURCES}
        )
        return table[np.repeat(~np.isnan(adults), len(SOURCES))].reset_index(drop=True)

    def averages(self) -> pd.DataFrame:
        """Average each source over the countries that have a solution, weighting them alike.

        Returns:
            A DataFrame with a row for each source, named in `quantity`. `countries` is how many
            were averaged. `point` and `mean` average the countries' own, and `lowest` and
            `highest` are the extreme means. `correlation` is Pearson's, of the mean share with
            prevalence, and `p_value` is its two-sided test. `point_correlation` uses the point
            values in place of the means.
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
        return pd.DataFrame(rows).assign(trusted=self.trusted)


def _pearson(shares: np.ndarray, prevalence: np.ndarray) -> tuple[float, float]:
    """As `scipy.stats.pearsonr`, without the wait for that module's import."""
    known = ~np.isnan(shares)
    shares, prevalence = shares[known], prevalence[known]
    if len(shares) < 3 or np.ptp(shares) < 1e-12 or np.ptp(prevalence) == 0:
        return np.nan, np.nan
    correlation = np.corrcoef(shares, prevalence)[0, 1]
    return correlation, betainc(len(shares) / 2 - 1, 0.5, 1 - correlation**2)

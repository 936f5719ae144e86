"""Running either analysis, and building its PyMC model."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from ipm_bayes._seeds import settled_seed
from ipm_bayes.couples.analyses import EXTERNAL, SIX_SOURCES, Analysis
from ipm_bayes.couples.counts import observations, read_counts
from ipm_bayes.couples.defaults import Parameters
from ipm_bayes.couples.monte_carlo import (
    MOSTLY_UNSOLVED,
    Draws,
    evaluate,
    prior_draws,
    require_draws,
)
from ipm_bayes.couples.posterior import CHAINS, conflicts, posterior_draws
from ipm_bayes.couples.ranges import Ranges
from ipm_bayes.couples.reading import Messages, read_ranges
from ipm_bayes.couples.result import CouplesResult, SourcesResult, Update
from ipm_bayes.errors import FitWarning
from ipm_bayes.files.tables import Source
from ipm_bayes.files.words import listed

if TYPE_CHECKING:
    import pymc as pm

Result = TypeVar("Result", bound=CouplesResult)

DRAWS = 10_000


def external_share(
    table: Source | None = None,
    *,
    counts: Source | None = None,
    parameters: Parameters | None = None,
    draws: int = DRAWS,
    seed: int | None = None,
    progress: bool = True,
) -> CouplesResult:
    """The share of infections in discordant couples that come from outside the couple.

    This is the model of Chemaitelly and Abu-Raddad 2013. Inputs are uniform over their ranges.

    Args:
        table: A file or DataFrame with a row for each country or province, and columns `country`,
            `incidence`, `woman_positive`, `circumcised` and `condom_use`. Any input may have
            `_lower` and `_upper` columns. The default is the paper's 20 countries.
        counts: A file or DataFrame of couples by status, or of a cohort's linked and unlinked
            infections, by `country`. The draws for those countries are then a posterior.
        parameters: Inputs to replace in every country, each by a fixed value or by
            `(point, lower, upper)`, such as `{"art_coverage": 0.6}`.
        draws: Draws for each country. With counts, they are shared among ten chains.
        seed: Makes the run repeatable.
        progress: Whether to show a bar while sampling a posterior.
    """
    return _run(CouplesResult, EXTERNAL, table, counts, parameters, draws, seed, progress)


def incidence_sources(
    table: Source | None = None,
    *,
    counts: Source | None = None,
    parameters: Parameters | None = None,
    draws: int = DRAWS,
    seed: int | None = None,
    progress: bool = True,
) -> SourcesResult:
    """A year's new infections, split into six sources by couple status.

    This is the model of Chemaitelly, Awad, Shelton and Abu-Raddad 2014. Inputs are triangular
    over their ranges. `table` needs `country`, `incidence`, `prevalence`, `in_couples`,
    `discordant`, `both_positive`, `woman_positive`, `circumcised_in_discordant`, `circumcised`
    and `condom_use`; the default is the paper's 24 countries. The other arguments are those of
    `external_share`.
    """
    return _run(SourcesResult, SIX_SOURCES, table, counts, parameters, draws, seed, progress)


def external_share_model(
    table: Source | None = None,
    *,
    counts: Source | None = None,
    parameters: Parameters | None = None,
) -> "pm.Model":
    """The `pm.Model` of `external_share`, with the same arguments.

    Every input and result is a named variable with a `country` dimension. The one free variable,
    `quantile`, holds each input's place in its range.
    """
    return _model(EXTERNAL, table, counts, parameters)


def incidence_sources_model(
    table: Source | None = None,
    *,
    counts: Source | None = None,
    parameters: Parameters | None = None,
) -> "pm.Model":
    """The `pm.Model` of `incidence_sources`, laid out as in `external_share_model`.

    Results are missing in a draw with no solution. Where a country has counts, such a draw has
    no posterior probability.
    """
    return _model(SIX_SOURCES, table, counts, parameters)


def _model(
    analysis: Analysis, table: Source | None, counts: Source | None, parameters: Parameters | None
) -> "pm.Model":
    from ipm_bayes.couples.pymc_model import build

    ranges, _ = read_ranges(analysis, table, parameters, Messages())
    return build(ranges, None if counts is None else read_counts(counts, ranges, Messages()))


def _run(
    result_type: type[Result],
    analysis: Analysis,
    table: Source | None,
    counts: Source | None,
    parameters: Parameters | None,
    draws: int,
    seed: int | None,
    progress: bool,
) -> Result:
    seed, messages = settled_seed(seed), Messages()
    ranges, frame = read_ranges(analysis, table, parameters, messages)
    counted = None if counts is None else read_counts(counts, ranges, messages)
    require_draws(draws, len(ranges.countries))
    if counted is not None:
        draws = CHAINS * math.ceil(draws / CHAINS)
    prior = prior_draws(ranges, draws, seed)
    messages.warn(_unsolved(ranges, prior), FitWarning)
    update = None if counted is None else _update(ranges, prior, counted, seed, progress, messages)
    remarks, warnings = tuple(messages.remarks), tuple(messages.warnings)
    return result_type(ranges, frame, prior, update, seed, remarks, warnings)


def _update(
    ranges: Ranges,
    prior: Draws,
    counts: pd.DataFrame,
    seed: int,
    progress: bool,
    messages: Messages,
) -> Update:
    counted, kinds = ranges.only(list(counts.index)), observations(counts, ranges.analysis)
    draws = len(prior["within_risk"])
    sampled, diagnostics = posterior_draws(counted, kinds, draws, seed, progress)
    posterior = {name: values.copy() for name, values in prior.items()}
    for name, values in sampled.items():
        posterior[name][:, [ranges.countries.index(c) for c in counted.countries]] = values
    messages.warn(conflicts(counted, kinds, seed), FitWarning)
    if stuck := list(diagnostics["country"][~diagnostics["converged"]].unique()):
        warning = f"The chains did not converge for {listed(stuck)}. Ask for more draws."
        messages.warn([warning], FitWarning)
    return Update(counts, posterior, diagnostics)


def _unsolved(ranges: Ranges, prior: Draws) -> Iterator[str]:
    at_point = np.isnan(evaluate(ranges.analysis, ranges.points())["within_risk"])
    shares = np.isnan(prior["within_risk"]).mean(axis=0)
    if unsolved := [
        f"{country} ({share:.0%} of draws)"
        for country, share, point in zip(ranges.countries, shares, at_point, strict=True)
        if point or share > MOSTLY_UNSOLVED
    ]:
        yield (
            f"There is no solution at the point values, or in most draws, for {listed(unsolved)}. "
            "Discordant couples alone then give more infections than the incidence leaves for all "
            "couples. Check incidence and discordant, and give art_coverage if ART is in use."
        )

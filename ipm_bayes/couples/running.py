"""Running either analysis, and building its PyMC model."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from ipm_bayes._seeds import settled_seed
from ipm_bayes.couples.counts import observations, read_counts
from ipm_bayes.couples.monte_carlo import (
    MOSTLY_UNSOLVED,
    Draws,
    evaluate,
    prior_draws,
    require_draws,
)
from ipm_bayes.couples.posterior import CHAINS, conflicts, posterior_draws
from ipm_bayes.couples.ranges import EXTERNAL, SIX_SOURCES, Analysis, Parameters, Ranges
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
    """Estimate the share of infections in discordant couples that come from outside the couple.

    A discordant couple is one in which only one partner has HIV. This is the model of
    Chemaitelly and Abu-Raddad 2013. Each input is drawn uniformly from its range.

    Args:
        table: A CSV file, workbook or DataFrame with a row for each country or province. It
            needs the columns `country`, `incidence` (per person-year), `woman_positive`,
            `circumcised` and `condom_use`, as fractions. Any input may have `_lower` and
            `_upper` columns. The default is the paper's 20 countries, which have no ART.
        counts: A file or DataFrame with `country` and counts of discordant couples by sex, or of
            a cohort's linked and unlinked infections. The ranges of those countries then act as
            priors, and their draws come from the posterior. By default there are no counts.
        parameters: Inputs to replace in every country, each by a fixed value or by
            `(point, lower, upper)`, such as `{"art_coverage": 0.6}`.
        draws: The draws for each country. The default is 10,000. With counts they are shared
            among ten chains, and so are rounded up to a multiple of ten.
        seed: A whole number that makes the run repeatable. By default a new one is drawn.
        progress: Whether to show a bar while a posterior is sampled. The default is true.

    Returns:
        A `CouplesResult`. Its quantities are `external_share` and `within_risk`, which is the
        yearly risk of infection by the positive partner.

    Example:
        >>> result = ipm.couples.external_share(draws=1000, seed=1)  # few draws, for speed
        >>> kenya = result.summary().query("country == 'Kenya'").set_index("quantity")
        >>> print(f"{kenya.loc['external_share', 'mean']:.0%}")
        7%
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
    """Divide a year's new infections among six sources, by the kind of couple.

    This is the model of Chemaitelly, Awad, Shelton and Abu-Raddad 2014. Each input is drawn from
    a triangular distribution over its range. A draw has no solution if no risk from outside the
    couple makes the sources add up to the incidence. Such draws are left out of the results.

    Args:
        table: A CSV file, workbook or DataFrame with a row for each country or province. It
            needs the columns `country`, `incidence` (per person-year), `prevalence`,
            `in_couples`, `discordant`, `both_positive`, `woman_positive`,
            `circumcised_in_discordant`, `circumcised` and `condom_use`, as fractions. Any input
            may have `_lower` and `_upper` columns. The default is the paper's 24 countries,
            which have no ART.
        counts: A file or DataFrame with `country` and counts of couples by HIV status, or of a
            cohort's linked and unlinked infections. The ranges of those countries then act as
            priors, and their draws come from the posterior. By default there are no counts.
        parameters: Inputs to replace in every country, each by a fixed value or by
            `(point, lower, upper)`, such as `{"art_coverage": 0.6}`.
        draws: The draws for each country. The default is 10,000. With counts they are shared
            among ten chains, and so are rounded up to a multiple of ten.
        seed: A whole number that makes the run repeatable. By default a new one is drawn.
        progress: Whether to show a bar while a posterior is sampled. The default is true.

    Returns:
        A `SourcesResult`. Its quantities are the six shares (`one_partner_external`,
        `both_partners_external`, `external_then_partner`, `discordant_within`,
        `discordant_external` and `not_in_couple`), and the yearly risks from a positive partner
        (`within_risk`) and from outside the couple (`external_risk`).

    Example:
        >>> result = ipm.couples.incidence_sources(draws=1000, seed=1)  # few draws, for speed
        >>> kenya = result.summary().query("country == 'Kenya'").set_index("quantity")
        >>> print(f"{kenya.loc['discordant_within', 'point']:.0%}")
        26%
    """
    return _run(SourcesResult, SIX_SOURCES, table, counts, parameters, draws, seed, progress)


def external_share_model(
    table: Source | None = None,
    *,
    counts: Source | None = None,
    parameters: Parameters | None = None,
) -> "pm.Model":
    """Build the PyMC model of `external_share`, to sample or extend it yourself.

    Its prior draws are the paper's analysis. With counts, `pm.sample()` gives the same posterior
    as `external_share`.

    Args:
        table: The countries or provinces, as in `external_share`. The default is the paper's.
        counts: Counts of couples or infections, as in `external_share`. Without them the model
            has no likelihood.
        parameters: Inputs to replace in every country, as in `external_share`.

    Returns:
        A `pm.Model` in which every input and result is a named variable with a `country`
        dimension. The one free variable, `quantile`, holds each input's place in its range.

    Example:
        >>> import pymc as pm
        >>> model = ipm.couples.external_share_model()
        >>> pm.draw(model["external_share"], draws=5, random_seed=1).shape
        (5, 20)
    """
    return _model(EXTERNAL, table, counts, parameters)


def incidence_sources_model(
    table: Source | None = None,
    *,
    counts: Source | None = None,
    parameters: Parameters | None = None,
) -> "pm.Model":
    """Build the PyMC model of `incidence_sources`, to sample or extend it yourself.

    Results are missing in a draw with no solution. Where a country has counts, such a draw has
    no posterior probability.

    Args:
        table: The countries or provinces, as in `incidence_sources`. The default is the paper's.
        counts: Counts of couples or infections, as in `incidence_sources`. Without them the
            model has no likelihood.
        parameters: Inputs to replace in every country, as in `incidence_sources`.

    Returns:
        A `pm.Model` in which every input and result is a named variable with a `country`
        dimension. The one free variable, `quantile`, holds each input's place in its range.

    Example:
        >>> import pymc as pm
        >>> model = ipm.couples.incidence_sources_model(parameters={"condom_use": 0.2})
        >>> pm.draw(model["discordant_within"], draws=5, random_seed=1).shape
        (5, 24)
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

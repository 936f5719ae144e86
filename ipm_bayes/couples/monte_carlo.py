"""The papers' analyses of uncertainty and sensitivity, over the ranges of the inputs."""

import zlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ipm_bayes.couples.equations import Values
from ipm_bayes.couples.ranges import Analysis, Range, Ranges, is_number, range_faults
from ipm_bayes.errors import InputError, raise_faults, require_known, require_whole_number

Draws = dict[str, np.ndarray]

MOSTLY_UNSOLVED = 0.5  # the share of draws with no solution above which the user is warned
_MOST_DRAWS_IN_ALL = 10_000_000  # about 2 GB


def evaluate(analysis: Analysis, values: Values) -> Draws:
    """The results at these inputs, missing wherever there is no solution."""
    with np.errstate(invalid="ignore", divide="ignore"):
        results, solved = analysis.equations(values)
    return {name: np.where(solved, result, np.nan) for name, result in results.items()}


def prior_draws(ranges: Ranges, draws: int, seed: int) -> Draws:
    """Inputs and results, by draw and country."""
    drawn: Draws = {}
    for index, country in enumerate(ranges.countries):
        # A stream for each name: adding or moving a row leaves the other rows' results alone.
        rng = np.random.default_rng([seed, zlib.crc32(country.encode(errors="replace"))])
        values = ranges.only([country]).at(
            _latin_hypercube(draws, len(ranges.analysis.inputs), rng)
        )
        for name, column in (values | evaluate(ranges.analysis, values)).items():
            if not index:
                drawn[name] = np.empty((draws, len(ranges.countries)), order="F")
            drawn[name][:, index] = column
    return drawn


def _latin_hypercube(draws: int, inputs: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform draws that cover each input evenly, which makes means several times as precise."""
    strata = rng.permuted(np.tile(np.arange(draws), (inputs, 1)), axis=1)
    return ((strata + rng.random(strata.shape)) / draws).T


def require_draws(draws: int, countries: int) -> None:
    most = _MOST_DRAWS_IN_ALL // countries
    if require_whole_number("draws", draws, 1) > most:
        raise InputError(f"draws is {draws:,}. For this table, give at most {most:,}.")


COVERAGES = ("condom_use", "circumcision", "art_coverage", "in_couples")
_CIRCUMCISION = ("circumcised", "circumcised_in_discordant")
_STEPS = 21

_DEGREE = 3
LEAST_DRAWS = 20


def one_at_a_time(
    ranges: Ranges, vary: str | Sequence[str] | None, values: Sequence[float] | None
) -> pd.DataFrame:
    (country,) = ranges.countries
    known = (*ranges.analysis.inputs, "circumcision")
    asked = [] if vary is None else np.ravel(vary).tolist()
    names = asked or [name for name in COVERAGES if name in known]
    tables = []
    for name in names:
        require_known("input", name, known)
        grid = _grid(ranges, name) if values is None else _checked(name, values)
        moved = _CIRCUMCISION if name == "circumcision" else (name,)
        inputs = {key: np.full(len(grid), point[0]) for key, point in ranges.points().items()}
        results = evaluate(ranges.analysis, inputs | dict.fromkeys(moved, grid))
        wide = pd.DataFrame({"country": country, "input": name, "value": grid, **results})
        tables.append(
            wide.melt(["country", "input", "value"], var_name="quantity", value_name="estimate")
        )
    return pd.concat(tables, ignore_index=True)


def _grid(ranges: Ranges, name: str) -> np.ndarray:
    if name in COVERAGES:
        return np.linspace(0.01 if name == "in_couples" else 0, 1, _STEPS)  # 0 has no outside risk
    own = ranges.by_country[ranges.countries[0]][name]
    return np.unique(np.linspace(own.lower, own.upper, _STEPS))


def _checked(name: str, values: Sequence[float]) -> np.ndarray:
    if np.ndim(values) != 1 or not len(values) or not all(map(is_number, values)):
        raise InputError("values must be a list of numbers, such as [0.1, 0.2].")
    faults = (fault for v in values for fault in range_faults(name, Range(v, v, v, "")))
    raise_faults(dict.fromkeys(faults))
    return np.array(values, dtype=float)


def variance_explained(inputs: np.ndarray, results: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each input's first-order Sobol index for each result, and their correlation.

    Both arguments run by draw first; both answers run by input and then by result. The index
    is the adjusted R-squared of a cubic in that input alone. A constant result has neither.
    """
    draws = len(inputs)
    varies = np.ptp(results, axis=0) > 0
    scaled = np.full(results.shape, np.nan)
    scaled[:, varies] = _standardised(results[:, varies])
    standard = _standardised(inputs).T
    cubic, _ = np.linalg.qr(np.polynomial.polynomial.polyvander(standard, _DEGREE))
    r_squared = ((cubic.transpose(0, 2, 1) @ scaled) ** 2).sum(axis=1) / draws
    adjusted = 1 - (1 - r_squared) * (draws - 1) / (draws - 1 - _DEGREE)
    return np.maximum(adjusted, 0), standard @ scaled / draws


def _standardised(draws: np.ndarray) -> np.ndarray:
    return (draws - draws.mean(axis=0)) / draws.std(axis=0)

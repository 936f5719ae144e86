"""The papers' uncertainty analysis: draws of the inputs from their ranges, and of the results."""

import zlib

import numpy as np

from ipm_bayes.couples.analyses import Analysis
from ipm_bayes.couples.equations import Values
from ipm_bayes.couples.ranges import Ranges
from ipm_bayes.errors import InputError, require_whole_number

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

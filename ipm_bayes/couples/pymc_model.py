"""The two analyses as PyMC models."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from ipm_bayes.couples.counts import Counts, observations
from ipm_bayes.couples.equations import Number
from ipm_bayes.couples.ranges import SIX_SOURCES, Ranges


def build(ranges: Ranges, counts: pd.DataFrame | None) -> pm.Model:
    analysis = ranges.analysis
    with pm.Model(coords={"country": ranges.countries, "input": analysis.inputs}) as model:
        # One wide variable compiles far faster than one for each input, and unlike
        # pm.Uniform or pm.Triangular it allows a range of no width.
        values = ranges.at(pm.Uniform("quantile", dims=("country", "input")))
        results, solved = analysis.equations(values)
        for name, value in values.items():
            pm.Deterministic(name, value, dims="country")
        for name, result in results.items():
            pm.Deterministic(name, pt.switch(solved, result, np.nan), dims="country")
        if counts is not None:
            for kind in observations(counts.reindex(ranges.countries), analysis):
                model.add_coord(f"{kind.name}_country", [ranges.countries[i] for i in kind.rows])
                model.add_coord(f"{kind.name}_cell", kind.cells)
                _observe(kind, pt.stack(kind.rates(analysis, values | results), axis=-1))
            if analysis is SIX_SOURCES:
                counted = [ranges.countries.index(country) for country in counts.index]
                pm.Potential("has_solution", pt.switch(solved[counted], 0.0, -np.inf))
    return model


def _observe(kind: Counts, rates: Number) -> None:
    # PyMC's own count distributions would cut a weighted count such as 12.7 to 12.
    pm.CustomDist(
        kind.name,
        pt.maximum(rates, 0),  # negative only where there is no solution
        kind.exposure,
        logp=_poisson_logp if kind.is_poisson else _multinomial_logp,
        random=_poisson_draws if kind.is_poisson else _multinomial_draws,
        signature="(c),()->(c)",
        observed=kind.observed,
        dims=(f"{kind.name}_country", f"{kind.name}_cell"),
    )


def _cells_logp(value: Number, rates: Number) -> Number:
    return (value * pt.log(pt.switch(value > 0, rates, 1)) - pt.gammaln(value + 1)).sum(axis=-1)


def _poisson_logp(value: Number, rates: Number, person_years: Number) -> Number:
    expected = rates * person_years[..., None]
    return _cells_logp(value, expected) - expected.sum(axis=-1)


def _multinomial_logp(value: Number, chances: Number, total: Number) -> Number:
    return _cells_logp(value, chances) + pt.gammaln(total + 1)


def _poisson_draws(
    rates: np.ndarray,
    person_years: np.ndarray,
    rng: np.random.Generator,
    size: Sequence[int] | None = None,
) -> np.ndarray:
    shape = None if size is None else (*size, 1)
    return np.asarray(rng.poisson(rates * person_years[..., None], shape), dtype=float)


def _multinomial_draws(
    chances: np.ndarray,
    total: np.ndarray,
    rng: np.random.Generator,
    size: Sequence[int] | None = None,
) -> np.ndarray:
    whole = np.maximum(np.rint(total), 1)  # a fractional total is drawn whole, then scaled
    chances = chances / chances.sum(axis=-1, keepdims=True)
    return rng.multinomial(whole.astype(int), chances, size) * (total / whole)[..., None]

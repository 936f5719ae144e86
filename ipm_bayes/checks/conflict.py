"""Whether the rows on new infections agree with all the others.

A tight total always fits its own posterior, by dragging the parameters to it. So this samples
the posterior without those rows, and asks what that predicts for them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ipm_bayes._intervals import summarise
from ipm_bayes.files.words import listed
from ipm_bayes.model.forms import form_named
from ipm_bayes.model.likelihood import POISSON
from ipm_bayes.model.problem import Problem
from ipm_bayes.sampling.chain import Chain
from ipm_bayes.sampling.posterior import Posterior
from ipm_bayes.sampling.settings import Settings

_FALSE_ALARM_RATE = 0.01
_BURN_IN, _DRAWS, _THIN = 400, 400, 2


@lru_cache(maxsize=1)  # the report asks again, straight after the fit
def predict_infection_rows(problem: Problem, seed: int) -> tuple[Problem, np.ndarray] | None:
    """The problem cut down to its rows on infections, and what the rest expect of each, by draw."""
    held_out = [o for o in problem.observations if o.numerators[0].quantity == "new_infections"]
    if not held_out:
        return None
    rest = [o for o in problem.observations if o.numerators[0].quantity != "new_infections"]
    named = _sampled(replace(problem, observations=rest), seed)
    infections = replace(problem, observations=held_out)
    return infections, infections.expected(named)


def _sampled(problem: Problem, seed: int) -> dict[str, np.ndarray]:
    """The compiled sweep has only today's equations, which may not be those of a saved fit."""
    today = replace(problem, form=form_named(problem.form.name))
    if _expect_the_same(problem, today):
        chain = Chain(Posterior(today), problem.space.start, np.random.default_rng(seed))
        chain.advance(_BURN_IN, tune=True)
        return problem.space.named(chain.draws(_DRAWS, _THIN))

    # These import PyMC, which takes seconds.
    from ipm_bayes.model.pymc_model import blueprint_of, model_of, named_values
    from ipm_bayes.sampling.run import sample

    model = model_of(problem)
    settings = Settings(problem.form.name, "nuts", seed, 1, _BURN_IN + _DRAWS, _BURN_IN, 1)
    posterior = sample(model, settings, cores=1, progress=False).posterior
    named = named_values(blueprint_of(model).blocks, posterior)
    return {name: values.reshape(_DRAWS, -1) for name, values in named.items()}


def _expect_the_same(problem: Problem, other: Problem) -> bool:
    """Arithmetic that agrees at a few random points agrees everywhere."""
    if problem.form == other.form or not problem.observations:
        return True
    start = problem.space.start
    named = problem.space.named(np.random.default_rng(0).normal(start, 0.1, (3, len(start))))
    try:
        return np.allclose(problem.expected(named), other.expected(named), rtol=1e-9, atol=0)
    except AttributeError:  # the other has a newer parameter, with no neutral value
        return False


def conflicts(problem: Problem, seed: int) -> Iterator[str]:
    """A sentence for the total, and one for single rows, where they conflict with the rest."""
    prediction = predict_infection_rows(problem, seed)
    if prediction is None:
        return
    infections, expected = prediction
    data = infections.likelihood
    given, simulated = (
        data.observed[:, 0],
        data.simulate(expected, np.random.default_rng(seed))[..., 0],
    )

    is_count = np.array([o.denominator is None for o in infections.observations])
    total = given[is_count].sum()
    if is_count.any() and _surprising(total + 0.5, simulated[:, is_count].sum(axis=1) + 0.5, 1):
        implied = summarise(expected[:, is_count, 0].sum(axis=1))
        subject = "The total of" if is_count.sum() == 1 else "The new_infections rows' sum of"
        yield (
            f"{subject} {total:,.0f} new infections conflicts with the other inputs, which imply "
            f"{implied['median']:,.0f} ({implied['lower']:,.0f} to {implied['upper']:,.0f}). The "
            "fit bends its parameters to bridge the gap, which can distort the shares. Check the "
            "total's year and ages, and the populations."
        )
        return
    half = 0.5 * (data.kind == POISSON)  # so that a count of 0 has a logarithm
    (rows,) = np.nonzero(_surprising(given + half, simulated + half, len(given)))
    if len(rows):
        labels = listed(infections.observations[row].label for row in rows)
        yield f"These rows on infections conflict with the other inputs: {labels}. Check them."


def skipped_for(added_terms: tuple[str, ...]) -> str:
    """Predicting a row from the rest takes the whole model, and a fit holds only the built one."""
    return (
        "The checks for conflict between input rows were skipped, because they would need the "
        f"terms added to the model ({listed(added_terms)}). To check the table by itself, give it "
        "to ipm.fit."
    )


def _surprising(given: np.ndarray, simulated: np.ndarray, comparisons: int) -> np.ndarray:
    """By a normal approximation on the log scale, since the draws are too few for far tails."""
    logs = np.log(simulated)
    limit = -ndtri(_FALSE_ALARM_RATE / 2 / comparisons)
    return np.abs(np.log(given) - logs.mean(axis=0)) > limit * logs.std(axis=0)

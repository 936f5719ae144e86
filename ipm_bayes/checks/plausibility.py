"""Results that a converged fit can give, but that more likely come from a wrong input."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, ndtri

from ipm_bayes.checks.whitened_prior import whitened_prior
from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import NATIONAL, label
from ipm_bayes.model.parameters import national_name
from ipm_bayes.model.space import Space, to_natural, to_unconstrained
from ipm_bayes.results.draws import Draws

# Assumed limits, set well above what general populations show
_MOST_ADULT_INCIDENCE = 0.05
_MOST_ADULT_PREVALENCE = 0.5
_MOST_GROUP_INCIDENCE = 0.5
_MOST_PRIOR_DEVIATIONS = 3.0
_MOST_SCATTER = 2.0  # of provinces, as a multiple of `between`
_FALSE_ALARM_RATE = 0.01  # of each check on pooled parameters, over all of them


def implausible(draws: Draws) -> Iterator[str]:
    """A sentence for each kind of implausible result."""
    summary, space, named = draws.acquired, draws.problem.space, draws.named
    provinces = summary[summary["province"] != NATIONAL]
    for level, quantity, most in (
        ("all", "incidence", _MOST_ADULT_INCIDENCE),
        ("all", "prevalence", _MOST_ADULT_PREVALENCE),
        ("category", "incidence", _MOST_GROUP_INCIDENCE),
    ):
        rows = provinces[(provinces["level"] == level) & (provinces["quantity"] == quantity)]
        for group, high in rows[rows["median"] > most].groupby("group", sort=False):
            yield (
                f"Implausible result: {quantity} among {label(str(group)).lower()} is above "
                f"{most:.0%}, and up to {high['median'].max():.0%}, in "
                f"{listed(high['province'])}. Check the units of the population, prevalence and "
                "new_infections rows."
            )

    values = space.values(named)
    key_share = np.maximum(
        values.size_fsw + values.size_women_who_inject, values.size_msm + values.size_men_who_inject
    )
    if np.any(key_share > 1):
        yield (
            "Implausible result: in some draws the key populations outnumber their whole sex. "
            "Narrow the size_ priors, or add share rows."
        )

    means, deviations = space.prior.moments()
    for name in space.shared:
        (at,), median = space.indices(name), np.median(named[name])
        distance = (to_unconstrained(name, median) - means[at]) / deviations[at]
        if abs(distance) > _MOST_PRIOR_DEVIATIONS:
            yield (
                f"Implausible result: the inputs push {name} to {median:.2g}, {abs(distance):.1f} "
                f"standard deviations from its prior of {space.priors.loc[name, 'centre']:g}. "
                "Check the new_infections and incidence rows, and that prior."
            )

    if space.pooled:
        centre, _, distance = whitened_prior(draws)
        yield from _far_national_values(space, centre, distance)
        yield from _unlike_provinces(space, distance)


def _far_national_values(space: Space, centre: np.ndarray, distance: np.ndarray) -> Iterator[str]:
    limit = -ndtri(_FALSE_ALARM_RATE / 2 / len(space.pooled))
    far = []
    for name in space.pooled:
        (at,) = space.indices(national_name(name))
        if abs(distance[at]) > limit:
            side = "above" if distance[at] > 0 else "below"
            value = to_natural(name, centre[at])
            far.append(f"{name} to {value:.2g} ({abs(distance[at]):.1f} {side})")
    if far:
        yield (
            "Implausible result: the inputs push national values many standard deviations from "
            f"their priors: {listed(far)}. Check the groups and units of the rows on them. If "
            "those are right, change the priors."
        )


def _unlike_provinces(space: Space, distance: np.ndarray) -> Iterator[str]:
    """Under the model, the provinces' squared distances from the nation sum to a chi-square.

    Posterior means lie nearer the nation than true values do, so the test errs towards silence.
    """
    squares = np.array([distance[space.indices(name)] ** 2 for name in space.pooled])
    scatter = np.sqrt(squares.mean(axis=1))
    p_values = chdtrc(squares.shape[1], squares.sum(axis=1))
    # Among many provinces even a small excess is significant, and it does little harm.
    (wide,) = np.nonzero((p_values < _FALSE_ALARM_RATE / len(squares)) & (scatter > _MOST_SCATTER))
    if len(wide):
        names = listed(f"{space.pooled[at]} ({scatter[at]:.1f} times)" for at in wide)
        furthest = space.population.index[squares[wide].sum(axis=0).argmax()]
        yield (
            f"The provinces differ by more than pooling expects, in {names}. If they are separate "
            "countries, sites or years, fit with pooling=False (--no-pooling). If not, check the "
            f"rows of {quoted(furthest)}, which stands out most, or raise `between` in the priors."
        )

"""Results that a converged fit can give, but that more likely come from a wrong input."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, ndtri

from ipm_bayes.checks.linearised import whitened_prior
from ipm_bayes.checks.rows import UNUSUAL_COUNTRY
from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import NATIONAL, label
from ipm_bayes.model.parameters import national_name
from ipm_bayes.model.space import Space, outnumber_their_sex, to_natural, to_unconstrained
from ipm_bayes.results.findings import REMARK, WARNING, Finding
from ipm_bayes.results.fit import Fit, draws_of, summary_of

# Assumed limits, set well above what general populations show
_MOST_ADULT_INCIDENCE = 0.05
_MOST_ADULT_PREVALENCE = 0.5
_MOST_GROUP_INCIDENCE = 0.5
_MOST_PRIOR_DEVIATIONS = 3.0
_MOST_SCATTER = 2.0  # of provinces, as a multiple of `between`
_FALSE_ALARM_RATE = 0.01  # of each check on pooled parameters, over all of them


def implausible(fit: Fit) -> Iterator[Finding]:
    """A finding for each kind of implausible result."""
    draws = draws_of(fit)
    summary, space, named = summary_of(fit), draws.problem.space, draws.named
    provinces = summary[summary["province"] != NATIONAL]
    for level, quantity, most in (
        ("all", "incidence", _MOST_ADULT_INCIDENCE),
        ("all", "prevalence", _MOST_ADULT_PREVALENCE),
        ("category", "incidence", _MOST_GROUP_INCIDENCE),
    ):
        rows = provinces[(provinces["level"] == level) & (provinces["quantity"] == quantity)]
        for group, high in rows[rows["median"] > most].groupby("group", sort=False):
            yield _implausible(
                "; ".join(f"{place}: {quantity} of {group}" for place in high["province"]),
                f"{quantity} among {label(str(group)).lower()} is above {most:.0%}, and up to "
                f"{high['median'].max():.0%}, in {listed(high['province'])}.",
                "Check the units of the population, prevalence and new_infections rows.",
            )

    if outnumber_their_sex(space.values(named)):
        yield _implausible(
            "the size_ priors",
            "in some draws the key populations outnumber their whole sex, and were cut down to it.",
            "Narrow the size_ priors, or add share rows.",
        )

    means, deviations = space.prior.moments()
    for name in space.shared:
        (at,), median = space.indices(name), np.median(named[name])
        distance = (to_unconstrained(name, median) - means[at]) / deviations[at]
        if abs(distance) > _MOST_PRIOR_DEVIATIONS:
            yield _implausible(
                name,
                f"the inputs push {name} to {median:.2g}, {abs(distance):.1f} standard deviations "
                f"from its prior of {space.priors.loc[name, 'centre']:g}.",
                "Check the rows on incidence and infections, and that prior.",
            )

    if space.pooled:
        centre, _, distance = whitened_prior(draws)
        yield from _far_national_values(space, centre, distance)
        yield from _unlike_provinces(space, distance)


def _implausible(concerns: str, cause: str, advice: str) -> Finding:
    return Finding(WARNING, "plausibility", concerns, f"Implausible result: {cause}", advice)


def _far_national_values(
    space: Space, centre: np.ndarray, distance: np.ndarray
) -> Iterator[Finding]:
    limit = -ndtri(_FALSE_ALARM_RATE / 2 / len(space.pooled))
    far, furthest = {}, 0.0
    for name in space.pooled:
        (at,) = space.indices(national_name(name))
        if abs(distance[at]) > limit:
            side = "above" if distance[at] > 0 else "below"
            far[name] = (
                f"{name} to {to_natural(name, centre[at]):.2g} ({abs(distance[at]):.1f} {side})"
            )
            furthest = max(furthest, abs(distance[at]))
    cause = (
        "the inputs push national values many standard deviations from their priors: "
        f"{listed(far.values())}."
    )
    check = "Check the groups and units of the rows on them. If those are right,"
    if furthest > UNUSUAL_COUNTRY * limit:
        yield _implausible("; ".join(far), cause, f"{check} change the priors.")
    elif far:
        advice = f"{check} the country is unusual, and nothing needs mending."
        yield Finding(REMARK, "unusual", "; ".join(far), cause.replace("the", "The", 1), advice)


def _unlike_provinces(space: Space, distance: np.ndarray) -> Iterator[Finding]:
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
        yield Finding(
            WARNING,
            "plausibility",
            "; ".join(space.pooled[at] for at in wide),
            f"The provinces differ by more than pooling expects, in {names}.",
            "If they are separate countries, sites or years, give each its own table, and fit "
            f"them with `ipm-bayes batch`. If not, check the rows of {quoted(furthest)}, which "
            "stands out most, or raise `between` in the priors.",
        )

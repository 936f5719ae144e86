"""Results that a converged fit can give, but that more likely come from a wrong input."""

from collections.abc import Iterator

import numpy as np

from ipm_bayes.files.words import listed
from ipm_bayes.groups import NATIONAL, label
from ipm_bayes.model.space import to_unconstrained
from ipm_bayes.results.draws import Draws

# Assumed limits, set well above what general populations show
_MOST_ADULT_INCIDENCE = 0.05
_MOST_ADULT_PREVALENCE = 0.5
_MOST_GROUP_INCIDENCE = 0.5
_MOST_PRIOR_DEVIATIONS = 3.0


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

"""The inactive by marital status, for rows on all adults. Plain arithmetic, as in `strata`.

Far out in the priors, a group of all adults can be given more people with HIV than people. A row on
its prevalence then has a likelihood of 0.
"""

from ipm_bayes.groups import GROUP_SETS, INACTIVE_PARTS, SEXES, STRATA
from ipm_bayes.model.parameters import Values
from ipm_bayes.model.strata import People

_NOT_ZERO = 1e-300  # for a group that a fixed prior has emptied


def inactive_parts(p: Values, strata: dict[str, People]) -> dict[str, People]:
    """Those with HIV are shared out by each part's size and the prevalence of its active peers."""
    parts = {}
    for sex in SEXES:
        married = getattr(p, f"inactive_married_{sex}")
        never = getattr(p, f"inactive_never_married_{sex}")
        shares = {
            f"married_{sex}": married,
            f"never_married_{sex}": (1 - married) * never,
            f"previously_married_{sex}": (1 - married) * (1 - never),
        }
        risk = {name: _together(name, strata).prevalence for name in shares}
        never_married = f"never_married_{sex}"
        risk[never_married] = risk[never_married] * p.inactive_never_married_prevalence_ratio
        mean_risk = sum(shares[name] * risk[name] for name in shares) + _NOT_ZERO
        name = f"inactive_{sex}"
        whole = strata[name] if name in strata else _together(name, strata)  # if it has been split
        for name, share in shares.items():
            parts[INACTIVE_PARTS[name].name] = whole._replace(
                members=whole.members * share,
                people=whole.people * share,
                prevalence=whole.prevalence * risk[name] / mean_risk,
            )
    return parts


def _together(name: str, strata: dict[str, People]) -> People:
    """A set of strata as one. Its ART coverage is the first's, which suits strata of one sex."""
    chosen = [strata[stratum.name] for stratum in STRATA if stratum in GROUP_SETS[name]]
    people = sum(stratum.people for stratum in chosen)
    with_hiv = sum(stratum.people * stratum.prevalence for stratum in chosen)
    return chosen[0]._replace(
        members=sum(stratum.members for stratum in chosen),
        people=people,
        prevalence=with_hiv / (people + _NOT_ZERO),
    )

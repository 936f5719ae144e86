"""The inactive by marital status, for rows on all adults. Plain arithmetic, as in `strata`.

Far out in the priors, a group of all adults can be given more people with HIV than people. A row on
its prevalence then has a likelihood of 0.
"""

from ipm_bayes.groups import GROUP_SETS, INACTIVE_PARTS, SEXES, STRATA
from ipm_bayes.model.parameters import Number, Values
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
        risk = {name: _prevalence(name, strata) for name in shares}
        never_married = f"never_married_{sex}"
        risk[never_married] = risk[never_married] * p.inactive_never_married_prevalence_ratio
        mean_risk = sum(shares[name] * risk[name] for name in shares) + _NOT_ZERO
        whole = strata[f"inactive_{sex}"]
        for name, share in shares.items():
            parts[INACTIVE_PARTS[name].name] = whole._replace(
                members=whole.members * share,
                people=whole.people * share,
                prevalence=whole.prevalence * risk[name] / mean_risk,
            )
    return parts


def _prevalence(name: str, strata: dict[str, People]) -> Number:
    chosen = [strata[stratum.name] for stratum in STRATA if stratum in GROUP_SETS[name]]
    with_hiv = sum(stratum.people * stratum.prevalence for stratum in chosen)
    return with_hiv / (sum(stratum.people for stratum in chosen) + _NOT_ZERO)

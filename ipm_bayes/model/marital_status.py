"""The inactive by marital status, for rows on all adults. Plain arithmetic, as in `strata`."""

from ipm_bayes.groups import INACTIVE_PARTS, SEXES, strata_in
from ipm_bayes.model.parameters import Number, Values
from ipm_bayes.model.strata import NOT_ZERO, People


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
        mean_risk = sum(shares[name] * risk[name] for name in shares) + NOT_ZERO
        name = f"inactive_{sex}"
        whole = strata[name] if name in strata else _together(name, strata)  # if it has been split
        capped = {name: _below_one(whole.prevalence * risk[name] / mean_risk) for name in shares}
        # Those whom the cap leaves over go to the parts in proportion to their people without HIV.
        placed = sum(shares[name] * capped[name] for name in shares)
        left_over = (whole.prevalence - placed) / (1 - placed)
        for name, share in shares.items():
            parts[INACTIVE_PARTS[name].name] = whole._replace(
                members=whole.members * share,
                people=whole.people * share,
                prevalence=capped[name] + (1 - capped[name]) * left_over,
            )
    return parts


def _below_one(value: Number) -> Number:
    """A smooth cap, which lowers 0.3 by a five-hundredth of itself and 0.5 by a seventieth."""
    square = value * value
    return value / ((1 + square * square) ** 0.5) ** 0.5


def _together(name: str, strata: dict[str, People]) -> People:
    """A set of strata as one. Its ART coverage is the first's, which suits strata of one sex."""
    chosen = [strata[stratum] for stratum in strata_in(name)]
    people = sum(stratum.people for stratum in chosen)
    with_hiv = sum(stratum.people * stratum.prevalence for stratum in chosen)
    return chosen[0]._replace(
        members=sum(stratum.members for stratum in chosen),
        people=people,
        prevalence=with_hiv / (people + NOT_ZERO),
    )

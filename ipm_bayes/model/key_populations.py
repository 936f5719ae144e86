"""Draws in which key populations outnumber their sex, which only very wide priors allow."""

import numpy as np

from ipm_bayes.model.parameters import Number, Values

_SIZES = (("size_fsw", "size_women_who_inject"), ("size_msm", "size_men_who_inject"))
_MOST = 1 - 1e-9  # so that the other groups' rates are still defined


def outnumber_their_sex(values: Values) -> bool:
    return any(np.any(sum(getattr(values, name) for name in names) > 1) for names in _SIZES)


def within_their_sex(values: Values) -> Values:
    """With the sizes cut down in those draws, or the other groups would have negative numbers."""
    sizes: dict[str, Number] = {}
    for names in _SIZES:
        together = sum(getattr(values, name) for name in names)
        excess = np.where(together > 1, together / _MOST, 1)
        sizes |= {name: getattr(values, name) / excess for name in names}
    return Values(**vars(values) | sizes)

"""Who can be whose partner: the ten categories that mix, and spouses."""

from ipm_bayes.groups import (
    CATEGORIES,
    COUPLES,
    DISCORDANT_GROUPS,
    GROUP_SETS,
    OTHER_SEX,
    STRATA,
    Stratum,
)
from ipm_bayes.model.cells import membership

# The categories, with unions split by sex. The inactive are in none.
PARTNER_CATEGORIES = ("married_men", "married_women", *CATEGORIES[1:])
TO_CATEGORIES = membership(GROUP_SETS[name] for name in PARTNER_CATEGORIES)
SEX_OF = {name: next(iter(GROUP_SETS[name])).sex for name in PARTNER_CATEGORIES}


def _stratum(group: str, with_hiv: bool) -> int:
    (sex,) = COUPLES[group].with_hiv
    return STRATA.index(Stratum(group, sex if with_hiv else OTHER_SEX[sex]))


# The strata of married people, and of the spouse of each
MARRIED = [number for number, (group, _) in enumerate(STRATA) if group in COUPLES]
THEIR_SPOUSES = [
    STRATA.index(Stratum(STRATA[at].group, OTHER_SEX[STRATA[at].sex])) for at in MARRIED
]
# The strata of the HIV-negative and the HIV-positive spouse, in each group of discordant couples
EXPOSED_SPOUSES = [_stratum(group, with_hiv=False) for group in DISCORDANT_GROUPS]
POSITIVE_SPOUSES = [_stratum(group, with_hiv=True) for group in DISCORDANT_GROUPS]
NEVER_POSITIVE = [
    number
    for number, (group, sex) in enumerate(STRATA)
    if group in COUPLES and sex not in COUPLES[group].with_hiv
]

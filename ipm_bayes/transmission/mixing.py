"""Who mixes with whom: the categories of partners, and draws of their mixing and infectiousness."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipm_bayes.groups import (
    CATEGORIES,
    COUPLES,
    DISCORDANT_GROUPS,
    GROUP_SETS,
    INACTIVE_GROUPS,
    OTHER_SEX,
    STRATA,
    Stratum,
    strata_in,
)
from ipm_bayes.model.cells import membership
from ipm_bayes.model.forms import Form
from ipm_bayes.results.draws import Province

# The categories, with unions split by sex
PARTNER_CATEGORIES = ("married_men", "married_women", *CATEGORIES[1:])
TO_CATEGORIES = membership(GROUP_SETS[name] for name in PARTNER_CATEGORIES)
SEX_OF = {name: next(iter(GROUP_SETS[name])).sex for name in PARTNER_CATEGORIES}
# Whose splits and transmissibility each category has. No split leads to the inactive.
VALUES_OF = {name: name.replace("inactive", "never_married") for name in PARTNER_CATEGORIES}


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


# Proportionate mixing: those who run more risk are more often someone's partner. A category's pace
# stands for how many outside partners each of its members has. It is one of the model's own
# hazards, and matters only beside the paces of the same sex.

# Men who have sex with men and people who inject keep their splits: sex alone does not say who
# their partners are.
RECIPIENTS = tuple(name for name in PARTNER_CATEGORIES if name != "msm" and "inject" not in name)
IS_RECIPIENT = np.isin(PARTNER_CATEGORIES, RECIPIENTS)
# By recipient category and source category
OF_OTHER_SEX = np.array(
    [[SEX_OF[one] != SEX_OF[other] for other in PARTNER_CATEGORIES] for one in PARTNER_CATEGORIES]
)
# Of men who have sex with men, in Malawi, Namibia and Botswana (Beyrer 2010)
WITH_FEMALE_PARTNERS = 0.537

# The stratum whose hazard from outside a marriage sets each pace. The men are the uncircumcised,
# since circumcision lowers a man's risk and not his number of partners.
_PACE_FROM = {
    "married_men": "men_in_couples_both_negative_man_uncircumcised",
    "married_women": "women_in_couples_both_negative_man_uncircumcised",
    **{name: strata_in(name)[0] for name in ("fsw", *INACTIVE_GROUPS)},
}
_OTHER_PACES_FROM = {"men": "never_married_men_uncircumcised", "women": "never_married_women"}


def paces_in(province: Province, form: Form) -> np.ndarray:
    """With partners of the other sex, by category and draw."""
    hazards = {
        stratum.name: hazard.outside
        for stratum, (_, hazard) in zip(STRATA, form.run(province.values), strict=True)
    }
    pace = np.empty((len(PARTNER_CATEGORIES), len(province.cells.people)))
    for at, name in enumerate(PARTNER_CATEGORIES):
        pace[at] = hazards[_PACE_FROM.get(name, _OTHER_PACES_FROM[SEX_OF[name]])]
    pace[PARTNER_CATEGORIES.index("msm")] *= WITH_FEMALE_PARTNERS
    return pace


def to_other_sex(transmissibility: np.ndarray) -> np.ndarray:
    """With women, men who have sex with men are no more infectious than never-married men."""
    like = ["never_married_men" if name == "msm" else name for name in PARTNER_CATEGORIES]
    return transmissibility[[PARTNER_CATEGORIES.index(name) for name in like]]


def partnerships(province: Province, form: Form) -> np.ndarray:
    """What each category offers the other sex, on no particular scale, by category and draw."""
    return TO_CATEGORIES.T @ province.cells.people.T * paces_in(province, form)


def mean_shares(offered: np.ndarray) -> np.ndarray:
    """Of partners, by each of `RECIPIENTS` and source category, from `partnerships`."""
    by_pair = OF_OTHER_SEX[IS_RECIPIENT, :, None] * offered
    total = by_pair.sum(axis=1, keepdims=True)
    return (by_pair / np.where(total > 0, total, np.nan)).mean(axis=-1)


@dataclass(frozen=True, eq=False)
class Mixing:
    """Shared by all provinces: their own draws would average out of the national intervals."""

    shares: np.ndarray  # of partners, by recipient, source and draw
    transmissibility: np.ndarray  # by source and draw
    permitted: np.ndarray  # by recipient and source


def draw_mixing(values: pd.DataFrame, draws: int, seed: int) -> Mixing:
    drawn = {
        str(name): _draw(str(name), row, draws, seed)
        for name, row in values.to_dict("index").items()
    }
    size = len(PARTNER_CATEGORIES)
    shares, permitted = np.zeros((size, size, draws)), np.zeros((size, size), bool)
    for row, recipient in enumerate(PARTNER_CATEGORIES):
        # Each split takes its share of what the earlier ones left. The last branch takes all.
        prefix = f"{VALUES_OF[recipient]}_with_"
        splits = {
            name.removeprefix(prefix): drawn[name] for name in drawn if name.startswith(prefix)
        }
        splits[f"previously_married_{OTHER_SEX[SEX_OF[recipient]]}"] = np.ones(draws)
        left = np.ones(draws)
        for partner, split in splits.items():
            column = PARTNER_CATEGORIES.index(partner)
            shares[row, column], permitted[row, column] = left * split, True
            left = left * (1 - split)
    transmissibility = np.array([drawn[f"transmissibility_{name}"] for name in VALUES_OF.values()])
    return Mixing(shares, transmissibility, permitted)


def _draw(name: str, row: dict, draws: int, seed: int) -> np.ndarray:
    centre, spread = row["centre"], row["spread"]
    if row["family"] == "fixed":
        return np.full(draws, float(centre))
    # A stream for each name, so that replacing one value leaves the others' draws as they were.
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    if row["family"] == "beta":
        return rng.beta(centre * spread, (1 - centre) * spread, draws)
    return rng.lognormal(np.log(centre), spread, draws)

"""Proportionate mixing: those who run more risk are more often someone's partner.

A category's pace stands for how many outside partners each of its members has. It is one of the
model's own hazards, and matters only beside the paces of the same sex.
"""

import numpy as np

from ipm_bayes.groups import STRATA
from ipm_bayes.model.forms import Form
from ipm_bayes.results.draws import Province
from ipm_bayes.transmission.partners import PARTNER_CATEGORIES, SEX_OF, TO_CATEGORIES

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
    "fsw": "fsw",
}
_OTHER_PACES_FROM = {"men": "never_married_men_uncircumcised", "women": "never_married_women"}


def paces(province: Province, form: Form) -> np.ndarray:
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
    return TO_CATEGORIES.T @ province.cells.people.T * paces(province, form)


def mean_shares(offered: np.ndarray) -> np.ndarray:
    """Of partners, by each of `RECIPIENTS` and source category, from `partnerships`."""
    by_pair = OF_OTHER_SEX[IS_RECIPIENT, :, None] * offered
    total = by_pair.sum(axis=1, keepdims=True)
    return (by_pair / np.where(total > 0, total, np.nan)).mean(axis=-1)

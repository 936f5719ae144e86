"""Every parameter of the model: its name, meaning, unit, range and scope."""

from collections.abc import Mapping
from enum import IntEnum
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

from ipm_bayes.groups import MARITAL_SETS, in_sentence

# A float, a NumPy array, a PyTensor variable or a traced value: the equations serve them all.
Number: TypeAlias = Any
BySex: TypeAlias = Mapping[str, Number]


class Range(IntEnum):
    """The values that a parameter can take."""

    REAL = 0
    POSITIVE = 1
    FRACTION = 2


REAL, POSITIVE, FRACTION = Range
# Units
PER_YEAR, YEARS, RATIO, PROPORTION, LOGIT = "per year", "years", "ratio", "proportion", "logit"


class Parameter(NamedTuple):
    scope: str  # `shared` by all provinces, or with a value for each `province`
    range: Range
    unit: str
    meaning: str  # as the report shows it
    # The value at which it has no effect. Forms with no prior for it take this value, and so do
    # fits that were saved before it existed.
    neutral: float | None = None


_shared, _provincial = partial(Parameter, "shared"), partial(Parameter, "province")


def _proportion(meaning: str, neutral: float | None = None) -> Parameter:
    return _provincial(FRACTION, PROPORTION, meaning, neutral)


def _ratio(meaning: str) -> Parameter:
    return _shared(POSITIVE, RATIO, meaning, neutral=1.0)


def _prevalence(people: str) -> Parameter:
    return _proportion(f"HIV prevalence among {people}")


def _years(people: str) -> Parameter:
    return _provincial(POSITIVE, YEARS, f"years at risk of {people}")


PARAMETERS = {
    "stable_hazard": _shared(POSITIVE, PER_YEAR, "yearly risk from an untreated stable partner"),
    "external_hazard": _shared(POSITIVE, PER_YEAR, "yearly risk from outside a stable couple"),
    "circumcision_rr": _shared(FRACTION, RATIO, "relative risk of circumcised men"),
    "art_rr": _shared(FRACTION, RATIO, "relative risk from a partner on ART"),
    "previously_married_men_rr": _shared(
        POSITIVE, RATIO, "relative risk of previously married men"
    ),
    "previously_married_women_rr": _shared(
        POSITIVE, RATIO, "relative risk of previously married women"
    ),
    "past_art_ratio": _shared(FRACTION, RATIO, "past ART coverage, as a fraction of today's"),
    "survival_untreated": _shared(POSITIVE, YEARS, "years of survival with HIV, untreated"),
    "survival_on_art": _shared(POSITIVE, YEARS, "years of survival with HIV, on ART"),
    "age_span": _shared(POSITIVE, YEARS, "years from age 15 to 49"),
    "stable_women_rr": _ratio("women's risk from a stable partner, relative to men's"),
    "external_women_rr": _ratio("women's risk from outside a couple, relative to men's"),
    "early_transmission": _shared(
        FRACTION, PROPORTION, "chance of infecting a spouse in the year of infection", neutral=0.0
    ),
    "art_reach": _shared(
        FRACTION, RATIO, "ART coverage of outside partners, relative to everyone's", neutral=1.0
    ),
    "never_married_prevalence_weight": _shared(
        FRACTION, PROPORTION, "weight of prevalence in the never married's risk", neutral=1.0
    ),
    "never_married_men_rr": _ratio("relative risk of never-married men"),
    "never_married_women_rr": _ratio("relative risk of never-married women"),
    "turnover_rr_fsw": _ratio("sex workers' risk, relative to what their prevalence implies"),
    "turnover_rr_others": _ratio(
        "other key populations' risk, relative to what their prevalence implies"
    ),
    "inactive_rr": _shared(
        POSITIVE, RATIO, "relative risk of people with no sex in 12 months", neutral=0.0
    ),
    **{
        f"model_error_{name}": _ratio(f"the equations' error in the risk of {in_sentence(name)}")
        for name in MARITAL_SETS
    },
    "inactive_never_married_prevalence_ratio": _shared(
        FRACTION, RATIO, "relative HIV prevalence of the inactive never married", neutral=0.3
    ),
    # Levels are in no equation. Other parameters' priors follow them.
    "prevalence_level": _provincial(REAL, LOGIT, "general level of HIV prevalence"),
    "circumcision_level": _provincial(REAL, LOGIT, "general level of circumcision"),
    "discordant": _proportion("couples in which only one partner has HIV"),
    "woman_positive": _proportion("discordant couples in which the woman has HIV"),
    "both_positive": _proportion("other couples in which both partners have HIV"),
    "circumcised_discordant": _proportion("circumcision in discordant couples"),
    "circumcised_concordant": _proportion("circumcision in HIV-negative couples"),
    "circumcised_never_married": _proportion("circumcision of never-married men"),
    "circumcised_previously_married": _proportion("circumcision of previously married men"),
    "inactive_men": _proportion("proportion of men with no sex in 12 months"),
    "married_men": _proportion("proportion of sexually active men who are married"),
    "never_married_men": _proportion("proportion of unmarried, active men who never married"),
    "inactive_women": _proportion("proportion of women with no sex in 12 months"),
    "married_women": _proportion("proportion of sexually active women who are married"),
    "never_married_women": _proportion("proportion of unmarried, active women who never married"),
    # Each as a share of all adults of their sex
    "size_fsw": _proportion("number of female sex workers"),
    "size_women_who_inject": _proportion("number of women who inject"),
    "size_msm": _proportion("number of men who have sex with men"),
    "size_men_who_inject": _proportion("number of men who inject"),
    "art_coverage": _proportion("ART coverage"),
    "prevalence_never_married_men_circumcised": _prevalence("never-married men, circumcised"),
    "prevalence_never_married_men_uncircumcised": _prevalence("never-married men, uncircumcised"),
    "prevalence_never_married_women": _prevalence("never-married women"),
    "prevalence_previously_married_men_circumcised": _prevalence(
        "previously married men, circumcised"
    ),
    "prevalence_previously_married_men_uncircumcised": _prevalence(
        "previously married men, uncircumcised"
    ),
    "prevalence_previously_married_women": _prevalence("previously married women"),
    "prevalence_inactive_men": _prevalence("men with no sex in 12 months"),
    "prevalence_inactive_women": _prevalence("women with no sex in 12 months"),
    "prevalence_fsw": _prevalence("female sex workers"),
    "prevalence_women_who_inject": _prevalence("women who inject"),
    "prevalence_msm": _prevalence("men who have sex with men"),
    "prevalence_men_who_inject": _prevalence("men who inject"),
    "years_never_married_men": _years("never-married men"),
    "years_never_married_women": _years("never-married women"),
    "years_fsw": _years("female sex workers"),
    "years_women_who_inject": _years("women who inject"),
    "years_msm": _years("men who have sex with men"),
    "years_men_who_inject": _years("men who inject"),
    "local_risk": _provincial(
        POSITIVE, RATIO, "local risk from outside a couple, beyond prevalence", neutral=1.0
    ),
    "art_women_or": _provincial(
        POSITIVE, RATIO, "women's odds of being on ART, relative to men's", neutral=1.0
    ),
    # These and the ratio of prevalence above touch only `all_` rows, so any value is neutral.
    "inactive_married_men": _proportion("proportion of inactive men who are married", 0.05),
    "inactive_never_married_men": _proportion(
        "proportion of unmarried, inactive men who never married", 0.94
    ),
    "inactive_married_women": _proportion("proportion of inactive women who are married", 0.13),
    "inactive_never_married_women": _proportion(
        "proportion of unmarried, inactive women who never married", 0.75
    ),
}
VALUE_NAMES = ("adult_men", "adult_women", *PARAMETERS)

_NATIONAL = "national_"


def national_name(name: str) -> str:
    """The name of a pooled parameter's national value."""
    return _NATIONAL + name


def parameter_of(name: str) -> str:
    """The key in `PARAMETERS` for a parameter or for its national value."""
    return name.removeprefix(_NATIONAL)


class Values(SimpleNamespace):
    """What the equations take: a province's adults and parameters, each as an attribute."""

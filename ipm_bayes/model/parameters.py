"""Every parameter of the model: its name, meaning, unit, range and scope."""

from enum import IntEnum
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

# A float, a NumPy array, a PyTensor variable or a traced value: the equations serve them all.
Number: TypeAlias = Any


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


def _proportion(meaning: str) -> Parameter:
    return _provincial(FRACTION, PROPORTION, meaning)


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
}
VALUE_NAMES = ("adult_men", "adult_women", *PARAMETERS)


class Values(SimpleNamespace):
    """What the equations take: a province's adults and parameters, each as an attribute."""

"""Parameters and input rows in words."""

from ipm_bayes.groups import NATIONAL, in_sentence, label

_PARAMETERS = {
    "stable_hazard": "yearly risk from an untreated stable partner",
    "external_hazard": "yearly risk from outside a stable couple",
    "circumcision_rr": "relative risk of circumcised men",
    "art_rr": "relative risk from a partner on ART",
    "previously_married_men_rr": "relative risk of previously married men",
    "previously_married_women_rr": "relative risk of previously married women",
    "past_art_ratio": "past ART coverage, as a fraction of today's",
    "survival_untreated": "years of survival with HIV, untreated",
    "survival_on_art": "years of survival with HIV, on ART",
    "age_span": "years from age 15 to 49",
    "prevalence_level": "general level of HIV prevalence",
    "circumcision_level": "general level of circumcision",
    "discordant": "couples in which only one partner has HIV",
    "woman_positive": "discordant couples in which the woman has HIV",
    "both_positive": "other couples in which both partners have HIV",
    "circumcised_discordant": "circumcision in discordant couples",
    "circumcised_concordant": "circumcision in HIV-negative couples",
    "circumcised_never_married": "circumcision of never-married men",
    "circumcised_previously_married": "circumcision of previously married men",
    "inactive_men": "proportion of men with no sex in 12 months",
    "inactive_women": "proportion of women with no sex in 12 months",
    "married_men": "proportion of sexually active men who are married",
    "married_women": "proportion of sexually active women who are married",
    "never_married_men": "proportion of unmarried, active men who never married",
    "never_married_women": "proportion of unmarried, active women who never married",
    "art_coverage": "ART coverage",
}
_OF_A_GROUP = {
    "size": "number of {}",
    "share": "proportion of {}",
    "prevalence": "HIV prevalence among {}",
    "years": "years at risk of {}",
    "years_active": "years at risk of {}",
    "art_coverage": "ART coverage among {}",
    "incidence": "incidence among {}",
    "new_infections": "new infections among {}",
    "population": "population of {}",
}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def place_name(province: str) -> str:
    return "National" if province == NATIONAL else province


def measure_name(measure: str, group: str) -> str:
    return capitalised(_OF_A_GROUP[measure].format(in_sentence(group)))


def parameter_name(parameter: str) -> str:
    if parameter in _PARAMETERS:
        return capitalised(_PARAMETERS[parameter])
    measure, _, group = parameter.partition("_")
    return measure_name(measure, group) if measure in _OF_A_GROUP else label(parameter)

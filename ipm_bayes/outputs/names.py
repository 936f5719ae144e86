"""Parameters and input rows in words."""

from ipm_bayes.groups import ALL_ADULT_SETS, NATIONAL, in_sentence
from ipm_bayes.model.parameters import PARAMETERS, parameter_of

_OF_A_GROUP = {
    "share": "proportion of {}",
    "prevalence": "HIV prevalence among {}",
    "years_active": "years at risk of {}",
    "art_coverage": "ART coverage among {}",
    "incidence": "incidence among {}",
    "new_infections": "new infections among {}",
    "population": "population of {}",
    "population_share": "share of the nation's {}",
}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def place_name(province: str) -> str:
    return "National" if province == NATIONAL else province


def measure_name(measure: str, group: str) -> str:
    whom = in_sentence(group)
    if group in ALL_ADULT_SETS:
        whom = f"{whom.removeprefix('all ')}, sexually active or not"
    return capitalised(_OF_A_GROUP[measure].format(whom))


def parameter_name(parameter: str) -> str:
    return capitalised(PARAMETERS[parameter_of(parameter)].meaning)

"""Tables to simulate. Only their rows, sample sizes and populations matter, not their estimates."""

import pandas as pd

from ipm_bayes.errors import require_known
from ipm_bayes.groups import ALL_ADULT_SETS, NATIONAL, SEXES
from ipm_bayes.inputs import Inputs, read_inputs

# So many adults give thousands of infections, whose Poisson count is tight enough to need ridges.
_ADULTS_OF_EACH_SEX = {"North": 500_000, "Centre": 1_500_000, "South": 1_600_000}
_TOTALS = {
    "national_total": [(NATIONAL, "all")],
    "provincial_totals": [(province, "all") for province in _ADULTS_OF_EACH_SEX],
    "totals_by_sex": [(NATIONAL, sex) for sex in SEXES],
    "provincial_totals_by_sex": [(p, sex) for p in _ADULTS_OF_EACH_SEX for sex in SEXES],
    "national_surveys": [(NATIONAL, "all")],
    "all_adults": [(NATIONAL, "all")],
}
DESIGNS = tuple(_TOTALS)

# Province, measure, group, estimate, n and sd. The provinces know different amounts, so that some
# parameters are held by their own rows, some by wider ones, and some by nothing.
_SURVEYS: list[tuple] = [
    *((p, "prevalence", sex, 0.08, 1500) for p in _ADULTS_OF_EACH_SEX for sex in SEXES),
    (NATIONAL, "share", "couples_both_positive", 0.04, 2000),
    (NATIONAL, "share", "couples_man_positive", 0.04, 2000),
    (NATIONAL, "share", "couples_woman_positive", 0.03, 2000),
    (NATIONAL, "prevalence", "msm", 0.15, 300),
    *(("South", "share", f"married_{sex}", 0.55, 1000) for sex in SEXES),
    *(("South", "share", f"inactive_{sex}", 0.25, 1000) for sex in SEXES),
    ("South", "prevalence", "never_married_women", 0.05, 300),
    ("South", "years_active", "never_married_women", 4.0, 200, 3.0),
    ("South", "share", "fsw", 0.015, 500),
    ("Centre", "prevalence", "fsw", 0.4, 100),
    ("Centre", "incidence", "couples_discordant", 0.04, 200),
]
_BY_PROVINCE: list[tuple] = [
    *((p, "art_coverage", "all", 0.6, 300) for p in _ADULTS_OF_EACH_SEX),
    *((p, "share", "circumcised_men", 0.3, 1000) for p in ("Centre", "South")),
]
_NATIONAL_ONLY: list[tuple] = [
    (NATIONAL, "art_coverage", "all", 0.6, 3000),
    (NATIONAL, "share", "circumcised_men", 0.3, 5000),
]
_ALL_ADULTS: list[tuple] = [
    *(
        (place, "share", group, 1 / 3, n)
        for place, n in ((NATIONAL, 6000), ("Centre", 1500))
        for group in ALL_ADULT_SETS
    ),
    *((NATIONAL, "prevalence", group, 0.1, 1000) for group in ALL_ADULT_SETS),
    *((p, "art_coverage", sex, 0.6, 150) for p in _ADULTS_OF_EACH_SEX for sex in SEXES),
]
_FURTHER_ROWS = {"national_surveys": _NATIONAL_ONLY, "all_adults": _ALL_ADULTS}


def design(name: str) -> Inputs:
    require_known("design", name, DESIGNS)
    rows = [
        *((p, "population", s, adults) for p, adults in _ADULTS_OF_EACH_SEX.items() for s in SEXES),
        *_SURVEYS,
        *_FURTHER_ROWS.get(name, _BY_PROVINCE),
        *((place, "new_infections", group, 5000) for place, group in _TOTALS[name]),
    ]
    columns = ["province", "measure", "group", "estimate", "n", "sd"]
    return read_inputs(pd.DataFrame([dict(zip(columns, row, strict=False)) for row in rows]))

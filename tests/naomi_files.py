"""Made-up figures in the layout of Naomi's `indicators.csv`."""

import itertools

import pandas as pd

AREAS = [
    (0, "Country", "X", "Xland", 3),
    (1, "Region", "X1", "Nord", 1),
    (1, "Region", "X2", "Sud", 2),
]
AGES = [("Y015_049", "15-49", 1), ("Y015_999", "15+", 2)]
QUARTERS = [("CY2016Q1", 465, 1), ("CY2018Q3", 475, 1.5)]
INDICATORS = [
    ("population", "Population", 100_000),
    ("prevalence", "HIV Prevalence", 0.02),
    ("art_coverage", "ART Coverage", 0.05),
    ("infections", "New Infections", 100),
    ("incidence", "HIV Incidence", 0.001),
]


def indicators_table():
    rows = []
    for area, age, quarter, indicator, sex in itertools.product(
        AREAS, AGES, QUARTERS, INDICATORS, ["both", "male", "female"]
    ):
        mean = area[-1] * age[-1] * quarter[-1] * indicator[-1] * (2 if sex == "both" else 1)
        names = (*area[:-1], sex, *age[:-1], *quarter[:-1], *indicator[:-1])
        rows.append((*names, mean, mean, mean / 10, 0.8 * mean, 1.05 * mean))
    columns = (
        "area_level area_level_label area_id area_name sex age_group age_group_label "
        "calendar_quarter quarter_id indicator indicator_label mean mode se lower upper"
    )
    return pd.DataFrame(rows, columns=columns.split())

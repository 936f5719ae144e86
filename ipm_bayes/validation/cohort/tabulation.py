"""From allocated people to counts, their rescaling, an input table and observed counts."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipm_bayes.groups import COUPLE_GROUPS, GROUPS, KEY_POPULATIONS, NATIONAL, SEXES

STANDARD_YEARS = 2
# Couples are counted by kind. The model splits the discordant ones by ART coverage.
_COUPLE_KINDS = dict.fromkeys(re.sub("_(untreated|on_art)$", "", name) for name in COUPLE_GROUPS)
_UNMARRIED = [group for group in GROUPS if group not in (*COUPLE_GROUPS, *KEY_POPULATIONS)]
_INPUT_COLUMNS = ["province", "measure", "group", "estimate", "n", "lower", "upper", "sd", "source"]

Row = dict[str, object]


def count_groups(people: pd.DataFrame) -> pd.DataFrame:
    """Counts by interval, group and sex, as counted and as rescaled."""
    by_province = people.groupby("province", sort=False)
    of_own_sex = people.groupby(["province", "sex"])["sex"].transform("size")
    sex_weight = by_province["sex"].transform("size") / 2 / of_own_sex
    weight = sex_weight * STANDARD_YEARS / by_province["years"].transform("mean")
    counts = (
        people.assign(
            people=1,
            people_with_hiv=people["positive_0"].astype(int),
            new_infections=people["seroconverted"].astype(int),
            sex_weight=sex_weight,
            weight=weight,
        )
        .groupby(["site", "opened", "province", "group", "sex"], as_index=False)
        .agg(
            dict.fromkeys(["people", "people_with_hiv", "new_infections", "person_years"], "sum")
            | dict.fromkeys(["sex_weight", "weight"], "first")
        )
        .drop(columns=["site", "opened"])
    )
    counts["rescaled_people"] = counts["sex_weight"] * _linked_for_all(counts, "people")
    counts["rescaled_infections"] = counts["weight"] * _linked_for_all(counts, "new_infections")
    return counts


def _linked_for_all(counts: pd.DataFrame, column: str) -> pd.Series:
    """Share out the unlinked married of each sex as the linked are, if the linked have any."""
    linked = counts["group"].str.startswith("couples")
    unlinked = counts["group"].str.startswith("unlinked")
    among_linked, among_unlinked = (
        counts[column].where(rows, 0).groupby([counts["province"], counts["sex"]]).transform("sum")
        for rows in (linked, unlinked)
    )
    factor = np.where(linked, 1 + among_unlinked / among_linked, ~unlinked)
    return counts[column] * np.where(among_linked > 0, factor, 1)


def observed_table(counts: pd.DataFrame) -> pd.DataFrame:
    """Infections as counted. The rules allow none in the inactive, so those would test nothing."""
    at_risk = (counts["person_years"] > 0) & ~counts["group"].str.startswith("inactive")
    columns = ["province", "group", "sex", "new_infections", "person_years"]
    return counts.loc[at_risk, columns].reset_index(drop=True)


def people_table(everyone: pd.DataFrame, allocated: pd.DataFrame) -> pd.DataFrame:
    """What became of each person in each interval. Only those who were kept have a group."""
    table = everyone[["province", "person", "sex", "outcome"]].rename(columns={"person": "idno"})
    return table.join(allocated[["group", "status_rule", "circumcision_rule"]]).assign(
        hiv_at_opening=everyone["positive_0"],
        hiv_at_closing=everyone["positive_1"],
        person_years=allocated["person_years"],
    )


def input_table(people: pd.DataFrame, couples: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """Group sizes, prevalence, ART coverage by sex and years active, and the one summed total."""
    rows = []
    for province, own in counts.groupby("province", sort=False):
        members = people[people["province"] == province]
        kinds = couples["kind"][couples["province"] == province]
        parts = [_population(own), *_unmarried(own), *_couples(kinds), *_histories(members)]
        rows += [{"province": province, **row} for row in parts]
    return pd.DataFrame([*rows, _total(counts)], columns=_INPUT_COLUMNS).assign(source="cohort")


def _row(measure: str, group: str, estimate: float, **precision: float) -> Row:
    return {"measure": measure, "group": group, "estimate": estimate, **precision}


def _population(counts: pd.DataFrame) -> Row:
    """The adults who, in the model's one year, would live the person-years of two."""
    negative = (counts["people"] - counts["people_with_hiv"]) @ counts["sex_weight"]
    adults = counts["person_years"] @ counts["weight"] * counts["people"].sum() / negative
    return _row("population", "all", round(adults, 1))


def _unmarried(counts: pd.DataFrame) -> Iterator[Row]:
    for sex in SEXES:
        groups = [group for group in _UNMARRIED if sex in group.split("_")]
        own = counts[counts["sex"] == sex].set_index("group")
        everyone = own["people"].sum()
        sizes = own["people"].reindex(groups, fill_value=0)
        yield _row("share", f"married_{sex}", 1 - sizes.sum() / everyone, n=everyone)
        for group, size in sizes.items():
            yield _row("share", str(group), size / everyone, n=everyone)
        for group, size in sizes[sizes > 0].items():
            yield _row("prevalence", str(group), own["people_with_hiv"][group] / size, n=size)


def _couples(kinds: pd.Series) -> Iterator[Row]:
    if len(kinds):
        for kind in _COUPLE_KINDS:
            yield _row("share", kind, (kinds == kind).mean(), n=len(kinds))


def _histories(people: pd.DataFrame) -> Iterator[Row]:
    with_hiv = people[people["positive_0"] == 1].dropna(subset="on_art")
    if len(with_hiv):
        yield _row("art_coverage", "all", with_hiv["on_art"].mean(), n=len(with_hiv))
    if with_hiv["sex"].nunique() == len(SEXES):  # a fit then uses these in place of the total
        for sex in SEXES:
            on_art = with_hiv["on_art"][with_hiv["sex"] == sex]
            yield _row("art_coverage", sex, on_art.mean(), n=len(on_art))
    for sex in SEXES:
        own = people[(people["status"] == "never_married") & (people["sex"] == sex)]
        # Up to the opening survey, where prevalence is taken. An age in completed years is on
        # average half a year short.
        first_sex = own["born"] + own["first_sex_age_0"].fillna(own["first_sex_age_1"])
        since_birthday = (own["date_0"] - first_sex).clip(lower=0).dropna()
        years = since_birthday - since_birthday.clip(upper=1) / 2
        if years.nunique() > 1:
            group = f"never_married_{sex}"
            yield _row("years_active", group, years.mean(), n=len(years), sd=years.std())


def _total(counts: pd.DataFrame) -> Row:
    """A weighted sum of Poisson counts: its variance is the sum of the squared weights."""
    total = counts["new_infections"] @ counts["weight"]
    row = _row("new_infections", "all", total)
    if total > 0:
        spread = np.exp(1.96 * np.sqrt(counts["new_infections"] @ counts["weight"] ** 2) / total)
        row |= {"lower": total / spread, "upper": total * spread}
    return {"province": NATIONAL, **row}

"""From individual records to an input table and observed counts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, require_whole_number
from ipm_bayes.files.tables import Source
from ipm_bayes.files.words import counted
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.groups import COUPLE_GROUPS, GROUPS, KEY_POPULATIONS, NATIONAL, SEXES
from ipm_bayes.validation.cohort import follow_up
from ipm_bayes.validation.cohort.allocation import allocate
from ipm_bayes.validation.cohort.codes import COLUMNS
from ipm_bayes.validation.cohort.follow_up import KEPT, follow, intervals, survey_rounds, visits
from ipm_bayes.validation.cohort.records import read_records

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


_TABLES = ("inputs", "observed", "counts", "dropped", "people")


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """A cohort's records, sorted into the model's groups and counted.

    Made by `read_cohort`. In every table, `province` names an interval between two surveys at one
    site, such as `Lake 1 to 2`. Give `inputs` and `observed` to `validate`.

    Attributes:
        inputs: The input table. Its one row on infections is their total, rescaled to two years
            and to equal numbers of men and women. Its `population` rows are rescaled to match.
        observed: The `new_infections` and `person_years` as counted, by interval, group and sex.
        counts: The same with `people` and `people_with_hiv`, the weights, and the rescaled people
            and infections. It includes the inactive, in whom the rules count no infection.
        dropped: How many `people` each interval lost, by `reason`.
        people: A row for each person in each interval, with their HIV results, whether they were
            kept, their group and the rules that chose it. Guard it as you do the records.
        remarks: What was skipped, as sentences.

    Example:
        >>> study = ipm.simulate_cohort(adults=500, sites={"Coast": {}})
        >>> cohort = ipm.read_cohort(**study.records)
        >>> list(cohort.observed.columns)
        ['province', 'group', 'sex', 'new_infections', 'person_years']
        >>> lost = cohort.dropped.groupby("reason")["people"].sum()
        >>> cohort.save("tables")
    """

    inputs: pd.DataFrame
    observed: pd.DataFrame
    counts: pd.DataFrame
    dropped: pd.DataFrame
    people: pd.DataFrame
    remarks: tuple[str, ...]

    def __repr__(self) -> str:
        sizes = (
            counted(self.counts["province"].nunique(), "interval"),
            f"{self.counts['people'].sum():,} kept and {self.dropped['people'].sum():,} dropped",
            counted(self.counts["new_infections"].sum(), "infection"),
        )
        return f"<Cohort: {'; '.join(sizes)}>"

    def save(self, folder: str | Path) -> None:
        """Write each of the five tables to a CSV file of its name.

        `people.csv` holds individual HIV results.

        Args:
            folder: Where to write them. It is made if need be.
        """
        with results_folder(folder, [f"{name}.csv" for name in _TABLES]) as staging:
            for name in _TABLES:
                write_csv(getattr(self, name), staging / f"{name}.csv")


def read_cohort(
    folder: str | Path | None = None,
    *,
    residency: Source | None = None,
    hiv_tests: Source | None = None,
    marital_status: Source | None = None,
    sexual_behaviour: Source | None = None,
    spouses: Source | None = None,
    art: Source | None = None,
    seed: int = 1,
) -> Cohort:
    """Sort a cohort's people into the model's groups, and count their infections.

    Each table of records is a DataFrame, or the path of a CSV, Excel or Stata file. The manual's
    page on cohorts gives their columns and codes, which follow the ALPHA Network's. Check those
    against your codebook, because they have not been tried on real ALPHA records.

    Any reason not to trust the result, such as many gaps in the records, is an `InputWarning`.

    Args:
        folder: A folder that holds the tables under the names of the arguments below, such as
            `residency.csv` or `art.dta`. A table that you give by itself is used instead.
        residency: Each person's sex, date of birth and episodes of residence.
        hiv_tests: The date, result and survey round of each test.
        marital_status: Each person's marital status at each round.
        sexual_behaviour: Sex in the last year, age at first sex and circumcision, at each round.
        spouses: Whom each person named as a spouse at each round. It is optional. If neither it
            nor `marital_status` links any couples, the kinds of couple rest on the priors.
        art: When each person started ART. It is optional. Without it, ART coverage rests on its
            prior.
        seed: Fixes the coin that places people who changed group at an unknown date. The default
            is 1.

    Returns:
        A `Cohort`, whose `inputs` and `observed` are the two tables that `validate` takes.

    Example:
        Simulated records stand in for your own here.

        >>> ipm.simulate_cohort(adults=500, sites={"Coast": {}}).save("records")
        >>> cohort = ipm.read_cohort("records")
        >>> print(*cohort.observed["province"].unique())
        Coast 1 to 2
    """
    rng = np.random.default_rng(require_whole_number("seed", seed, least=0))
    given = (residency, hiv_tests, marital_status, sexual_behaviour, spouses, art)
    remarks: list[str] = []
    records = read_records(folder, dict(zip(COLUMNS, given, strict=True)), remarks)
    rounds = survey_rounds(records, remarks)
    pairs = intervals(rounds, remarks)
    if pairs.empty:
        raise InputError(" ".join(["No site has two complete survey rounds.", *remarks]))
    everyone = follow(records, visits(records, rounds, remarks), pairs)
    lost = everyone[everyone["outcome"] != KEPT].rename(columns={"outcome": "reason"})
    dropped = lost.groupby(["province", "reason"], sort=False).size().reset_index(name="people")
    kept = everyone[everyone["outcome"] == KEPT]
    follow_up.require_people_to_fit(kept, dropped)

    people, couples = allocate(kept, records.spouses, rng)
    counts = count_groups(people)
    issue_warnings(follow_up.warnings(records, people, couples, dropped), InputWarning)
    return Cohort(
        input_table(people, couples, counts),
        observed_table(counts),
        counts,
        dropped,
        people_table(everyone, people),
        tuple(remarks),
    )

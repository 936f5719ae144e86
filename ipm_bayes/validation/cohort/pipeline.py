"""From individual records to an input table and observed counts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, require_whole_number
from ipm_bayes.files.tables import Source
from ipm_bayes.files.words import counted
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.validation.cohort import quality, tabulation
from ipm_bayes.validation.cohort.allocation import allocate
from ipm_bayes.validation.cohort.codes import COLUMNS
from ipm_bayes.validation.cohort.follow_up import KEPT, follow, intervals
from ipm_bayes.validation.cohort.records import read_records
from ipm_bayes.validation.cohort.surveys import survey_rounds, visits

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
            and infections. It includes the groups that have no risk.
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
    quality.require_people_to_fit(kept, dropped)

    people, couples = allocate(kept, records.spouses, rng)
    counts = tabulation.count_groups(people)
    issue_warnings(quality.warnings(records, people, couples, dropped), InputWarning)
    return Cohort(
        tabulation.input_table(people, couples, counts),
        tabulation.observed_table(counts),
        counts,
        dropped,
        tabulation.people_table(everyone, people),
        tuple(remarks),
    )

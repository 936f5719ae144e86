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
    """A cohort's records, tabulated. Each interval between two surveys is a province.

    Attributes:
        inputs: the input table. Its one row on infections is the rescaled total.
        observed: infections and person-years as counted, by interval, group and sex.
        counts: the same with people, the weights, and the rescaled people and infections.
        dropped: how many people each interval lost, by reason.
        people: each person in each interval: kept or why not, the group, and the rule that
            chose it. These are individual data, so guard them as you do the records.
        remarks: what was skipped, as sentences. Warnings are issued as InputWarnings.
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
        """Write each of the five tables to a CSV file of its name."""
        with results_folder(folder, ()) as staging:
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

    Each table is a path (CSV, Excel or Stata) or a DataFrame, in the ALPHA Network's columns.

    Args:
        folder: where to find, by its name, each table that is not given: `residency.csv`...
        residency: episodes of residence, with sex and date of birth.
        hiv_tests: the date, result and survey round of each test.
        marital_status: marital status at each round.
        sexual_behaviour: sex in the last year, age at first sex and circumcision at each round.
        spouses: optional; whom each person named as a spouse at each round.
        art: optional; when each person started ART.
        seed: decides the group of those who changed group at an unknown date.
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

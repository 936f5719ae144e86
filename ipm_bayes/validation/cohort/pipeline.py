"""From individual records to an input table and observed counts."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError, InputWarning, raise_faults, require_whole_number
from ipm_bayes.files.paths import user_path
from ipm_bayes.files.tables import Source
from ipm_bayes.files.words import counted, listed
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.validation.cohort import tabulation
from ipm_bayes.validation.cohort.allocation import allocate
from ipm_bayes.validation.cohort.codes import COLUMNS, OPTIONAL_TABLES
from ipm_bayes.validation.cohort.doubts import doubts, require_people_to_fit
from ipm_bayes.validation.cohort.intervals import KEPT, follow, intervals
from ipm_bayes.validation.cohort.records import read_records
from ipm_bayes.validation.cohort.surveys import survey_rounds, visits
from ipm_bayes.validation.cohort.unions import linked_couples, model_groups

_TABLES = ("inputs", "observed", "counts", "dropped", "people")
_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".dta")
_PEOPLE_COLUMNS = {
    "province": "province",
    "person": "idno",
    "sex": "sex",
    "outcome": "outcome",
    "group": "group",
    "status_rule": "status_rule",
    "circumcision_rule": "circumcision_rule",
    "positive_0": "hiv_at_opening",
    "positive_1": "hiv_at_closing",
    "person_years": "person_years",
}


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
        remarks: what was skipped, as sentences. Graver doubts are raised as InputWarnings.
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
    records = read_records(_sources(folder, dict(zip(COLUMNS, given, strict=True))), remarks)
    rounds = survey_rounds(records, remarks)
    pairs = intervals(rounds, remarks)
    if pairs.empty:
        raise InputError(" ".join(["No site has two complete survey rounds.", *remarks]))
    everyone = follow(records, visits(records, rounds, remarks), pairs)
    lost = everyone[everyone["outcome"] != KEPT].rename(columns={"outcome": "reason"})
    dropped = lost.groupby(["province", "reason"], sort=False).size().reset_index(name="people")
    kept = everyone[everyone["outcome"] == KEPT]
    require_people_to_fit(kept, dropped)

    people = allocate(kept, rng)
    couples = linked_couples(people, records.spouses)
    people["group"] = model_groups(people, couples)
    counts = tabulation.count_groups(people)
    for doubt in doubts(records, people, couples, dropped):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    decided = people[["group", "status_rule", "circumcision_rule", "person_years"]]
    audit = everyone.drop(columns="person_years").join(decided)
    return Cohort(
        tabulation.input_table(people, couples, counts),
        tabulation.observed_table(counts),
        counts,
        dropped,
        audit[list(_PEOPLE_COLUMNS)].rename(columns=_PEOPLE_COLUMNS),
        tuple(remarks),
    )


def _sources(folder: str | Path | None, given: dict[str, Source | None]) -> dict[str, Source]:
    if folder is not None and not (isinstance(folder, str | Path) and user_path(folder).is_dir()):
        shown = folder if isinstance(folder, str | Path) else "The first argument"
        raise InputError(f"{shown} is not a folder. Name the folder that holds the records.")
    files = sorted(user_path(folder).iterdir()) if folder is not None else []
    sources, faults = dict[str, Source](), []
    for name, source in given.items():
        found = [file for file in files if file.name.lower() in [name + end for end in _ENDINGS]]
        optional = name in OPTIONAL_TABLES
        if source is not None:
            if not (optional and isinstance(source, pd.DataFrame) and source.empty):
                sources[name] = source
        elif len(found) == 1:
            sources[name] = found[0]
        elif found:
            faults.append(f"{listed(found)} could each be the table {name}. Name the right one.")
        elif not optional:
            cure = f"Name its file, or put {name}.csv in {folder or 'a folder and name that'}."
            faults.append(f"The table {name} is missing. {cure}")
    raise_faults(faults)
    return sources

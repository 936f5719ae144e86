"""A simulated study: the records that its surveys would keep, and the truth behind them."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError, require_whole_number
from ipm_bayes.files.words import counted
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.validation.cohort.codes import from_years, to_years
from ipm_bayes.validation.cohort.simulated_people import (
    NOBODY,
    Population,
    build_sites,
    states_at_surveys,
)

_YEARS_OF_FIELDWORK = 0.1
_MEN_MISS_MORE = 1.5


def survey_site(
    name: str,
    surveys: list[Population],
    attendance: float,
    linkage: float,
    rng: np.random.Generator,
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Named pieces of the tables of records, and of the true counts."""
    last = surveys[-1]
    size = len(last.born)
    born = _to_the_day(last.born)
    dates = [_to_the_day(s.now + rng.uniform(0, _YEARS_OF_FIELDWORK, size)) for s in surveys]
    invited = [s.present & (date - born < 55) for s, date in zip(surveys, dates, strict=True)]
    absence = (1 - attendance) * np.where(last.woman, 1, _MEN_MISS_MORE)
    linkable_wife = rng.random(size) < linkage

    def table(kind: str, who: np.ndarray, **columns: object) -> tuple[str, pd.DataFrame]:
        whole = pd.DataFrame({"study_name": name, "idno": np.arange(size) + 1, **columns})
        return kind, whole[who].reset_index(drop=True)

    resident = np.any(invited, axis=0)
    yield table(
        "residency",
        resident,
        sex=np.where(last.woman, 2, 1),
        dob=_written(born),
        entry_date=_written(np.full(size, surveys[0].now - 1)),
        # A survey records the state at its start, so whoever leaves during it is still seen.
        exit_date=_written(np.minimum(last.left, last.now) + 1.1 * _YEARS_OF_FIELDWORK),
    )
    yield table("art", resident & (last.treated < np.inf), art_start_date=_written(last.treated))

    for number, (state, date) in enumerate(zip(surveys, dates, strict=True), 1):
        seen = invited[number - 1] & (rng.random(size) >= absence)
        married, day = state.spouse != NOBODY, _written(date)
        linked = married & np.where(state.woman, linkable_wife, linkable_wife[state.spouse])
        yield table(
            "hiv_tests",
            seen,
            survey_round_name=number,
            hiv_test_date=day,
            hiv_test_result=np.isfinite(state.infected).astype(int),
        )
        yield table(
            "marital_status",
            seen,
            survey_name=number,
            date_int=day,
            marital_status=np.select([married, np.isfinite(state.married)], [1, 5], 0),
            marriage_start_date=_written(np.where(married, state.married, np.inf)),
        )
        yield table(
            "sexual_behaviour",
            seen,
            survey_round_name=number,
            sexever=np.isfinite(state.first_sex).astype(int),
            sexlastyear=(state.last_sex > state.now - 1 + 1e-6).astype(int),
            firstsex_age=_age_at(state.first_sex, born),
            circumcised=np.where(state.woman, 8, np.isfinite(state.circumcised)),
            age_at_circ=_age_at(state.circumcised, born),
        )
        yield table("spouses", seen & linked, survey_round_name=number, sp_id=state.spouse + 1)

    for number, (opening, closing) in enumerate(pairwise(surveys), 1):
        age = dates[number - 1] - born
        followed = opening.present & closing.present & (age >= 15) & (age < 50)
        counts = _true_counts(opening, closing, followed)
        counts.insert(0, "province", f"{name} {number} to {number + 1}")
        yield "true_counts", counts


def _true_counts(opening: Population, closing: Population, followed: np.ndarray) -> pd.DataFrame:
    """Counted from the simulation's own state, with none of the pipeline's code."""
    positive = np.isfinite(opening.infected)
    people = pd.DataFrame(
        {
            "group": _true_groups(opening, followed & (opening.spouse == closing.spouse)),
            "sex": np.where(opening.woman, "women", "men"),
            "people": 1,
            "people_with_hiv": positive.astype(int),
            "new_infections": (np.isfinite(closing.infected) & ~positive).astype(int),
            "expected_infections": closing.expected_infections - opening.expected_infections,
        }
    )
    return people[followed].groupby(["group", "sex"], as_index=False).sum().round(3)


def _true_groups(state: Population, same_spouse: np.ndarray) -> np.ndarray:
    self_ = np.arange(len(state.born))
    wife = np.where(state.woman, self_, state.spouse)
    man = np.where(state.woman, state.spouse, self_)
    positive, married = np.isfinite(state.infected), state.spouse != NOBODY
    coupled = married & same_spouse[man] & same_spouse[wife]
    sex = np.where(state.woman, "women", "men")
    cut = np.where(np.isfinite(state.circumcised[man]), "_circumcised", "_uncircumcised")
    art = np.where(np.isfinite(state.treated), "_on_art", "_untreated")
    single = sex + np.where(state.woman, "", cut)
    rules = [
        (coupled & positive[wife] & positive[man], "couples_both_positive"),
        (coupled & positive[wife], "couples_woman_positive_man" + cut + art[wife]),
        (coupled & positive[man], "couples_man_positive" + art[man]),
        (coupled, "couples_both_negative_man" + cut),
        (married, "unlinked_married_" + sex),
        (~state.active, "inactive_" + sex),
        (np.isfinite(state.married), "previously_married_" + single),
    ]
    conditions, names = zip(*rules, strict=True)
    return np.select(list(conditions), list(names), "never_married_" + single)


def _to_the_day(years: np.ndarray) -> np.ndarray:
    return to_years(from_years(years))


def _age_at(event: np.ndarray, born: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(event), np.floor(event - born), np.nan)


def _written(years: np.ndarray) -> np.ndarray:
    days = from_years(years)
    return np.where(np.isnat(days), np.array(None), days.astype(str))


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCohort:
    """The records of a simulated study, and the truth behind them.

    Made by `simulate_cohort`.

    Attributes:
        records: The six tables of records, by the names of the arguments of `read_cohort`.
        true_counts: The `people`, `people_with_hiv`, `new_infections` and `expected_infections`,
            by interval (`province`), group at the opening survey and sex. They cover everyone
            aged 15 to 49 who lived at the site throughout, whether or not they attended.
        true_rates: A row for each site, with every value that `sites` and `rates` can set.

    Example:
        >>> study = ipm.simulate_cohort(adults=500, sites={"Coast": {}})
        >>> sorted(study.records)
        ['art', 'hiv_tests', 'marital_status', 'residency', 'sexual_behaviour', 'spouses']
        >>> infections = study.true_counts.groupby("sex")["new_infections"].sum()
    """

    records: dict[str, pd.DataFrame]
    true_counts: pd.DataFrame
    true_rates: pd.DataFrame

    def __repr__(self) -> str:
        people, sites = len(self.records["residency"]), len(self.true_rates)
        return f"<SimulatedCohort: {people:,} people at {counted(sites, 'site')}>"

    def save(self, folder: str | Path) -> None:
        """Write each table of records, `true_counts.csv` and `true_rates.csv`.

        Args:
            folder: Where to write them, for `read_cohort` to read. It is made if need be.
        """
        tables = {**self.records, "true_counts": self.true_counts, "true_rates": self.true_rates}
        with results_folder(folder, [f"{name}.csv" for name in tables]) as staging:
            for name, table in tables.items():
                if len(table):
                    write_csv(table, staging / f"{name}.csv")


def simulate_cohort(
    *,
    adults: int = 3000,
    sites: Mapping[str, Mapping[str, Any]] | None = None,
    rates: Mapping[str, Any] | None = None,
    attendance: float = 0.85,
    linkage: float = 0.75,
    change_group: bool = True,
    seed: int = 1,
) -> SimulatedCohort:
    """Simulate the records of a cohort study whose true counts of infections are known.

    People are followed in steps of three months, from 30 years before the first survey. They begin
    sex, pause, marry, separate, are circumcised, are infected, start ART, die and move away.
    Surveys invite those under 55. Nobody misreports or moves in.

    All rates are made up, and are per year. These are the main ones that you can set:

    - `surveys` holds the years of a site's surveys, by default (2006, 2008).
    - `stable_hazard` (0.07) is the hazard from an untreated spouse, after early infection.
    - `married_hazard` (0.003) is married people's hazard from outside the couple.
    - `outside_risk` (1) multiplies every hazard from outside a couple.
    - `early_infection_rr` (10) multiplies infectiousness in the first three months.
    - `stable_sex_ratio` (1.6), `married_sex_ratio` (0.5), `previously_married_sex_ratio` (1.2) and
      `art_start_sex_ratio` (1.5) are women's values over men's. The hazard or rate of the same
      name is the geometric mean of the two.

    Hazards from outside a couple fall as the other sex starts ART. They fall by less than its
    coverage implies, because people in early infection are seldom treated.

    With `change_group=False`, `attendance=1`, `linkage=1` and surveys under five years apart,
    `read_cohort` recovers the true counts exactly.

    Args:
        adults: Roughly how many people aged 15 to 49 each site starts with. The default is 3,000,
            and the least is 100.
        sites: Each site's name, and the values that it changes. The default is four sites, with
            seven intervals between their surveys.
        rates: Values to change at every site. They override those in `sites`.
        attendance: The chance that a woman attends a survey, by default 0.85. Men miss surveys
            1.5 times as often.
        linkage: The share of couples whose partners the study can link, by default 0.75.
        change_group: If False, infection is the only event from a year before the first survey.
            The default is True.
        seed: The same seed gives the same study. The default is 1.

    Returns:
        A `SimulatedCohort`. Its `true_rates` lists every value that you can set.

    Example:
        >>> study = ipm.simulate_cohort(
        ...     adults=500,
        ...     sites={"Coast": {"surveys": (2010, 2012), "outside_risk": 2}, "Inland": {}},
        ...     rates={"stable_hazard": 0.1},
        ... )
        >>> study.true_rates[["site", "surveys", "outside_risk", "stable_hazard"]]
             site    surveys  outside_risk  stable_hazard
        0   Coast  2010 2012           2.0            0.1
        1  Inland  2006 2008           1.0            0.1
    """
    require_whole_number("adults", adults, least=100)
    require_whole_number("seed", seed, least=0)
    for name, chance in (("attendance", attendance), ("linkage", linkage)):
        if not isinstance(chance, Real) or not 0 <= chance <= 1:
            raise InputError(f"{name} is {chance!r}. Give a fraction from 0 to 1.")
    chosen = build_sites(sites, rates)
    parts: dict[str, list[pd.DataFrame]] = {}
    streams = np.random.default_rng(seed).spawn(len(chosen))
    for (name, site), rng in zip(chosen.items(), streams, strict=True):
        surveys = list(states_at_surveys(site, adults, change_group, rng))
        for table_name, table in survey_site(name, surveys, attendance, linkage, rng):
            parts.setdefault(table_name, []).append(table)
    records = {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
    true_rates = pd.DataFrame([{"site": name, **asdict(site)} for name, site in chosen.items()])
    true_rates["surveys"] = [" ".join(f"{y:g}" for y in years) for years in true_rates["surveys"]]
    true_counts = records.pop("true_counts")
    return SimulatedCohort(records, true_counts, true_rates)

"""What the surveys of a simulated site record, in ALPHA's columns and codes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ipm_bayes.validation.cohort.dates import from_years, to_years
from ipm_bayes.validation.cohort.simulator.population import NOBODY, Population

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

"""The columns of each table of records, and what their codes and dates mean.

ALPHA's names and codes were inferred from its public analysis code. The tables `spouses` and
`art`, and the column `marriage_start_date`, are ours.
"""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from ipm_bayes.files import dates
from ipm_bayes.files.tables import Column, Table
from ipm_bayes.files.words import quoted

_STATA_ORIGIN = np.datetime64("1960-01-01")
_DAYS_IN_YEAR = 365.25
_DAY_NUMBER = re.compile(r"-?\d{1,5}(\.\d*)?")
_ISO_DATE = re.compile(r"[12]\d{3}-\d\d-\d\d( 00:00:00)?|9999-\d\d-\d\d")
# Records use far-off dates for "still resident", but no one is born or tested then.
_OPEN_ENDED = ("exit_date", "art_end_date")


def to_years(days: np.ndarray) -> np.ndarray:
    return 1960 + (days - _STATA_ORIGIN) / np.timedelta64(1, "D") / _DAYS_IN_YEAR


def from_years(years: np.ndarray) -> np.ndarray:
    """The nearest days. A time that never came is missing."""
    known = np.isfinite(years)
    days = np.round((np.where(known, years, 1960) - 1960) * _DAYS_IN_YEAR)
    return np.where(known, _STATA_ORIGIN + days.astype("m8[D]"), np.datetime64("NaT", "D"))


def read_dates(table: Table, columns: list[str], faults: list[str]) -> dict[str, pd.Series]:
    """The table's columns of dates in years. One order of day and month holds for them all."""
    cells = {cell for column in columns for cell in table.frame[column].dropna().unique()}
    numbers = {cell for cell in cells if _DAY_NUMBER.fullmatch(cell)}
    days = {cell: _STATA_ORIGIN + np.timedelta64(int(float(cell)), "D") for cell in numbers}
    with suppress(ValueError):  # the general reader below is slower, and names the bad date
        days |= {cell: np.datetime64(cell[:10]) for cell in cells if _ISO_DATE.fullmatch(cell)}
    written = {cell: dates.readings(cell) for cell in cells - days.keys()}
    orders = dates.orders(written.values())
    causes = {}
    for cell, found in written.items():
        try:
            days[cell] = np.datetime64(dates.settle(found, orders), "D")
        except ValueError as error:
            causes[cell] = str(error)
    year_of = dict(zip(days, to_years(np.array([*days.values()], dtype="M8[D]")), strict=True))
    today = to_years(np.array(np.datetime64("today")))

    parsed = {}
    for column in columns:
        text = table.frame[column]
        years = parsed[column] = text.map(year_of).astype(float)
        faults += [
            f"{table.place(row)}: {column} {quoted(cell)} {causes[cell]}"
            for row, cell in text[text.isin(causes)].items()
        ]
        numeric = text[text.isin(numbers)]
        if len(numeric) and numeric.astype(float).between(1900, 2100).all():
            faults.append(
                f"{table.place(numeric.index[0])}: {column} {quoted(numeric.iloc[0])} seems to be "
                "only a year. Write whole dates, such as 2016-07-01 for 2016."
            )
        elif 0 < len(numeric) < (text.notna() & ~text.isin(causes)).sum():
            faults.append(
                f"{table.place(numeric.index[0])}: {column} {quoted(numeric.iloc[0])} is a number "
                "among written dates. Write it as 2016-03-31, or leave it empty if not known."
            )
        elif column not in _OPEN_ENDED and (years > today + 0.01).any():
            row = years.idxmax()
            faults.append(
                f"{table.place(row)}: {column} {quoted(text[row])} is in the future. Write dates "
                "as 2016-03-31. A plain number counts days from 1960, as in Stata, not Excel."
            )
    return parsed


PARTNERS = [f"whenlast_daysago{n}" for n in range(1, 9)]
DATES = (
    "dob",
    "entry_date",
    "exit_date",
    "hiv_test_date",
    "date_int",
    "marriage_start_date",
    "art_start_date",
    "art_end_date",
)

_PERSON = (
    Column("study_name", required=False, aliases=("site", "study")),
    Column("idno", aliases=("id", "person"), filled=True),
)
_ROUND = Column("survey_round_name", aliases=("survey_name", "round", "survey"))

COLUMNS = {
    "residency": (
        *_PERSON,
        Column("sex"),
        Column("dob", aliases=("date of birth",)),
        Column("entry_date", filled=True),
        Column("exit_date"),
    ),
    "hiv_tests": (
        *_PERSON,
        _ROUND,
        Column("hiv_test_date"),
        Column("hiv_test_result"),
        Column("source_of_test_information", "number", required=False),
    ),
    "marital_status": (
        *_PERSON,
        _ROUND,
        Column("date_int", aliases=("interview_date",)),
        Column("marital_status"),
        Column("marriage_start_date", required=False),
        Column("sp_id", required=False),
    ),
    "sexual_behaviour": (
        *_PERSON,
        _ROUND,
        Column("sexlastyear", required=False),
        Column("circumcised"),
        Column("sexever", required=False),
        Column("marever", required=False),
        *(Column(name, "number", False) for name in ("firstsex_age", "age_at_circ", *PARTNERS)),
    ),
    "spouses": (*_PERSON, _ROUND, Column("sp_id", aliases=("spouse",))),
    "art": (*_PERSON, Column("art_start_date"), Column("art_end_date", required=False)),
}
OPTIONAL_TABLES = ("spouses", "art")
POPULATION_BASED_TESTS = (0, 1)


def _codes(*meanings: tuple[object, str]) -> dict[str, object]:
    unknown = dict.fromkeys(["unknown", "refused", "not_asked", "does_not_know", "don_t_know"])
    return {code: meaning for meaning, codes in meanings for code in codes.split()} | unknown


_YES_NO = _codes((0, "0 no n false"), (1, "1 yes y true"), (None, "3 8 9 88 99"))

# None marks a code for "not known". Any code that is not listed is a fault.
CODES = {
    "sex": _codes(("men", "1 m male man men"), ("women", "2 f female woman women"), (None, "9")),
    "hiv_test_result": _codes(
        (0, "0 negative neg"), (1, "1 positive pos"), (None, "9 indeterminate not_reported")
    ),
    "marital_status": _codes(
        ("never_married", "0 never_married"),
        ("married", "1 2 3 4 married cohabiting currently_married"),
        ("previously_married", "5 6 8 previously_married formerly_married"),
        ("previously_married", "widowed divorced separated"),
        ("single", "11 single"),
        (None, " ".join(map(str, range(88, 100)))),
    ),
    "sexever": _YES_NO,
    "sexlastyear": _YES_NO,
    "marever": _YES_NO,
    "circumcised": _YES_NO,
}
CODE_HINTS = dict.fromkeys(CODES, "0 for no and 1 for yes") | {
    "sex": "1 for men and 2 for women",
    "hiv_test_result": "0 for negative and 1 for positive",
    "marital_status": "0 for never, 1 for currently and 5 for previously married",
}

"""A cohort's tables of individual records, read, checked and given plain names."""

import re
import struct
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError, raise_faults, suggest
from ipm_bayes.files.opening import RECORDS, require_file, user_path
from ipm_bayes.files.tables import Source, Table, read_table
from ipm_bayes.files.words import keyword, listed, quoted
from ipm_bayes.validation.cohort import codes
from ipm_bayes.validation.cohort.codes import read_dates

PERSON = ["site", "person"]
VISIT = [*PERSON, "round"]

_PLAIN_NAMES = {
    "study_name": "site",
    "idno": "person",
    "survey_round_name": "round",
    "dob": "born",
    "entry_date": "entered",
    "exit_date": "left",
    "hiv_test_date": "date",
    "hiv_test_result": "positive",
    "date_int": "date",
    "marital_status": "marital",
    "marriage_start_date": "married_since",
    "sp_id": "spouse",
    "sexever": "ever_sex",
    "marever": "ever_married",
    "firstsex_age": "first_sex_age",
    "age_at_circ": "circumcision_age",
    "art_start_date": "started",
    "art_end_date": "stopped",
}
_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".dta")
_ROUNDED_ID = r"\d(?:[.,]\d+)?[eE]\+\d+"
_LOWEST_CODE_FOR_NO_AGE = 88
_LOWEST_CODE_FOR_NO_DAYS = 88888


@dataclass(frozen=True)
class Records:
    """Dates are years with a fraction, and yes or no is 1, 0 or NaN."""

    residency: pd.DataFrame
    hiv_tests: pd.DataFrame
    marital_status: pd.DataFrame
    sexual_behaviour: pd.DataFrame
    spouses: pd.DataFrame
    art: pd.DataFrame


def read_records(
    folder: str | Path | None, given: dict[str, Source | None], remarks: list[str]
) -> Records:
    """Read the tables that are given or in the folder, naming the faults of all of them at once."""
    tables, frames, faults = {}, {}, list[str]()
    for name, source in _sources(folder, given).items():
        try:
            tables[name] = _read(source, name)
        except InputError as error:
            faults += error.faults
            continue
        remarks += [*tables[name].remarks, *tables[name].warnings]
        frames[name] = _decode(tables[name], faults)
    raise_faults(faults)
    _match_names(frames, tables, faults)
    _check_order(frames["residency"], tables["residency"], "entry_date", "exit_date", faults)
    _check_people(frames["residency"], tables["residency"], faults)
    if "art" in frames:
        _check_order(frames["art"], tables["art"], "art_start_date", "art_end_date", faults)
        if undated := frames["art"]["started"].isna().sum():
            remarks.append(
                f"{tables['art'].name}: {undated:,} row(s) have no art_start_date, and count as "
                "no treatment."
            )
    if not {"sexlastyear", *codes.PARTNERS} & set(tables["sexual_behaviour"].present):
        name = tables["sexual_behaviour"].name
        faults.append(f"{name}: no column is headed 'sexlastyear' or 'whenlast_daysago1'. Add one.")
    raise_faults(faults)

    for name, frame in frames.items():
        if "round" in frame and (roundless := frame["round"].isna().sum()):
            remarks.append(f"{tables[name].name}: {roundless:,} row(s) name no round. Not used.")
            frames[name] = frame.dropna(subset="round")
    links = [frames[name] for name in ("marital_status", "spouses") if name in frames]
    no_art = frames["residency"][PERSON].assign(started=np.nan, stopped=np.nan).iloc[:0]
    return Records(
        frames["residency"].fillna({"left": np.inf}),
        _survey_tests(frames["hiv_tests"], remarks),
        frames["marital_status"].drop(columns="spouse"),
        _behaviour(frames["sexual_behaviour"]),
        pd.concat([frame[[*VISIT, "spouse"]] for frame in links]).dropna(),
        frames.get("art", no_art).fillna({"stopped": np.inf}),
    )


def _sources(folder: str | Path | None, given: dict[str, Source | None]) -> dict[str, Source]:
    if folder is not None and not (isinstance(folder, str | Path) and user_path(folder).is_dir()):
        shown = folder if isinstance(folder, str | Path) else "The first argument"
        raise InputError(f"{shown} is not a folder. Name the folder that holds the records.")
    files = sorted(user_path(folder).iterdir()) if folder is not None else []
    sources, faults = dict[str, Source](), []
    for name, source in given.items():
        found = [file for file in files if file.name.lower() in [name + end for end in _ENDINGS]]
        optional = name in codes.OPTIONAL_TABLES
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


def _read(source: Source, name: str) -> Table:
    label = name
    if not isinstance(source, pd.DataFrame) and str(source).lower().endswith(".dta"):
        label = str(source)
        require_file(user_path(label), RECORDS)
        try:
            with np.errstate(over="ignore"):  # text that starts `idno` passes for an old format
                source = pd.read_stata(user_path(label), convert_categoricals=False)
        except (OSError, KeyError, ValueError, struct.error) as error:
            raise InputError(f"Cannot read {label} as a Stata file. Export it as CSV.") from error
        source.index += 1
    return read_table(source, codes.COLUMNS[name], name=label, defer_faults=True)


def _decode(table: Table, faults: list[str]) -> pd.DataFrame:
    faults += table.faults
    frame = table.frame.copy()
    for column in frame.columns.intersection(["idno", "sp_id", "study_name", *codes.CODES]):
        frame[column] = _map(frame[column], _without_padding)
    for column in frame.columns.intersection(["idno", "sp_id"]):
        ids = frame[column].dropna().drop_duplicates()
        faults += [
            f"{table.place(row)}: {column} {quoted(ids[row])} has been rounded by a spreadsheet. "
            "Export the table again with that column as text."
            for row in ids.index[ids.astype(str).str.fullmatch(_ROUNDED_ID)][:1]
        ]
    for column in frame.columns.intersection(list(codes.CODES)):
        known = codes.CODES[column]
        words = _map(frame[column], lambda cell: cell if cell[0] == "-" else keyword(cell))
        for row in words[words.notna() & ~words.isin(known)].drop_duplicates().index:
            faults.append(
                f"{table.place(row)}: {column} {quoted(table.written(row, column))} is not a "
                f"known code ({(words == words[row]).sum():,} row(s) have it). Use "
                f"{codes.CODE_HINTS[column]}, and leave it empty where it is not known."
            )
        kind = object if column in ("sex", "marital_status") else float
        frame[column] = words.map(known).astype(kind)
    dates = read_dates(table, [name for name in codes.DATES if name in frame], faults)
    return frame.assign(**dates).rename(columns=_PLAIN_NAMES)


def _map(cells: pd.Series, change: Callable[[str], object]) -> pd.Series:
    return cells.map({cell: change(cell) for cell in cells.dropna().unique()}).astype(object)


def _without_padding(cell: str) -> str:
    """One program writes 007 or 7.0 where another writes 7."""
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", unicodedata.normalize("NFKC", cell))
    return whole[1] if whole else cell


def _match_names(
    frames: dict[str, pd.DataFrame], tables: dict[str, Table], faults: list[str]
) -> None:
    """Spell each site and round in one way, whatever its case in each table."""
    residency = frames["residency"]
    if residency["site"].isna().all():
        residency["site"] = "Cohort"
    sites = {site.casefold(): site for site in residency["site"].dropna().unique()[::-1]}
    rounds: dict[str, str] = {}
    for name, frame in frames.items():
        if len(sites) == 1:
            frame["site"] = frame["site"].fillna(*sites.values())
        written = frame["site"]
        frame["site"] = _map(written, lambda site: sites.get(site.casefold(), np.nan))
        for row, site in written[frame["site"].isna()].drop_duplicates().items():
            cause = "is missing, and there are several sites. Give it on every row."
            if pd.notna(site):
                cure = suggest(site, sites.values())
                cause = f"{quoted(site)} is not in the residency table. {cure}"
            faults.append(f"{tables[name].place(row)}: study_name {cause}")
        if "round" in frame:
            plain = _map(frame["round"], _without_padding)
            frame["round"] = _map(plain, lambda cell: rounds.setdefault(cell.casefold(), cell))


def _check_order(rows: pd.DataFrame, table: Table, start: str, end: str, faults: list[str]) -> None:
    faults += [
        f"{table.place(row)}: {end} is before {start}. Correct one of them."
        for row in rows.index[rows[_PLAIN_NAMES[end]] < rows[_PLAIN_NAMES[start]]]
    ]


def _check_people(residency: pd.DataFrame, table: Table, faults: list[str]) -> None:
    for column, heading in (("sex", "sex"), ("born", "dob")):
        first = residency.groupby(PERSON)[column].transform("first")
        faults += [
            f"{table.place(row)}: {heading} differs from an earlier row of person "
            f"{quoted(residency['person'][row])}. Make them agree, or give each their own idno."
            for row in residency.index[(residency[column] != first) & residency[column].notna()]
            if pd.notna(first[row])
        ]


def _survey_tests(tests: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    source = tests["source_of_test_information"]
    usable = (source.isna() | source.isin(codes.POPULATION_BASED_TESTS)) & tests["date"].notna()
    if not usable.all():
        remarks.append(
            f"{(~usable).sum():,} HIV test(s) were not used: they have no date, or their "
            "source_of_test_information is not 0 or 1 (population-based)."
        )
    return tests.loc[usable, [*VISIT, "date", "positive"]]


def _behaviour(answers: pd.DataFrame) -> pd.DataFrame:
    """`active` is sex in the last 12 months. A recent date of last sex outranks a "no"."""
    days = answers[codes.PARTNERS]
    last_sex = days.where((days >= 0) & (days < _LOWEST_CODE_FOR_NO_DAYS)).min(axis=1)
    active = answers["sexlastyear"].mask(last_sex <= 365, 1)
    active = active.mask(active.isna() & ((last_sex > 365) | (answers["ever_sex"] == 0)), 0)
    ages = {
        name: answers[name].where(answers[name].between(least, _LOWEST_CODE_FOR_NO_AGE - 1))
        for name, least in (("first_sex_age", 1), ("circumcision_age", 0))
    }
    return answers[[*VISIT, "ever_sex", "ever_married", "circumcised"]].assign(
        active=active, date=np.nan, **ages
    )

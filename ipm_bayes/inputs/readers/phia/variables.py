"""PHIA's files and standard variables, linked into one record for each person interviewed."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ipm_bayes.errors import InputError, raise_faults
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import counted, is_missing, listed, tidy
from ipm_bayes.inputs.readers.survey.records import Role, codes, open_records

_IDENTIFIERS = {
    "personid": "person's identifier",
    "householdid": "household's identifier",
    "husid": "husband's identifier",
    "province": "province",
    "varstrat": "stratum",
    "varunit": "cluster within its stratum",
    "centroidid": "cluster",
}
_ANSWERS = {  # each with how many codes it has, counting from 1
    "gender": ("sex", 2),
    "evermar": ("ever married", 2),
    "curmar": ("current marital status", 5),
    "married": ("marital status", 4),
    "sex12months": ("sex in the past 12 months", 2),
    "sexever": ("ever had sex", 2),
    "mcstatus": ("circumcision", 3),
    "mcdetail": ("kind of circumcision", 5),
    "hivstatusfinal": ("test result", 2),
    "art": ("on ART", 2),
    "tri90art": ("on ART, in the treatment cascade", 3),
    "arvstatus": ("antiretrovirals in the blood", 2),
    "artselfreported": ("on ART by own account", 2),
    "aware": ("aware of having HIV", 2),
}
MEANINGS = {
    **_IDENTIFIERS,
    **{standard: meaning for standard, (meaning, _) in _ANSWERS.items()},
    "urban": "urban or rural",
    "indstatus": "response to the interview",
    "intwt0": "interview weight",
    "surveystyear": "year of the interview",
    "age": "age",
    "part12monum": "partners in the past 12 months",
    "firstsxage": "age at first sex",
    "bt_status": "response to the blood test",
    "btwt0": "blood weight",
}
_VARIANTS = {  # the names that some surveys use in place of the standard one
    "hivstatusfinal": "hiv1statusfinalsurvey",
    "part12monum": "part12mo",
    "mcstatus": "mcstatus_[a-z]{2}",  # a country that changed the question adds its two letters
}
_MOST_STRAYS = 0.01
_NAME = re.compile(r"(?i)([a-z]+\d?)(20\d\d)(adultind|adultbio|hh|roster)[.\w]*$")
_AREAS = ("province", "region", "zone", "state", "county", "district", "department")

# Each role, and the variables that show a file to be the right one.
FILES = {
    "interview": (
        Role("adult interview", r"adult[ _]?(ind$|interview)", True),
        ("personid", "gender", "age"),
    ),
    "blood": (
        Role("adult biomarker", r"adult[ _]?(bio$|biomarker)", True),
        ("personid", "hivstatusfinal", "btwt0"),
    ),
    "household": (Role("household", r"hh$|household[ _]dataset", True), ("householdid",)),
    "roster": (Role("roster", r"roster($|[ _]dataset)", True), ("personid",)),
}


class File(NamedTuple):
    """One file's records, under the standard names."""

    name: str
    records: pd.DataFrame
    own_names: dict[str, str]
    labels: dict[str, dict[float, str]]
    areas: list[str]  # the variables that could be the province, likeliest first

    survey: str  # as in `MPHIA 2015`, if the file has kept its name
    year: int | None  # likewise


def absent(place: str, standard: str, own: str | None = None) -> str:
    return (
        f"{place} has no variable {own or standard} ({MEANINGS[standard]}). "
        f"Name the survey's own, as in --variable {standard}=NAME."
    )


def area_rank(variable: str) -> int:
    """The place in `_AREAS` of a name such as `zone` or `hdistrict_bw`, or else past its end."""
    matches = (re.fullmatch(rf"h?{area}(_[a-z]{{2}})?", variable.lower()) for area in _AREAS)
    return next((rank for rank, match in enumerate(matches) if match), len(_AREAS))


def read_file(
    path: Path, kind: str, overrides: dict[str, str], messages: Messages, by_name: bool
) -> File:
    role, required = FILES[kind]
    with open_records(path, role, messages, by_name) as opened:
        held, name = opened.held, opened.name
        areas = sorted((own for own in held if area_rank(own) < len(_AREAS)), key=area_rank)
        wanted = {standard: standard for standard in MEANINGS}
        wanted |= {"province": areas[0]} if areas else {}
        for standard, variant in _VARIANTS.items():
            if standard not in held:
                wanted[standard] = next((own for own in held if re.fullmatch(variant, own)), "")
        # A file that lacks the survey's own key can still be joined by the standard one.
        for standard, own in overrides.items():
            if own in held or standard not in required:
                wanted[standard] = own
        found = {standard: held[own] for standard, own in wanted.items() if own in held}
        if said := [absent(name, key, overrides.get(key)) for key in required if key not in found]:
            said[-1] += f" Check too that it is the {role.title} file."
            raise InputError(*said)
        texts = [own for standard, own in found.items() if standard in _IDENTIFIERS]
        frame = opened.load(found.values(), texts)
        labels = {standard: opened.labels(own) for standard, own in found.items()}
    records = pd.DataFrame(
        {standard: _values(frame[own], standard, name, messages) for standard, own in found.items()}
    )
    key = required[0]
    records = records.dropna(subset=key)
    if repeats := int(records.duplicated(key).sum()):
        raise InputError(
            f"{name}: {found[key]} repeats in {counted(repeats, 'record')}. "
            f"Check that it is the {role.title} file of a single survey."
        )
    named = _NAME.search(name)
    survey, year = (f"{named[1].upper()} {named[2]}", int(named[2])) if named else ("", None)
    return File(name, records, found, labels, areas, survey, year)


def identifier(cell: object) -> str | None:
    """The same text whether a file holds 7, 7.0 or 007."""
    text = tidy(cell)
    if number := re.fullmatch(r"0*(\d+)([.,]0*)?", text):
        return number[1]
    return None if is_missing(text) else text


def _values(column: pd.Series, standard: str, name: str, messages: Messages) -> pd.Series:
    """Identifiers as text and answers as numbers, with NaN for the codes that mean no answer."""
    if standard in _IDENTIFIERS:
        known = {cell: identifier(cell) for cell in column.dropna().unique()}
        real = {cell: text for cell, text in known.items() if text and not text.startswith("-")}
        return column.map(real).astype(object)
    values = codes(column.to_frame(), name)
    if standard in ("age", "firstsxage", "part12monum"):
        return values.mask(values == 99)
    if standard not in _ANSWERS:
        return values
    meaning, last = _ANSWERS[standard]
    usual = values.isin(range(1, last + 1))
    if len(strays := values[~usual & (values >= 0) & (values < 88)]):
        cause = (
            f"{name}: {column.name} ({meaning}) is {listed(map(tidy, sorted(set(strays))))} "
            f"in {counted(len(strays), 'record')}, where PHIA has 1 to {last}."
        )
        if len(strays) > _MOST_STRAYS * usual.sum():
            raise InputError(f"{cause} Recode it, or name another with --variable {standard}=NAME.")
        messages.remarks.append(f"{cause} They count as unanswered.")
    return values.where(usual)


_MOST_UNMATCHED = 0.2
_FROM_BLOOD = ("hivstatusfinal", "btwt0", "bt_status")
_FROM_ANY_FILE = ("husid", "varstrat", "varunit", "centroidid")  # person by person


def link(files: dict[str, File], overrides: dict[str, str], messages: Messages) -> pd.DataFrame:
    """Every standard variable, from the first file that fills it in, or else NaN."""
    if len(surveys := {file.survey for file in files.values()} - {""}) > 1:
        raise InputError(
            f"The files are of different surveys: {listed(sorted(surveys))}. Use files of one."
        )
    raise_faults(
        absent("The survey", standard, own)
        for standard, own in overrides.items()
        if not any(file.own_names.get(standard, "").lower() == own for file in files.values())
    )
    interview, with_provinces = files["interview"], province_file(files)
    people = _respondents(interview.records, "indstatus").reset_index(drop=True)
    if people.empty:
        raise InputError(f"{interview.name} has no respondents (indstatus 1). Download it again.")
    if with_provinces is not interview:
        people = people.drop(columns="province", errors="ignore")
    for kind in ("blood", "roster", "household"):
        if not (file := files.get(kind)):
            continue
        if kind == "household" and "householdid" not in people and file is not with_provinces:
            continue
        for name, column in _matched(people, file, kind, interview.name, messages).items():
            if name == "province" and file is not with_provinces:
                continue
            prevails = kind == "blood" and name in _FROM_BLOOD and column.notna().any()
            if prevails or name not in people or people[name].isna().all():
                people[name] = column
            elif name in _FROM_ANY_FILE:
                people[name] = people[name].where(people[name].notna(), column)
    return people.reindex(columns=list(MEANINGS))


def province_file(files: dict[str, File]) -> File:
    held = [file for file in files.values() if "province" in file.records]
    filled = [file for file in held if file.records["province"].notna().any()]
    if not filled:
        cure = "Name it" if "household" in files else "Give the household file too, or name it"
        raise InputError(
            "No file has a variable for the province, such as province, region, zone or district. "
            f"{cure}, as in --variable province=NAME."
        )
    return min(filled, key=lambda file: area_rank(file.own_names["province"]))


def _respondents(records: pd.DataFrame, status: str) -> pd.DataFrame:
    return records[records[status] == 1] if status in records else records


def _matched(
    people: pd.DataFrame, file: File, kind: str, interview: str, messages: Messages
) -> pd.DataFrame:
    """The file's record for each of the people."""
    key = "householdid" if kind == "household" else "personid"
    if key not in people:
        raise InputError(absent(interview, key))
    records = _respondents(file.records, "bt_status") if kind == "blood" else file.records
    # Only some people give blood, whereas everyone has a household.
    sought, among = (records, people) if kind == "blood" else (people, records)
    found = sought[key].isin(among[key])
    if not found.any():
        raise InputError(
            f"No {key} in {file.name} matches a respondent in {interview}. Use files of one survey."
        )
    if kind == "blood":
        messages.remarks.append(
            f"Blood tests: kept {found.sum():,} of {len(found):,}; "
            f"{(~found).sum():,} match no interview."
        )
    if 1 - found.mean() > _MOST_UNMATCHED:
        messages.warnings.append(
            f"{1 - found.mean():.0%} of the records do not match between {file.name} and "
            f"{interview}. Check that the files are of one survey and one release."
        )
    matched = records.set_index(key).reindex(people[key]).reset_index(drop=True)
    # Two surveys of one country can number their people alike.
    for name, slack in (("gender", 0), ("age", 2)):
        if name in matched and kind != "household":
            at_odds = ((matched[name] - people[name]).dropna().abs() > slack).mean()
            if at_odds > _MOST_UNMATCHED:
                raise InputError(
                    f"{file.name} and {interview} differ on the {MEANINGS[name]} of "
                    f"{at_odds:.0%} of the people in both. Use files of one survey."
                )
    return matched

"""One record for each person interviewed, from all of a survey's files."""

import pandas as pd

from ipm_bayes.errors import InputError, raise_faults
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed
from ipm_bayes.inputs.readers.phia.variables import MEANINGS, File, absent, area_rank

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
    province_is_households = with_provinces is files.get("household")
    for kind in ("blood", "roster", "household"):
        if kind == "household" and "householdid" not in people and not province_is_households:
            continue
        if kind in files:
            matched = _matched(people, files[kind], kind, interview.name, messages)
            if files[kind] is not with_provinces:
                matched = matched.drop(columns="province", errors="ignore")
            for name, column in matched.items():
                prevails = kind == "blood" and name in _FROM_BLOOD and column.notna().any()
                if prevails or name not in people or people[name].isna().all():
                    people[name] = column
                elif name in _FROM_ANY_FILE:
                    people[name] = people[name].where(people[name].notna(), column)
    return people.reindex(columns=list(MEANINGS))


def province_file(files: dict[str, File]) -> File:
    filled = [
        file
        for file in files.values()
        if "province" in file.records and file.records["province"].notna().any()
    ]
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

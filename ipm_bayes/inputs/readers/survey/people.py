"""Who is kept from a survey's records, and what the user is told of the others."""

from collections.abc import Mapping
from typing import TypeVar

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted, squeezed, tidy
from ipm_bayes.groups import SEXES

_Code = TypeVar("_Code")
MOST_UNKNOWN = 0.1
_HANDFUL = 5  # so few show no fault in the survey, whatever their share


def namesakes(names: Mapping[_Code, str]) -> list[list[_Code]]:
    """The sets of codes that have one name, but for case, accents and punctuation."""
    codes_of: dict[str, list[_Code]] = {}
    for code, name in names.items():
        codes_of.setdefault(squeezed(name), []).append(code)
    return [codes for codes in codes_of.values() if len(codes) > 1]


def told_apart(labels: Mapping[_Code, str], messages: Messages) -> dict[_Code, str]:
    """Each code's label, with the code added where another has the same label."""
    names = dict(labels)
    for codes in namesakes(labels):
        names |= {code: f"{labels[code]} (code {tidy(code)})" for code in codes}
        messages.remarks.append(
            f"Provinces {listed(map(tidy, codes))} have the same label, {quoted(labels[codes[0]])}."
            f" They are kept apart, as {listed(quoted(names[code]) for code in codes)}."
        )
    return names


def note_unknown(unknown: pd.Series, fate: str, risk: str, messages: Messages) -> None:
    """A remark where they are few, and a warning that adds the `risk` where they are many."""
    said = f"{unknown.sum():,} of {len(unknown):,} {fate}."
    if unknown.mean() > MOST_UNKNOWN and unknown.sum() > _HANDFUL:
        messages.warnings.append(f"{said} {risk}")
    elif unknown.any():
        messages.remarks.append(said)


def account(people: pd.DataFrame, variables: tuple[str, str, str], messages: Messages) -> None:
    """Say who was kept and lost. The `variables` are of status, first sex and circumcision."""
    for sex in SEXES:
        everyone = people[people["sex"] == sex]
        in_age = everyone[everyone["in_age"]]
        unplaced = in_age[["status", "province"]].isna().any(axis=1)
        if not (kept := (in_age["tested"] & ~unplaced).sum()):
            raise InputError(
                f"No {sex} aged 15 to 49 have a weighted result, a province and a marital status. "
                "Check that the files are the adults' files of one survey, which tested both sexes."
            )
        messages.remarks.append(
            f"{sex.capitalize()}: kept {kept:,} of {len(everyone):,} interviews for figures on "
            f"HIV. Lost {len(everyone) - len(in_age):,} outside ages 15 to 49, and "
            f"{(~in_age['tested']).sum():,} with no result or no weight (the weights allow for "
            "them, unless their risk differs)."
        )
        note_unknown(
            unplaced,
            f"{sex} have no marital status, province or answer on sex, and are left out",
            f"Their shares may be far off. Check {variables[0]} in the survey's codebook.",
            messages,
        )
        if in_age["years"].isna().all():
            messages.warnings.append(
                f"The {sex} have no ages at first sex ({variables[1]}), and get no years_active."
            )
    unknown = people.loc[people["in_age"] & (people["sex"] == "men"), "circumcised"].isna()
    if unknown.all():
        messages.warnings.append(
            "The survey has no answers on circumcision, so men are not split by it. If it has its "
            f"own variable, name it, as in --variable {variables[2]}=NAME."
        )
    else:
        note_unknown(
            unknown,
            "men have no answer on circumcision, and count as uncircumcised",
            "The circumcised shares may be far too low. Check that the survey asked all men.",
            messages,
        )


def tested_couples(linked: pd.DataFrame, cure: str, messages: Messages) -> pd.DataFrame:
    """Of the couples, one for each wife, those with two results and a partner aged 15 to 49."""
    in_age = linked[linked["in_age_wife"] | linked["in_age_husband"]]
    kept = in_age.query("conclusive_wife & conclusive_husband & province_wife.notna()")
    if kept.empty:
        messages.warnings.append(
            "No couple has two results, so the table has married people's prevalence in place of "
            f"couples' shares. {cure}"
        )
    else:
        messages.remarks.append(
            f"Couples: kept {len(kept):,} of {len(in_age):,} with a partner aged 15 to 49, and "
            "lost those without two conclusive results. Their shares are adjusted to the "
            "prevalence of all married women, and of all married men, aged 15 to 49."
        )
    return kept

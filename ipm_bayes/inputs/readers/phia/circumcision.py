"""Who is circumcised.

`mcdetail` has one set of codes. `mcstatus` is 1 for yes and 2 for no in the first round, but 1 for
fully, 2 for partly and 3 for not in the second.
"""

import re

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import keyword, quoted
from ipm_bayes.inputs.readers.phia.variables import File
from ipm_bayes.inputs.readers.survey.unanswered import note_unknown_circumcision

# Medical, non-medical, uncircumcised, and by an unknown provider. 5 is an unknown status.
_BY_DETAIL = {1: 1.0, 2: 1.0, 3: 0.0, 4: 1.0}
_IN_BOTH_ROUNDS = {1: 1.0, 3: 0.0}
_MEANING_OF_2 = {1: "not circumcised", 2: "partly circumcised, which counts as circumcised"}
_YES_OR_NO = "mcstatus_ug"  # Uganda's second round kept the codes of the first
_SECOND_ROUND_BEGAN = 2019  # the first ended in the same year
# Among so many men, a survey with a code for "not circumcised" would have used it.
_ENOUGH_MEN = 100
_STRAY = 0.01  # a code as rare as this may be a slip, and must not decide for every man


def circumcised(
    men: pd.DataFrame, interview: File, round: int | None, use_detail: bool, messages: Messages
) -> pd.Series:
    """1 or 0 for each man, or NaN for all if they were not asked."""
    variable = interview.own_names.get("mcstatus", "mcstatus").lower()
    answers, detail = men["mcstatus"].map(_IN_BOTH_ROUNDS), men["mcdetail"].map(_BY_DETAIL)
    if use_detail and detail.notna().any():
        messages.remarks.append("Circumcision is from mcdetail, where 1, 2 and 4 mean circumcised.")
        if (at_odds := (detail - answers).dropna().abs().mean()) > _STRAY:
            messages.warnings.append(
                f"{interview.name}: mcdetail and {variable} disagree for {at_odds:.0%} of men. "
                f"Check the codebook, and to use {variable}, write --variable mcstatus={variable}."
            )
        answers = detail.fillna(answers)
    elif (is_2 := men["mcstatus"] == 2).any():
        if variable == _YES_OR_NO:
            round, reason = 1, "it has only the answers yes and no"
        else:
            round, reason = _round(men, interview, round)
        messages.remarks.append(
            f"Circumcision: {variable} 2 was read as {_MEANING_OF_2[round]}, as in PHIA's round "
            f"{round}, because {reason}."
        )
        answers = answers.mask(is_2, float(round == 2))
    if answers.isna().all():
        messages.warnings.append(
            f"{interview.name} has no answers on circumcision (mcdetail or mcstatus), so men are "
            "not split by it. If the survey has its own variable, name it, as in "
            "--variable mcstatus=NAME."
        )
        return answers
    note_unknown_circumcision(answers[men["age"].between(15, 49)].isna(), messages)
    return answers.fillna(0)


def _round(men: pd.DataFrame, interview: File, given: int | None) -> tuple[int, str]:
    """The round whose codes the file uses, and how that is known."""
    name, label = interview.name, interview.labels.get("mcstatus", {}).get(2, "")
    signs = [(given, f"you gave round {given}")] if given else []
    if re.search("parti|partly|parcial", keyword(label)):
        signs.append((2, f"its label is {quoted(label)}"))
    elif re.search(r"(^|_)(no|not|non|nao|uncircumcised)(_|$)", keyword(label)):
        signs.append((1, f"its label is {quoted(label)}"))
    answers = men["mcstatus"].dropna()
    if (answers == 3).mean() > _STRAY:
        signs.append((2, "the code 3 is used too"))
    if len({round for round, _ in signs}) > 1:
        both = ", but ".join(
            f"{reason}, so mcstatus 2 would mean {_MEANING_OF_2[round].partition(',')[0]}"
            for round, reason in dict(signs).items()
        )
        raise InputError(f"{name}: {both}. Check the codebook, and correct --round or the codes.")
    if signs:
        return signs[0]
    began = men["surveystyear"].where(men["surveystyear"] > 0).min()
    year = pd.Series([began, interview.year], dtype=float).max()
    if not (answers == 3).any():
        if year < _SECOND_ROUND_BEGAN:
            return 1, f"the survey is of {year:.0f}"
        if pd.isna(year) and len(answers) >= _ENOUGH_MEN:
            return 1, "no man has the code 3 (if that is wrong, give --round 2)"
    raise InputError(
        f"{name} does not show whether mcstatus 2 means not circumcised, as in PHIA's first "
        "round, or partly circumcised, as in its second. Look it up in the codebook, and give "
        "--round 1 or --round 2."
    )

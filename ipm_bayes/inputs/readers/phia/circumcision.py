"""Who is circumcised, which turns on the survey's round.

In the first round `mcstatus` is 1 for yes and 2 for no. In the second it is 1 for fully, 2 for
partly and 3 for not.
"""

import re

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import keyword, quoted

_MEANING_OF_2 = {1: "not circumcised", 2: "partly circumcised, which counts as circumcised"}
_SECOND_ROUND_BEGAN = 2019  # the first ended in the same year
# Among so many men, a survey with a code for "not circumcised" would have used it.
_ENOUGH_MEN = 100
_STRAY = 0.01  # a code as rare as this may be a slip, and must not decide for every man


def circumcised(
    men: pd.DataFrame, labels: dict[float, str], round: int | None, name: str, messages: Messages
) -> pd.Series:
    """1 or 0 for each man, or NaN for all if they were not asked."""
    answers = men["mcstatus"]
    if answers.isna().all():
        messages.warnings.append(
            f"{name} has no answers on circumcision (mcstatus), so men are not split by it. "
            "If the survey has its own variable, name it, as in --variable mcstatus=NAME."
        )
        return answers
    if (answers == 2).any():
        round, reason = _round(men, labels.get(2, ""), round, name)
        messages.remarks.append(
            f"Circumcision: mcstatus 2 was read as {_MEANING_OF_2[round]}, as in PHIA's round "
            f"{round}, because {reason}."
        )
    if unknown := int(answers.isna().sum()):
        messages.remarks.append(f"Men who did not say count as uncircumcised: {unknown:,}.")
    return answers.isin([1, 2] if round == 2 else [1]).astype(float)


def _round(men: pd.DataFrame, label: str, given: int | None, name: str) -> tuple[int, str]:
    """The round whose codes the file uses, and how that is known."""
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
    is_late = men["surveystyear"].min() >= _SECOND_ROUND_BEGAN
    if is_late or len(answers) < _ENOUGH_MEN or (answers == 3).any():
        raise InputError(
            f"{name} does not show whether mcstatus 2 means not circumcised, as in PHIA's first "
            "round, or partly circumcised, as in its second. Look it up in the codebook, and give "
            "--round 1 or --round 2."
        )
    return 1, "no man has the code 3 (if that is wrong, give --round 2)"

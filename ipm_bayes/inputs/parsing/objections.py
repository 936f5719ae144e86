"""Why a figure is not used."""

from typing import Literal, NamedTuple

from ipm_bayes.files.words import quoted

LONGEST_NAME = 200

Severity = Literal["fault", "warning", "remark"]


class Objection(NamedTuple):
    """A fault refuses the table. Otherwise the figure is left out, with a warning or a remark."""

    severity: Severity
    text: str  # the words that cause it
    cause: str


class Unusable(Exception):
    def __init__(self, severity: Severity, text: str, cause: str) -> None:
        self.objection = Objection(severity, text, cause)


def fault(cause: str) -> Unusable:
    return Unusable("fault", "", cause)


def name_objection(**names: str) -> Objection | None:
    for column, text in names.items():
        if not text:
            return Objection("fault", "", f"the {column} is missing. Fill it in on every row.")
        if len(text) > LONGEST_NAME:
            cure = f"Shorten it to {LONGEST_NAME} letters."
            return Objection("fault", "", f"the {column} {quoted(text)} is too long. {cure}")
    return None

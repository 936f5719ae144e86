"""Why a figure is not used, and the option that would state what it lacks."""

from typing import Literal, NamedTuple

from ipm_bayes.files.words import quoted

LONGEST_NAME = 200
EACH_BY_ITSELF = "To compare them, fit each by itself, as `ipm-bayes batch` does."
THIS_FILE = "\0"  # stands in a cause for the name of the file, until that is known

# A `fault` refuses its table. So does a `doubt`, unless the table gives the same figure properly.
# The rest are left out and listed: figures of `other` people, those `foreign` to the model,
# those of an `unasked` year or level, and a `partial` marital status, which gets a warning.
Kind = Literal["fault", "doubt", "other", "foreign", "unasked", "partial"]


class Objection(NamedTuple):
    kind: Kind
    text: str  # the words that cause it
    cause: str


class Unusable(Exception):
    def __init__(self, kind: Kind, text: str, cause: str) -> None:
        self.objection = Objection(kind, text, cause)


def fault(cause: str) -> Unusable:
    return Unusable("fault", "", cause)


def option(name: str, value: object, file: str = THIS_FILE) -> str:
    """A line to copy. Double quotes suit every shell."""
    return f'--{name} "{file}:{value}"'


def means(text: str, meaning: str, file: str = THIS_FILE) -> str:
    return option("means", f"{text.replace(chr(34), ' ')}={meaning}", file)


def name_objection(**names: str) -> Objection | None:
    for column, text in names.items():
        if not text:
            return Objection("fault", "", f"the {column} is missing. Fill it in on every row.")
        if len(text) > LONGEST_NAME:
            cure = f"Shorten it to {LONGEST_NAME} letters."
            return Objection("fault", "", f"the {column} {quoted(text)} is too long. {cure}")
    return None

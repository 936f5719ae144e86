"""The errors and warnings that users see, and help with misspelt names."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral

MOST_FAULTS = 100


class InputError(ValueError):
    """Something that the user gave is wrong. Each fault names its place, cause and cure."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return "\n  - ".join([f"{len(self.faults)} faults:", *self.faults])


class SamplingError(RuntimeError):
    """Sampling could not be carried out. The message says what to try."""


class InputWarning(UserWarning):
    """An input was accepted, but may not mean what the user intended."""


class FitWarning(UserWarning):
    """A result was computed, but should not be trusted without a second look."""


def issue_warnings(messages: Iterable[str], category: type[Warning] = FitWarning) -> None:
    """Call this from a public function: each warning then points at the user's own line."""
    for message in messages:
        warnings.warn(message, category, stacklevel=3)


def raise_faults(faults: Iterable[str]) -> None:
    """Raise one InputError with all the faults, if there are any."""
    faults = list(faults)
    if len(faults) > MOST_FAULTS:
        more = len(faults) - MOST_FAULTS
        faults = faults[:MOST_FAULTS]
        faults[-1] += f" (At least {more:,} more faults are not shown.)"
    if faults:
        raise InputError(*faults)


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_lower_case = {option.lower(): option for option in known}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def require_known(kind: str, name: object, known: Iterable[str]) -> None:
    """Refuse a name that is not among the known ones."""
    options = list(known)
    if name not in options:
        raise InputError(f"Unknown {kind} '{name}'. {suggest(name, options)}")


def require_whole_number(name: str, value: object, least: int) -> int:
    """Refuse anything else, such as 2.5, True or "3"."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value)


def require_true_or_false(name: str, value: object) -> bool:
    """Refuse anything else, since the text "False" would count as true."""
    if value not in (True, False):
        raise InputError(f"{name} is {value!r}. Give True or False.")
    return bool(value)

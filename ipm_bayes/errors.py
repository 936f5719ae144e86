"""The errors and warnings that users see, and help with misspelt names."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral

MOST_FAULTS = 100


class InputError(ValueError):
    """Something that you gave cannot be used, such as a file, a row or an argument.

    It is a `ValueError`. On the command line, it is printed and the exit status is 2.

    Args:
        faults: A message for each fault, which names its place, cause and cure. They are kept in
            the attribute `faults`.

    Example:
        >>> try:
        ...     ipm.example("malwi")
        ... except ipm.InputError as error:
        ...     print(error.faults[0])
        Unknown example 'malwi'. Did you mean 'malawi'?
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return "\n  - ".join([f"{len(self.faults)} faults:", *self.faults])


class SamplingError(RuntimeError):
    """Sampling, or a later step of a run, could not be carried out.

    For example, a chain's process ran out of memory. The message says what to try. It is a
    `RuntimeError`. A fit that finishes without converging gives a `FitWarning` instead.

    Example:
        >>> try:
        ...     fit = ipm.fit(ipm.example("malawi"), seed=1)
        ... except ipm.SamplingError as error:
        ...     print(f"There is no fit. {error}")
    """


class InputWarning(UserWarning):
    """An input was accepted, but may not mean what you intended.

    The message is also kept in `Inputs.warnings`, and counts in the verdict of any fit to those
    inputs. Silencing the warning does not change that verdict.

    Example:
        Stop at a population that seems to be in thousands:

        >>> import warnings
        >>> import pandas as pd
        >>> census = pd.DataFrame({"province": ["North"], "population 15-49": [940]})
        >>> with warnings.catch_warnings(action="error", category=ipm.InputWarning):
        ...     ipm.read_inputs(census)  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        ipm_bayes.errors.InputWarning: ... population is only 940. Give people, not thousands...
    """


class FitWarning(UserWarning):
    """A result was computed, but should not be trusted without a second look.

    For example, the chains did not converge. A fit keeps these messages in `Fit.warnings`, and
    gives them again when it is loaded.

    Example:
        Hold the warnings back, and read them from the fit:

        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore", category=ipm.FitWarning):
        ...     fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> reasons = fit.warnings
    """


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


def require_result(given: object, kind: type, *makers: str) -> None:
    if not isinstance(given, kind):
        raise InputError(
            f"A {kind.__name__.lower()} is needed, not a {type(given).__name__}. "
            f"Give what {' or '.join(f'`{name}`' for name in makers)} returns."
        )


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

"""Running one function on many tasks, so that a task that fails does not stop the rest."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from ipm_bayes.errors import InputError, SamplingError


class Failure(NamedTuple):
    """In place of a task's result."""

    message: str
    bad_input: bool = False


# Each task's number, with its result or Failure, in the order in which they finish
Outcomes = Generator[tuple[int, Any], None, None]


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (InputError, SamplingError) as error:
        return Failure(str(error), isinstance(error, InputError))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")

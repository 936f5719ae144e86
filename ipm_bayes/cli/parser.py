"""Parsing arguments, with suggestions for a misspelt one, and the exit statuses."""

import argparse
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from ipm_bayes.errors import InputError, suggest

FAILED = 1
BAD_INPUT = 2
NOT_CONVERGED = 3
NOT_TRUSTED = 4


class Commands(Protocol):
    """What `add_subparsers` returns, whose own class is private."""

    def add_parser(self, name: str, **options: Any) -> "Parser": ...


class Parser(argparse.ArgumentParser):
    """argparse has no public hook for suggestions, so tests hold the private two used here."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, **options)

    def parse_known_args(  # type: ignore[override]
        self, args: Sequence[str] | None = None, namespace: Any = None
    ) -> tuple[argparse.Namespace, list[str]]:
        options, unknown = super().parse_known_args(args, namespace)
        for flag in (word.partition("=")[0] for word in unknown if word.startswith("--")):
            self.error(f"Unknown option {flag}. {suggest(flag, self._option_string_actions)}")
        return options, unknown

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            cure = suggest(value, map(str, action.choices))
            raise argparse.ArgumentError(action, f"unknown choice '{value}'. {cure}")


def add_quiet_option(parser: argparse.ArgumentParser) -> None:
    """For a command that can take long. `main` acts on it."""
    parser.add_argument(
        "--quiet",
        action="store_true",
        help="show no progress; results, warnings and errors are still printed",
    )


def add_encoding_option(parser: argparse.ArgumentParser) -> None:
    """For a command that reads text files. `main` acts on it."""
    parser.add_argument(
        "--encoding",
        metavar="NAME",
        help="of text files that are not Unicode, such as cp1252 or mac_roman (default: a guess)",
    )


def assignments(flag: str, texts: Iterable[str], example: str) -> dict[str, str]:
    """A repeated NAME=VALUE option, by name."""
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"Cannot read {flag} {text}. Write it like {flag} {example}.")
        if name in values:
            raise InputError(f"{flag} gives {name} twice. Keep one.")
        values[name] = value
    return values


def number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"{name}: '{text}' is not a number. Write it with a decimal point and no % sign."
        ) from None

"""An argument parser that suggests the nearest name, and the exit statuses."""

import argparse
from collections.abc import Sequence
from typing import Any, Protocol

from ipm_bayes.errors import suggest

BAD_INPUT = 2
NOT_CONVERGED = 3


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

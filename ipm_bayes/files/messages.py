"""What a reader has to tell its user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ipm_bayes.files.words import counted


@dataclass
class Messages:
    faults: list[str] = field(default_factory=list)  # each refuses the input
    warnings: list[str] = field(default_factory=list)  # reasons not to trust it
    remarks: list[str] = field(default_factory=list)  # what was skipped or assumed

    def said(self) -> list[str]:
        return [*self.warnings, *self.remarks]


def once_each(messages: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a kind and a message, the first of each kind, with a count of the rest."""
    by_kind: dict[str, list[str]] = {}
    for kind, message in messages:
        by_kind.setdefault(kind, []).append(message)
    return [
        first + (f" ({counted(len(rest), 'more row')} like it.)" if rest else "")
        for first, *rest in by_kind.values()
    ]

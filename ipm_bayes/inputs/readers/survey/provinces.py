"""Provinces that a survey's labels do not tell apart."""

from collections.abc import Mapping
from typing import TypeVar

from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted, squeezed, tidy

_Code = TypeVar("_Code")


def namesakes(names: Mapping[_Code, str]) -> list[list[_Code]]:
    """The sets of codes that have one name, but for case, accents and punctuation."""
    codes_of: dict[str, list[_Code]] = {}
    for code, name in names.items():
        codes_of.setdefault(squeezed(name), []).append(code)
    return [codes for codes in codes_of.values() if len(codes) > 1]


def told_apart(labels: Mapping[_Code, str], messages: Messages) -> dict[_Code, str]:
    """Each code's label, with the code added where another has the same label."""
    names = dict(labels)
    for codes in namesakes(labels):
        names |= {code: f"{labels[code]} (code {tidy(code)})" for code in codes}
        messages.remarks.append(
            f"Provinces {listed(map(tidy, codes))} have the same label, {quoted(labels[codes[0]])}."
            f" They are kept apart, as {listed(quoted(names[code]) for code in codes)}."
        )
    return names

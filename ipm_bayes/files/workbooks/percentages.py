"""Which of a workbook's numbers are shown with a % sign, and what they then mean."""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ipm_bayes.files.numbers import Percentage

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d*\.?\d+)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGITS = "\0"  # stands for the number in what a format shows
_WITH_SIGN = re.compile(rf"{_DIGITS}[.,\s)]*%|^\s*%\s*{_DIGITS}")


class _Section(NamedTuple):
    """One of a format's parts between semicolons."""

    condition: tuple[Callable[[float, float], bool], float] | None
    shows_number: bool
    meaning: Callable[[float], float] | None

    def applies_to(self, number: float) -> bool:
        return self.condition is None or self.condition[0](number, self.condition[1])


def in_hundredths(number: float) -> Percentage:
    """5.9 as 0.059, which plain division misses in the last digit."""
    return Percentage(Decimal(repr(number)).scaleb(-2))


def as_shown(number: float, code: str) -> float:
    """The number under one of Excel's format codes: a `Percentage` if it is shown as one."""
    if "%" not in code:
        return number
    sections = _sections(code)
    # A section such as "-" or "<0.1%" hides the number, whose unit is that of the other sections.
    showing = [section for section in sections if section.shows_number]
    applying = [section for section in showing if section.applies_to(number)] or showing
    return applying[0].meaning(number) if applying and applying[0].meaning else number


@lru_cache(maxsize=256)
def _sections(code: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return [_section(tokens) for tokens in parts[:3]]  # a fourth is for text


def _section(tokens: list[str]) -> _Section:
    condition, shown = None, ""
    for token in tokens:
        if match := _CONDITION.fullmatch(token):
            condition = _COMPARISONS[match[1]], float(match[2])
        elif token.lower() in ("0", "#", "?", "general"):
            shown += _DIGITS
        elif token.startswith("[$"):  # a currency's symbol, and then its language
            shown += token[2:-1].partition("-")[0]
        elif token[0] not in "[_*":  # colours and padding
            shown += token.strip('"\\')
    # Only a bare % multiplies by 100. One that is quoted or escaped is just printed.
    meaning = Percentage if "%" in tokens else in_hundredths if _WITH_SIGN.search(shown) else None
    return _Section(condition, _DIGITS in shown, meaning)

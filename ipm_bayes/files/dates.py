"""Dates as people write them. A table's clear dates settle the order of day and month."""

import datetime
import re
from collections.abc import Iterable

from ipm_bayes.files.words import is_missing, keyword, tidy

# English, French and Portuguese.
_MONTHS = (
    "january janvier janeiro",
    "february fevrier fevereiro",
    "march mars marco",
    "april avril abril",
    "may mai maio",
    "june juin junho",
    "july juillet julho",
    "august aout agosto",
    "september septembre setembro",
    "october octobre outubro",
    "november novembre novembro",
    "december decembre dezembro",
)
_TIME = re.compile(
    r"[ T:,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(Z|UTC|GMT|[+-]\d\d:?\d\d)?$", re.IGNORECASE
)
_FILLERS = {"de", "of", "st", "nd", "rd", "th", "er"}
_ORDERS = ("day first", "month first")

Readings = dict[str, datetime.date | None]


def readings(cell: object) -> Readings:
    """The cell's date under each order that makes it one. Missing is None."""
    text = tidy(cell)
    if is_missing(text):
        return dict.fromkeys(_ORDERS)
    if len(text) > 60:
        return {}
    if re.fullmatch(r"\d{8}|\d{4}-\d\d-\d\d", text):
        digits = text.replace("-", "")
        return _dates(digits[:4], (digits[4:6], digits[6:]))
    words = re.findall(r"\d+|[a-z]+", keyword(_TIME.sub("", text)))
    parts = [word for word in words if word not in _FILLERS]
    digit_parts = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(digit_parts) < 2:
        return {}
    if len(digit_parts) == 2:
        day, year = sorted(digit_parts, key=len)
        return _dates(year, (_month(next(part for part in parts if part.isalpha())), day))
    first, second, third = parts
    if len(first) == 4:
        return _dates(first, (second, third))
    return _dates(third, (second, first), (first, second))


def _month(word: str) -> str:
    months = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(word) for name in names.split())
    ]
    return str(months[0]) if len(months) == 1 and len(word) >= 3 else "0"


def _dates(
    year: str, day_first: tuple[str, str], month_first: tuple[str, str] | None = None
) -> Readings:
    found: Readings = {}
    if len(year) == 4 and 1800 <= int(year) <= 2200:
        for order, (month, day) in zip(_ORDERS, (day_first, month_first or day_first), strict=True):
            try:
                found[order] = datetime.date(int(year), int(month), int(day))
            except (ValueError, OverflowError):
                continue
    return found


def orders(cells: Iterable[Readings]) -> set[str]:
    """The orders that some cell can only be read in."""
    return {next(iter(found)) for found in cells if len(found) == 1}


def settle(found: Readings, known_orders: set[str]) -> datetime.date | None:
    """The one date of a cell. Raises ValueError with the cause and the cure."""
    if not found:
        raise ValueError(
            "is not a date with a day, month and four-digit year. Write it as 2016-03-31; "
            "if it is a count of days, format it as a date before saving."
        )
    candidates = list(dict.fromkeys(found.values()))
    if len(candidates) == 1:
        return candidates[0]
    if len(known_orders) == 1:
        return found[next(iter(known_orders))]
    why = "the table uses both orders" if known_orders else "no other date shows the order"
    raise ValueError(
        f"could be {candidates[0]} or {candidates[1]}, and {why}. Write dates as year-month-day."
    )

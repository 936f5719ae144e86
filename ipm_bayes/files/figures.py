"""One grammar for a cell of a published table: a value, its bounds, a unit and marks."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ipm_bayes.files import numbers
from ipm_bayes.files.words import is_missing, plain, tidy, with_hyphens


class Unit(NamedTuple):
    name: str  # as it is put in a sentence
    power: int  # of ten, which turns a figure into a fraction or a number of people

    @property
    def is_for_counts(self) -> bool:
        return self.power > 0 or self is PEOPLE


PEOPLE = Unit("as numbers of people", 0)
FRACTION = Unit("as fractions", 0)
PERCENT = Unit("in per cent", -2)

_PER = r"(?:\b(?:per|pour|par|por|em cada|p)\b\.?|/) ?"
_PEOPLE = (
    r"(?: ?(?:(?:hiv[ -]negative|uninfected|susceptible) ?)?"
    r"(?:persons?[ -]years?|pyar|pys?|pa|personnes?[ -]annees?|pessoas?[ -]anos?|population"
    r"|habitant[e]?s|personnes|pessoas|people|persons)?(?: (?:non|nao)[ -]infec?t\w+)?\b)?"
)
# Longer forms first. The text has no capitals or accents.
_WORDS = {
    Unit("per 100,000", -5): rf"{_PER}100[ ,.]?000\b{_PEOPLE}",
    Unit("per 10,000", -4): rf"{_PER}10[ ,.]?000\b{_PEOPLE}",
    Unit("per 1,000", -3): rf"‰|{_PER}(?:1[ ,.]?000(?![ ,.]?\d)|(?:thousand|mille|mil)\b){_PEOPLE}",
    Unit("per 100", -2): rf"{_PER}(?:100(?![ ,.]?\d)|hundred\b){_PEOPLE}",
    PERCENT: r"(?<!\d)%|\b(?:per ?cent(?:ages?|agem|ual)?"
    r"|pour ?cent(?:ages?)?|por ?cent(?:o|agem)|pct)\b",
    Unit("in millions", 6): r"\b(?:millions?|milh(?:ao|oes))\b|\((?:m|mn)\)",
    Unit("in thousands", 3): (
        r"\b(?:thousands?|milliers?|milhar(?:es)?)\b|\(k\)"
        r"|(?:\bx ?1[ ,.]?|\(1[ ,.]?|(?<!\d)(?<!\d[ ,.])'?)000'?s?(?!\w)"
    ),
    FRACTION: r"\b(?:fractions?|fracao|fraccao|decimals?)\b",
}
_PATTERNS = {unit: re.compile(words) for unit, words in _WORDS.items()}
_AFTER_A_NUMBER = {
    **dict.fromkeys(("m", "mn", "mio", "mi"), "million"),
    **dict.fromkeys(("k", "mil", "mille"), "thousand"),
}


def take_units(text: str) -> tuple[tuple[Unit, ...], str]:
    """The units in a text that has no capitals or accents, and the rest of the text."""
    found = []
    for unit, pattern in _PATTERNS.items():
        text, count = pattern.subn(" ", text)
        if count:
            found.append(unit)
    return tuple(found), text


def unit_after_number(text: str) -> Unit | None:
    """The unit that the whole of a text such as `k` or `per 100 py` names."""
    units, rest = take_units(_AFTER_A_NUMBER.get(text, text))
    return units[0] if len(units) == 1 and not rest.strip() else None


def scaled(value: float, power: int) -> float:
    """Moves the decimal point, so that 5.9% is the same float as 0.059."""
    return float(Decimal(repr(value)).scaleb(power)) if power else value


_LONGEST = 120
_WITHHELD = re.compile(r"[(\[]?[*†‡…. -]+[)\]]?|\(?(na|nd|nc)\)?|no data").fullmatch
_FOOTNOTE_MARKS = "*†‡§¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ "
_NUMBER = re.compile(
    r"(?P<limit>[<>≤≥]=?|~|≈|approx\.?|about|environ)? ?"
    r"(?P<digits>[-+]?[.,]?\d(?:[\d.,' ]*\d)?) ?(?P<unit>[^\d\s(\[].*)?"
).fullmatch
_BRACKETS = re.compile(
    r"(?P<before>.*?) ?[(\[](?P<inside>[^()\[\]]*)[)\]] ?(?P<after>.*)"
).fullmatch
_SAMPLE_SIZE = re.compile(r"[ ,;]*[(\[]?\bn ?= ?(?P<size>\d[\d.,' ]*)[)\]]?")
_INTERVAL_WORDS = re.compile(
    r"(?<![\w.,])(?:(\d\d) ?% ?(?:ci|ic|ui|cri)|(?:ci|ic)(?: ?(?:a |de )?(\d\d) ?%)?)[ :=,]*"
)
_COUNT = r"\d+(?:[., ]\d{3})*"
_OUT_OF = re.compile(rf"[(\[]?(?<![\d.,])({_COUNT}) ?/ ?({_COUNT})(?![\d.,])[)\]]?")
_MARGIN = re.compile(r"(.*?) ?\(?(?:±|\+/?-) ?([^()]*)\)?").fullmatch
_DASH = re.compile(r"(?<=[^\s-]) ?- ?| (?:to|a|ate) ")
_COMMA = re.compile(r" ?; ?|, |(?<=\.\d),|(?<=\.\d\d),|(?<=%),")
_COMMA_AND_SPACE = re.compile(", ")


class Number(NamedTuple):
    text: str  # its digits, as they were written
    readings: dict[str, float]  # under each decimal mark that makes it a number, before its unit
    unit: Unit | None = None
    limit: str = ""  # `<` or `>`

    def decimals(self, value: float) -> int:
        """How many were written, given the value that it was read as."""
        written = re.search(r"[.,](\d+)$", self.text)
        if written and (len(written[1]) != 3 or value < 1000):
            return len(written[1])
        return max(0, -int(Decimal(repr(value)).normalize().as_tuple().exponent))


class Figure(NamedTuple):
    """With no parts, it is a cell that is empty or says that its figure is missing."""

    value: Number | None = None
    lower: Number | None = None
    upper: Number | None = None
    size: Number | None = None
    margin: Number | None = None  # after ±
    aside: Number | None = None  # alone in brackets, after the value
    level: int = 0  # of the bounds, in per cent, if the cell says

    def numbers(self) -> Iterator[Number]:
        return (part for part in self if isinstance(part, Number))

    @property
    def is_compound(self) -> bool:
        return bool(self.value) and len(list(self.numbers())) > 1

    @property
    def is_range(self) -> bool:
        return not self.value and bool(self.lower or self.upper)


@lru_cache(maxsize=4096, typed=True)
def figure(cell: object) -> Figure | None:
    """None if the cell is not a figure."""
    if isinstance(cell, datetime.date | datetime.time):
        return None
    if isinstance(cell, numbers.Percentage):
        shown = float(f"{scaled(float(cell), 2):.15g}")
        return Figure(Number(tidy(shown), numbers.readings(shown), PERCENT))
    text = tidy(cell)
    if found := numbers.readings(cell):
        if math.isnan(next(iter(found.values()))):
            return Figure()
        if not text.endswith(("%", "\N{FULLWIDTH PERCENT SIGN}", "\N{ARABIC PERCENT SIGN}")):
            return Figure(Number(text, found))
        shown_as = {mark: scaled(value, 2) for mark, value in found.items()}
        return Figure(Number(text[:-1].strip(), shown_as, PERCENT))
    if len(text) > _LONGEST:
        return None
    if _WITHHELD(with_hyphens(text.lower())):
        return Figure()
    unmarked = text.rstrip(_FOOTNOTE_MARKS)
    if any(unicodedata.category(letter) == "No" for letter in unmarked):
        return None  # a vulgar fraction, or a footnote's mark that would turn into a digit
    text = with_hyphens(plain(unmarked)).replace("\N{MIDDLE DOT}", ".")
    level = "".join("".join(levels) for levels in _INTERVAL_WORDS.findall(text)[:1])
    parsed = _parse(_INTERVAL_WORDS.sub("", text))
    if parsed and not parsed.upper and _INTERVAL_WORDS.search(text):
        return None  # a name such as `Ic 3`
    return parsed and parsed._replace(level=int(level or 0))


def has_figure(cell: object) -> bool:
    found = figure(cell)
    return found is not None and any(found.numbers())


def _parse(text: str) -> Figure | None:
    if size := _SAMPLE_SIZE.search(text):
        rest, count = _parse(text[: size.start()] + text[size.end() :]), _number(size["size"])
        return rest._replace(size=count) if rest and count else None
    if value := _number(text):
        return Figure(value)
    if found := _out_of(text):
        return found
    if ends := _MARGIN(text):
        value, margin = map(_number, ends.groups())
        if value and margin:
            return Figure(value._replace(unit=value.unit or margin.unit), margin=margin)
    if bounds := _range(text, _DASH) or _range(text, _COMMA_AND_SPACE):
        return Figure(None, *bounds)
    parts = _BRACKETS(text)
    if not parts:
        return None
    before, inside, after = parts["before"], parts["inside"].strip(), parts["after"]
    if not before and (value := _number(inside + after)):
        return Figure(value)  # as reports mark a figure from few cases
    if not before and after and (value := _number(inside)):
        rest = _parse(after)
        return rest._replace(value=value) if rest and rest.is_range else None
    bounds = _range(inside + after, _DASH) or _range(inside + after, _COMMA)
    if not bounds and (value := _number(before)) and (aside := _number(inside + after)):
        return Figure(value, aside=aside)
    if bounds is None and not _WITHHELD(inside):
        return None
    if not before or _WITHHELD(before):
        return Figure(None, *(bounds or ()))
    if not (value := _number(before)):
        return None
    lower, upper = bounds or (None, None)
    if not value.unit and upper and upper.unit and not upper.unit.is_for_counts:
        value = value._replace(unit=upper.unit)  # as in `8.2 (7.1-9.4%)`
    return Figure(value, lower, upper)


def _out_of(text: str) -> Figure | None:
    """`52/640 (8.1)`. The percentage is taken as printed, since it may be weighted."""
    if not (found := _OUT_OF.search(text)):
        return None
    cases, people = (int(re.sub(r"\D", "", count)) for count in found.groups())
    if not people or cases > people:
        return None
    size, percent = _number(str(people)), 100 * cases / people
    if not (rest := (text[: found.start()] + text[found.end() :]).strip(" ,;=")):
        value = Number(f"{percent:.4f}", numbers.readings(percent), PERCENT)
        is_a_date = 1970 < people < 2100 and (cases <= 12 or cases == people - 1)
        return None if is_a_date else Figure(value, size=size)
    if not (parsed := _parse(rest)) or not parsed.value:
        return None
    if not parsed.value.unit and percent / 2 <= min(parsed.value.readings.values()) <= 2 * percent:
        parsed = parsed._replace(value=parsed.value._replace(unit=PERCENT))
    return parsed._replace(size=size)


def _number(text: str) -> Number | None:
    parts = _NUMBER(text.strip())
    if not parts:
        return None
    unit = unit_after_number(parts["unit"]) if parts["unit"] else None
    found = numbers.readings(parts["digits"] + "%" * (unit is PERCENT))
    if not found or (parts["unit"] and not unit):
        return None
    if unit is PERCENT:
        found = {mark: scaled(value, 2) for mark, value in found.items()}
    limit = {"<": "<", "≤": "<", ">": ">", "≥": ">"}.get((parts["limit"] or " ")[0], "")
    return Number(parts["digits"], found, unit, limit)


def _range(text: str, separator: re.Pattern[str]) -> tuple[Number | None, Number | None] | None:
    ends = separator.split(text)
    if len(ends) != 2:
        return None
    lower, upper = map(_number, ends)
    if any(
        number is None and not is_missing(end)
        for number, end in zip((lower, upper), ends, strict=True)
    ):
        return None
    if lower and upper and not lower.unit and upper.unit and not upper.unit.is_for_counts:
        lower = lower._replace(unit=upper.unit)
    return lower, upper

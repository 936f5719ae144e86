"""Units, as they are written in cells, headings and titles."""

import re
from decimal import Decimal
from typing import NamedTuple


class Unit(NamedTuple):
    name: str  # as it is put in a sentence
    power: int  # of ten, which turns a figure into a fraction or a number of people

    @property
    def is_for_counts(self) -> bool:
        return self.power > 0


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
    PERCENT: r"%|\b(?:per ?cent(?:ages?|agem|ual)?|pour ?cent(?:ages?)?|por ?cent(?:o|agem)|pct)\b",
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

"""A chart of estimates and intervals, as numbers that the page and Matplotlib both draw."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from ipm_bayes.results.wording import count, percent, with_interval

_MOST_DECADES = 4


class Unit(NamedTuple):
    scale: float
    sign: str
    rounded: Callable[[float], str]

    def tick(self, value: float) -> str:
        return f"{value * self.scale:,.10g}{self.sign}"

    def text(self, mean: float, lower: float = math.nan, upper: float = math.nan) -> str:
        """`42% (33 to 51)`, or the estimate alone where an interval would add nothing."""
        if math.isnan(lower) or self.rounded(upper).startswith("<"):
            return "n/a" if math.isnan(mean) else self.rounded(mean) + self.sign
        words = with_interval({"mean": mean, "lower": lower, "upper": upper}, self.rounded)
        return words.replace(" (", f"{self.sign} (")


PERCENT = Unit(100, "%", percent)
PER_THOUSAND = Unit(1000, "", lambda rate: percent(10 * rate))
PEOPLE = Unit(1, "", count)


class Bar(NamedTuple):
    label: str
    colour: str
    mean: float
    lower: float = math.nan
    upper: float = math.nan
    series: str = ""
    striped: bool = False


@dataclass(frozen=True)
class Bars:
    """Neighbouring bars with one label share a row. On a log scale they are drawn as dots."""

    axis: str
    unit: Unit
    bars: list[Bar]
    log: bool = False

    @cached_property
    def rows(self) -> list[list[Bar]]:
        return [list(bars) for _, bars in groupby(self.bars, lambda bar: bar.label)]

    @cached_property
    def ticks(self) -> list[float]:
        """The first and the last are the ends of the axis."""
        values = [v for bar in self.bars for v in (bar.mean, bar.lower, bar.upper) if v > 0]
        if not (self.log and values):
            return round_ticks(max(values, default=0))
        top = math.floor(math.log10(max(values))) + 1
        bottom = max(math.floor(math.log10(min(values))), top - _MOST_DECADES)
        return [10.0**power for power in range(bottom, top + 1)]

    def position(self, value: float) -> float:
        """From 0 to 100 along the axis."""
        first, last = self.ticks[0], self.ticks[-1]
        value = max(value, first)
        along = math.log(value / first, last / first) if first > 0 else value / last
        return round(100 * along, 1)

    def text(self, bar: Bar) -> str:
        return self.unit.text(bar.mean, bar.lower, bar.upper)


def round_ticks(largest: float, most_steps: int = 5) -> list[float]:
    """Round numbers from 0 that reach the largest value."""
    if not largest > 0:
        return [0.0, 1.0]
    power = 10.0 ** math.floor(math.log10(largest / most_steps))
    step = next(power * m for m in (1, 2, 5, 10, 20) if power * m * most_steps >= largest)
    return [step * at for at in range(min(math.ceil(largest / step), most_steps) + 1)]

"""An entry's cells as the numbers of a row: fractions, people and years."""

import datetime
import math
from dataclasses import dataclass

from ipm_bayes.files.figures import PERCENT, Figure, Number, Unit, figure, scaled
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.numbers import could_be_either
from ipm_bayes.files.words import quoted, tidy
from ipm_bayes.files.workbooks import ERRORS
from ipm_bayes.inputs.parsing.bounds import Bound, with_standard_error, with_usable_bounds
from ipm_bayes.inputs.parsing.columns import SIZES
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.measures import suitable_unit
from ipm_bayes.inputs.parsing.objections import Unusable, fault
from ipm_bayes.inputs.parsing.scales import Scales
from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import COUNTS, FRACTIONS, RATIOS

_LARGEST_SAMPLE = 100_000  # an assumed limit: a larger number of people is a population
_EMPTY = Figure()


@dataclass(slots=True)
class Reading:
    entry: Entry
    row: Row
    unit: Unit | None  # that the estimate was read in, unless its own cell gave it
    people: float  # how many the figure is of, for weighing it against others
    said: Messages


def read_entry(entry: Entry, place: str, scales: Scales) -> Reading | None:
    """None where the estimate is missing. Raises `Unusable`."""
    whole = _figure(entry.estimate, "estimate")
    if whole.is_range:
        cure = "Put the estimate before it, as in 8.2 (7.1-9.4)."
        raise fault(f"estimate {quoted(entry.estimate)} is a range. {cure}")
    if whole.value is None:
        return None
    if whole.value.limit:
        cause = "a limit is not an estimate. If you have a figure with bounds, give that"
        raise Unusable("warning", tidy(entry.estimate), cause)
    return _Cells(entry, whole, whole.value, scales).reading(place)


def _figure(cell: object, column: str) -> Figure:
    if (found := figure(cell)) is not None:
        return found
    if cell in ERRORS:
        cause = "is a formula with no value. Mend or recalculate it in Excel, and save."
    elif isinstance(cell, datetime.date | datetime.time):
        cause = "has been turned into a date. Format the cell as text and retype it."
    else:
        cause = "is not a number. Write it like 8.2, 8.2% or 8.2 (7.1-9.4), or leave it empty."
    raise fault(f"{column} {quoted(cell)} {cause}")


def _power(unit: Unit | None) -> int:
    return unit.power if unit else 0


class _Cells:
    """The estimate and its companions."""

    def __init__(self, entry: Entry, whole: Figure, number: Number, scales: Scales) -> None:
        self.entry, self.whole, self.number, self.scales = entry, whole, number, scales
        self.measure, self.said = entry.quantity.measure, Messages()
        self.companions = {kind: _figure(c.cell, kind) for kind, c in entry.companions.items()}
        self.is_count = self.measure in COUNTS and not (number.unit or entry.quantity.unit)
        self.shown = scales.value(number, "estimate", self.is_count)
        self.unit = scales.unit(entry, number, self.shown, self.said)
        _require_suitable(self.unit, self.measure, self.measure, entry.estimate)
        self.estimate = scaled(self.shown, _power(self.unit))

    def reading(self, place: str) -> Reading:
        entry, said = self.entry, self.said
        if self.measure == "art_coverage" and self.unit is PERCENT and 1 < self.estimate < 2:
            cause = "no coverage can be above 100%. Give a survey's figure, if you have one"
            raise Unusable("warning", tidy(entry.estimate), cause)
        if self.is_count:
            self._check_separator(self.number, self.shown, self.measure)
        lower, upper = self._bounds()
        sizes = self._sizes()
        sd = self.companions.get("sd", _EMPTY).value
        row = Row(
            *(entry.province, self.measure, entry.quantity.group),
            *(self.estimate, sizes.get("n", math.nan), lower.value, upper.value),
            sd=self.scales.value(sd, "sd") if sd else math.nan,
            source=entry.source,
            place=place,
        )
        if (error := self.companions.get("se", _EMPTY).value) and not (row.has_n or row.has_bounds):
            shown = self.scales.value(error, "se")
            row = with_standard_error(row, scaled(shown, _power(error.unit or self.unit)))
        if lower.is_given or upper.is_given:
            step = 10.0 ** (_power(self.unit) - self.number.decimals(self.shown))
            row = with_usable_bounds(row, step, lower, upper, said)
        row = self._with_people(row, sizes.get("people", sizes.get("weighted", math.nan)))
        if self.whole.few_cases:
            said.remarks.append("brackets mark a figure from few cases. It is used like any other.")
        if self.whole.has_footnote:
            said.remarks.append("the figure has a footnote's mark. Check what the footnote says.")
        said.warnings += [entry.warning] if entry.warning else []
        people = sizes.get("weighted", sizes.get("people", row.n))
        return Reading(entry, row, None if self.number.unit else self.unit, people, said)

    def _with_people(self, row: Row, people: float) -> Row:
        if row.has_n or math.isnan(people) or self.measure not in FRACTIONS:
            return row
        if not row.has_bounds:
            return row._replace(n=people)
        self.said.remarks.append(
            "its bounds allow for the survey's design, so they are used and not its number tested."
        )
        return row

    def _check_separator(self, number: Number, value: float, column: str) -> None:
        """A count that was written with what may be a thousands separator."""
        if value < 1000 and could_be_either(number.text):
            why = (
                f"{column} {quoted(number.text)} reads as {value:g}, going by the table's other "
                f"decimals, but could be {value * 1000:.0f}. Write {value * 1000:.0f}, or round it "
                "to two decimals."
            )
            if self.measure == "population" or "," in number.text:
                raise fault(why)
            self.said.warnings.append(why)

    def _written(self, kind: str) -> object:
        companion = self.entry.companions.get(kind)
        return companion.cell if companion else self.entry.estimate

    def _sizes(self) -> dict[str, float]:
        sizes = {}
        for kind in SIZES:
            cell = self.companions.get(kind, _EMPTY)
            if cell.upper or (cell.value and cell.value.limit):
                raise fault(f"n {quoted(self._written(kind))} must be one number.")
            if (number := cell.value or (self.whole.size if kind == "n" else None)) is None:
                continue
            _require_suitable(number.unit, "population", "n", self._written(kind))
            size = scaled(self.scales.value(number, "n", is_count=True), _power(number.unit))
            if size < 20:
                self._check_separator(number, size, "n")
            if kind == "n" or size <= _LARGEST_SAMPLE:
                sizes[kind] = size
            elif not sizes and self.measure in FRACTIONS:
                self.said.warnings.append(
                    f"{size:,.0f} people are too many for a sample, so that number is not used. "
                    "If it is a population, say so in its heading."
                )
        return sizes

    def _bounds(self) -> tuple[Bound, Bound]:
        ends = {side: end for side in ("lower", "upper") if (end := self._written_bound(side))}
        shown = {
            side: self.scales.value(number, side, self.is_count and not number.unit)
            for side, number in ends.items()
        }
        bounds = {}
        for side, number in ends.items():
            # Fractions share a unit, but a count in millions can have a lower bound in people.
            is_led = self.measure in RATIOS and "upper" in ends and not ends["upper"].unit
            judge = "upper" if is_led else side
            power = number.unit.power if number.unit else self._fitting_power(shown[judge], judge)
            if self.is_count and not number.unit:
                self._check_separator(number, shown[side], side)
            step = 10.0 ** (power - number.decimals(shown[side]))
            bounds[side] = Bound(scaled(shown[side], power), step, number.limit, power < 0)
        return bounds.get("lower", Bound()), bounds.get("upper", Bound())

    def _written_bound(self, side: str) -> Number | None:
        """From its own column, a column of ranges or the estimate's cell, with its own unit."""
        alone, both = (self.companions.get(kind, _EMPTY) for kind in (side, "bounds"))
        if alone.upper:
            raise fault(f"{side} {quoted(self._written(side))} must be one number.")
        if both.value and not both.upper:
            cell = self._written("bounds")
            raise fault(f"the bounds {quoted(cell)} are not a range. Write them like 7.1-9.4.")
        places = {side: alone.value, "bounds": getattr(both, side), "": getattr(self.whole, side)}
        given = {kind: number for kind, number in places.items() if number}
        if len({tuple(number.readings.values()) for number in given.values()}) > 1:
            raise fault(f"it has two different {side} bounds. Keep one.")
        for kind, number in given.items():
            _require_suitable(number.unit, self.measure, side, self._written(kind))
            headed = (
                suitable_unit(self.entry.companions[kind].units, self.measure) if kind else None
            )
            return number._replace(unit=number.unit or headed)
        return None

    def _fitting_power(self, bound: float, side: str) -> int:
        """A bound with no unit has its estimate's, unless it fits the estimate better without."""
        sign, own = 1 if side == "upper" else -1, _power(self.unit)
        gaps = {power: sign * (scaled(bound, power) - self.estimate) for power in (own, 0)}
        return min((power for power in gaps if gaps[power] >= 0), key=gaps.__getitem__, default=own)


def _require_suitable(unit: Unit | None, measure: str, column: str, cell: object) -> None:
    if unit and not suitable_unit((unit,), measure):
        what = "a percentage" if unit is PERCENT else unit.name
        raise fault(f"{column} {quoted(cell)} cannot be {what}. Give the number itself.")

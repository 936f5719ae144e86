"""An entry's cells as the numbers of a row: fractions, people and years."""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ipm_bayes.files import numbers
from ipm_bayes.files.figures import Figure, Number, figure
from ipm_bayes.files.tables import ERROR_CELLS
from ipm_bayes.files.units import FRACTION, PERCENT, Unit, scaled
from ipm_bayes.files.words import quoted
from ipm_bayes.groups import SEXES
from ipm_bayes.inputs.parsing.bounds import Written, with_usable_bounds
from ipm_bayes.inputs.parsing.entries import Cell, Entry
from ipm_bayes.inputs.parsing.quantities import AS_A_FRACTION, Problem
from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import COUNTS, FRACTIONS, RATIOS

_LARGEST_SAMPLE = 100_000  # an assumed limit: a larger number of people is a population
_NOTHING = Figure()


class BadCell(Exception):
    """Its argument is the cause and the cure."""


class LeftOut(Exception):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem


@dataclass(slots=True)
class Reading:
    entry: Entry
    row: Row
    unit: Unit | None  # that the estimate was read in
    has_own_sign: bool
    people: float  # how many the figure is of, for weighing it against others
    remarks: list[str]
    warnings: list[str]


class Scales:
    """What one table shows of its decimal mark, and of the units that it leaves unsaid."""

    def __init__(
        self, everything: Sequence[Entry], used: Sequence[Entry], delimiter: str, is_ours: bool
    ) -> None:
        self.delimiter, self.is_ours = delimiter, is_ours
        self.marks = numbers.decimal_marks(number.readings for number in _numbers(everything))
        self.two_way = ""  # how the first number such as 2,031 was settled
        self.unsigned: dict[str, list[Number]] = defaultdict(list)
        self.signed: dict[str, int] = defaultdict(int)
        for entry in used:
            found, value = entry.quantity, (figure(entry.estimate) or _NOTHING).value
            if value is None or found.measure not in RATIOS:
                continue
            if value.unit:
                self.signed[found.measure] += 1
            elif not found.unit or found.unit_is_from_title:
                self.unsigned[found.measure].append(value)
        self.past_one = {
            measure
            for measure, values in self.unsigned.items()
            if any(1 < min(value.readings.values()) <= 100 for value in values)
        }

    def value(self, number: Number, column: str, is_count: bool) -> float:
        found, text = number.readings, number.text
        if len(found) == 1 or found["."] == found[","]:
            return next(iter(found.values()))
        marks = self.marks
        # Between commas, a point is a decimal point unless the table shows otherwise.
        if not marks and self.delimiter == "," and "." in text and (self.is_ours or not is_count):
            return found["."]
        if not marks and is_count:
            self.two_way = self.two_way or f"{quoted(text)} was read as {max(found.values()):.0f}."
            return max(found.values())
        try:
            value = numbers.settle(found, marks, fraction=False)
        except ValueError as error:
            raise BadCell(f"{column} {quoted(text)} {error}") from None
        if marks == {","} or "," in text:
            mark = "comma" if marks == {","} else "point"
            self.two_way = (
                self.two_way
                or f"its other numbers have a decimal {mark}, so {quoted(text)} was read as {value:g}."
            )
        return value

    def unit(self, entry: Entry, number: Number, value: float) -> tuple[Unit | None, str, str]:
        """The estimate's unit, with any remark and any warning on how it was chosen."""
        found = entry.quantity
        measure, unit = found.measure, found.unit
        if number.unit or measure not in RATIOS:
            return number.unit or unit, "", ""
        if unit and not (found.unit_is_from_title and self.is_ours):
            return unit, "", ""
        if found.may_be_a_count and value > 110:
            raise LeftOut(Problem("remark", "", AS_A_FRACTION))
        signed, unsigned = sum(self.signed.values()), sum(map(len, self.unsigned.values()))
        if 0 < value <= 1 and (self.signed[measure] or signed >= unsigned):
            return (
                None,
                "",
                (
                    f"{measure} {number.text} has no % sign, but other cells do. It is read as "
                    f"{100 * value:g}%. Write {number.text}% or {100 * value:g}%, whichever is meant."
                ),
            )
        if self.is_ours:
            if unit and unit is not FRACTION and not self.past_one:
                return (
                    None,
                    "",
                    f"the title says that figures are {unit.name}, but none is above 1, so they are read as fractions. Put the unit in the heading 'estimate', or take it out of the title.",
                )
            return unit, "", ""
        if measure in self.past_one and measure != "incidence":
            return (
                PERCENT,
                f"{measure} has no unit, and is read in per cent because some are above 1.",
                "",
            )
        digit = number.last_digit(value)
        is_general = found.group in ("all", *SEXES) and measure == "prevalence"
        if measure == "incidence":
            is_unclear = value >= 0.01
        else:
            is_unclear = (
                value > 0
                and (is_general or measure == "share")
                and digit >= 0.01
                and all(n.last_digit(0) >= 0.01 for n in self.unsigned[measure])
            )
        if is_unclear:
            units = "'(per 100)', '(per 1,000)'" if measure == "incidence" else "'(%)'"
            raise BadCell(
                f"{measure} {number.text} has no unit, so it may or may not mean {100 * value:g}%. Add {units} or '(fraction)' to its heading or label."
            )
        return None, "", ""


def _numbers(entries: Sequence[Entry]) -> Iterator[Number]:
    cells = {(type(entry.estimate), entry.estimate) for entry in entries}
    cells |= {(str, cell.content) for entry in entries for cell in entry.companions.values()}
    for _, cell in cells:
        if isinstance(cell, str):
            yield from (figure(cell) or _NOTHING).numbers()


def _figure(cell: object, column: str) -> Figure:
    found = figure(cell)
    if found is not None:
        return found
    if cell in ERROR_CELLS:
        cause = "is a formula with no value. Mend or recalculate it in Excel, and save."
    elif isinstance(cell, datetime.date | datetime.time):
        cause = "has been turned into a date. Format the cell as text and retype it."
    else:
        cause = (
            "is not a number. Write it like 8.2, 8.2% or 8.2 (7.1-9.4), or leave the cell empty."
        )
    raise BadCell(f"{column} {quoted(cell)} {cause}")


def read_entry(entry: Entry, place: str, scales: Scales) -> Reading | None:
    """None where the estimate is missing."""
    measure = entry.quantity.measure
    whole = _figure(entry.estimate, "estimate")
    companions = {kind: _figure(cell.content, kind) for kind, cell in entry.companions.items()}
    if whole.is_range:
        raise BadCell(
            f"estimate {quoted(entry.estimate)} is a range. Put the estimate before it, as in 8.2 (7.1-9.4)."
        )
    if whole.value is None:
        return None
    number, remarks, warnings = whole.value, [], []
    is_count = measure in COUNTS and not (number.unit or entry.quantity.unit)
    shown = scales.value(number, "estimate", is_count)
    if number.limit:
        raise LeftOut(
            Problem(
                "warning",
                f"{entry.estimate}",
                "a limit is not an estimate. If you have a figure with bounds, give that",
            )
        )
    unit, remark, warning = scales.unit(entry, number, shown)
    _require_fitting(unit, measure, measure, entry.estimate)
    estimate = scaled(shown, unit.power if unit else 0)
    if measure == "art_coverage" and unit is PERCENT and 1 < estimate < 2:
        cause = "coverage above 100% means that the number with HIV was put too low. Give a survey's figure if you have one"
        raise LeftOut(Problem("warning", f"{entry.estimate}", cause))
    if is_count:
        warnings += _two_ways(number, shown, measure, is_fault=measure == "population")
    lower, upper = _bounds(entry, whole, companions, estimate, unit, scales, is_count)
    sizes = _sizes(whole, companions, scales, warnings)
    sd = companions.get("sd", _NOTHING).value
    row = Row(
        entry.province,
        measure,
        entry.quantity.group,
        estimate,
        sizes.get("n", math.nan),
        lower.value,
        upper.value,
        scales.value(sd, "sd", False) if sd else math.nan,
        entry.source,
        place,
    )
    people = sizes.get("people", sizes.get("weighted", math.nan))
    error = companions.get("se", _NOTHING).value
    if error and not (row.has_n or row.has_bounds):
        own = error.unit or unit
        row = _with_standard_error(
            row, scaled(scales.value(error, "se", False), own.power if own else 0)
        )
    step = scaled(number.last_digit(shown), unit.power if unit else 0)
    row, on_bounds = with_usable_bounds(row, step, lower, upper)
    if not row.has_n and not math.isnan(people) and measure in FRACTIONS:
        if row.has_bounds:
            remarks.append(
                "its bounds are used and not its number of people, because they allow for the survey's design."
            )
        else:
            row = row._replace(n=people)
    if whole.few_cases:
        remarks.append(
            "brackets mark a figure from few cases. It is used, with the weight that its sample size or bounds give it."
        )
    if whole.has_footnote:
        remarks.append(
            f"{quoted(entry.estimate)} has a footnote's mark. Check what the footnote says."
        )
    remarks += filter(None, (remark, on_bounds))
    warnings += filter(None, (warning, entry.doubt))
    weight = sizes.get("weighted", sizes.get("people", row.n))
    return Reading(entry, row, unit, bool(number.unit), weight, remarks, warnings)


def _require_fitting(unit: Unit | None, measure: str, column: str, cell: object) -> None:
    if unit is None:
        return
    if measure not in RATIOS and not unit.is_for_counts:
        what = "a percentage" if unit is PERCENT else "a rate"
        raise BadCell(f"{column} {quoted(cell)} cannot be {what}. Give the number itself.")
    if measure not in (*COUNTS, "n") and unit.is_for_counts:
        raise BadCell(
            f"{column} {quoted(cell)} cannot be {unit.name}. Give it as the measure is defined."
        )


def _two_ways(number: Number, value: float, column: str, is_fault: bool) -> list[str]:
    """A count that was written with what may be a thousands separator."""
    if value >= 1000 or not numbers.could_be_either(number.text):
        return []
    why = (
        f"{column} {quoted(number.text)} reads as {value:g}, going by the table's other decimals, "
        f"but could be {value * 1000:.0f}. Write {value * 1000:.0f}, or round it to two decimals."
    )
    if is_fault or "," in number.text:
        raise BadCell(why)
    return [why]


def _sizes(
    whole: Figure, companions: dict[str, Figure], scales: Scales, warnings: list[str]
) -> dict[str, float]:
    sizes = {}
    for kind in ("n", "people", "weighted"):
        cell = companions.get(kind, _NOTHING)
        if cell.upper or (cell.value and cell.value.limit):
            raise BadCell(f"the sample size in '{kind}' must be one number. Write that alone.")
        if (number := cell.value or (whole.size if kind == "n" else None)) is None:
            continue
        _require_fitting(number.unit, "n", "n", number.text + "%")
        size = scaled(scales.value(number, "n", True), number.unit.power if number.unit else 0)
        warnings += _two_ways(number, size, "n", False) if size < 20 else []
        if kind == "n" or size <= _LARGEST_SAMPLE:
            sizes[kind] = size
        elif not sizes:
            warnings.append(
                f"{size:,.0f} people are too many for a sample, so that number is not used. If it is a population, say so in its heading."
            )
    return sizes


def _bounds(
    entry: Entry,
    whole: Figure,
    companions: dict[str, Figure],
    estimate: float,
    unit: Unit | None,
    scales: Scales,
    is_count: bool,
) -> tuple[Written, Written]:
    measure, power = entry.quantity.measure, unit.power if unit else 0
    both = companions.get("bounds", _NOTHING)
    if both.value and not both.upper:
        raise BadCell(
            f"the bounds {quoted(entry.companions['bounds'].content)} are not a range. Write them like 7.1-9.4."
        )
    ends: dict[str, tuple[Number, float, Unit | None]] = {}
    for side in ("lower", "upper"):
        alone = companions.get(side, _NOTHING)
        if alone.upper:
            raise BadCell(f"{side} {quoted(entry.companions[side].content)} must be one number.")
        given = [
            (number, kind)
            for number, kind in (
                (alone.value, side),
                (getattr(both, side), "bounds"),
                (getattr(whole, side), ""),
            )
            if number
        ]
        if len({tuple(number.readings.values()) for number, _ in given}) > 1:
            raise BadCell(f"it has two different {side} bounds. Keep one.")
        for number, kind in given[:1]:
            headed = [
                u
                for u in entry.companions.get(kind, Cell(None)).units
                if u.is_for_counts == (measure in COUNTS) and measure != "years_active"
            ]
            own = number.unit or next(iter(headed), None)
            _require_fitting(own, measure, side, number.text + "%")
            ends[side] = number, scales.value(number, side, is_count and not own), own
    written = {}
    for side, (number, shown, own) in ends.items():
        # A bound with no unit has its estimate's, unless it fits the estimate better without.
        judge = side if measure in COUNTS or "upper" not in ends or ends["upper"][2] else "upper"
        own_power = own.power if own else _better_power(ends[judge][1], judge, estimate, power)
        if is_count and not own:
            _two_ways(number, shown, side, is_fault=False)
        written[side] = Written(
            scaled(shown, own_power),
            scaled(number.last_digit(shown), own_power),
            number.limit,
            own_power < 0,
        )
    return written.get("lower", Written()), written.get("upper", Written())


def _better_power(bound: float, side: str, estimate: float, power: int) -> int:
    sign = 1 if side == "upper" else -1
    gaps = {option: sign * (scaled(bound, option) - estimate) for option in (power, 0)}
    return min(
        (option for option in gaps if gaps[option] >= 0), key=gaps.__getitem__, default=power
    )


def _with_standard_error(row: Row, error: float) -> Row:
    if not (error > 0 and row.estimate > 0):
        return row
    if row.measure in FRACTIONS:
        return (
            row._replace(n=row.estimate * (1 - row.estimate) / error**2)
            if row.estimate < 1
            else row
        )
    factor = math.exp(min(1.96 * error / row.estimate, 20))
    return row._replace(lower=row.estimate / factor, upper=row.estimate * factor)

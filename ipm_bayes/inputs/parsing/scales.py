"""What one table shows of its decimal mark, and of the units that it leaves unsaid."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ipm_bayes.files import numbers
from ipm_bayes.files.figures import FRACTION, PERCENT, Figure, Number, Unit, figure
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import quoted
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.measures import AS_A_FRACTION
from ipm_bayes.inputs.parsing.objections import Unusable, fault
from ipm_bayes.inputs.vocabulary import FRACTIONS, RATIOS

_MOST_PERCENT = 110  # a coverage can be published as a little over 100%
_LEAST_RATE = 0.01  # an incidence below this can only be per person-year
_LEAST_PERCENT = 0.01  # that a report would print


class Scales:
    def __init__(self, entries: Sequence[Entry], delimiter: str, is_ours: bool) -> None:
        self._delimiter, self._is_ours = delimiter, is_ours
        self._marks = numbers.decimal_marks(number.readings for number in _numbers(entries))
        self.remark = ""  # on how the first number such as 2,031 was settled
        self._signed: Counter[str] = Counter()
        settings = {entry.setting for entry in entries}
        self._has_percent = any(PERCENT in w.units for each in settings for w in each.everything)
        self._in_percent: set[tuple[object, str]] = set()  # rows and measures
        bare: dict[str, list[Number]] = defaultdict(list)
        for entry in entries:
            found, value = entry.quantity, (figure(entry.estimate) or Figure()).value
            # Rows for other ages are left out, but they show the unit too.
            if value is None or found.measure not in RATIOS or (found.objection and not found.ages):
                continue
            self._has_percent = self._has_percent or value.unit is PERCENT
            if not is_ours and (value.unit or (found.unit and not found.unit_is_from_title)):
                self._in_percent.add((entry.row, found.measure))
            if value.unit:
                self._signed[found.measure] += 1
            elif not found.unit or found.unit_is_from_title:
                bare[found.measure].append(value)
        self._mostly_signed = self._signed.total() >= sum(map(len, bare.values()))
        # By measure, the most decimals of any bare number, and of any that must be a percentage
        self._decimals = {name: max(map(_decimals, values)) for name, values in bare.items()}
        self._decimals_past_one = {
            name: max(past_one)
            for name, values in bare.items()
            if (past_one := [_decimals(v) for v in values if 1 < min(v.readings.values()) <= 100])
        }

    def value(self, number: Number, column: str, is_count: bool = False) -> float:
        """As it is shown, before its unit."""
        found, text, marks = number.readings, number.text, self._marks
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        # Between commas, a point is a decimal point unless the table shows otherwise.
        if not marks and self._delimiter == "," and "." in text and (self._is_ours or not is_count):
            return found["."]
        if not marks and is_count:
            self.remark = self.remark or f"{quoted(text)} was read as {max(found.values()):.0f}."
            return max(found.values())
        try:
            value = numbers.settle(found, marks, fraction=False)
        except ValueError as error:
            raise fault(f"{column} {quoted(text)} {error}") from None
        if not self.remark and (marks == {","} or "," in text):
            mark = "comma" if marks == {","} else "point"
            self.remark = (
                f"its other numbers have a decimal {mark}, so {quoted(text)} was read as {value:g}."
            )
        return value

    def unit(self, entry: Entry, number: Number, value: float, said: Messages) -> Unit | None:
        found = entry.quantity
        is_stated = found.unit and not (found.unit_is_from_title and self._is_ours)
        is_bare = not number.unit and (not found.unit or found.unit_is_from_title)
        if found.may_be_a_count and is_bare and entry.column.holds_whole_numbers:
            self._leave_out_count(entry, value)
        if number.unit or is_stated or found.measure not in RATIOS:
            return number.unit or found.unit
        if found.may_be_a_count and (value > _MOST_PERCENT or not number.decimals(value)):
            self._leave_out_count(entry, value)
        if self._is_ours:
            return self._our_unit(found.measure, found.unit, number, value, said)
        return self._published_unit(found.measure, number, value, said)

    def _leave_out_count(self, entry: Entry, value: float) -> None:
        """`HIV positive` may be a number of people, and small numbers pass for percentages."""
        if value > _MOST_PERCENT or (entry.row, entry.quantity.measure) in self._in_percent:
            raise Unusable("remark", "", AS_A_FRACTION)
        raise Unusable("warning", "", f"{AS_A_FRACTION}. If these are percentages, add (%)")

    def _our_unit(
        self, measure: str, titled: Unit | None, number: Number, value: float, said: Messages
    ) -> Unit | None:
        """A bare number is a fraction, unless a title and the other numbers both say otherwise."""
        if titled and titled is not FRACTION:
            if self._decimals_past_one and self._is_like_a_percentage(measure, number, value):
                return titled
            said.warnings.append(
                f"the title says that figures are {titled.name}, but {number.text} is read as a "
                "fraction. Put the unit in the heading 'estimate', or take it out of the title."
            )
        elif 0 < value <= 1 and (
            self._signed[measure] or (self._mostly_signed and value >= _LEAST_PERCENT)
        ):
            said.warnings.append(_unsigned(measure, number, 100 * value))
        return None

    def _published_unit(
        self, measure: str, number: Number, value: float, said: Messages
    ) -> Unit | None:
        """Nothing is a fraction by default here, since reports print 0.4 for 0.4%."""
        is_among_percentages = self._has_percent or self._decimals_past_one.keys() & set(FRACTIONS)
        if measure == "incidence":
            if value >= _LEAST_RATE:
                raise _no_unit(measure, number, "'(per 100)', '(per 1,000)'")
        elif value > 1 or (
            is_among_percentages and self._is_like_a_percentage(measure, number, value)
        ):
            if self._signed[measure] and value <= 1:
                said.warnings.append(_unsigned(measure, number, value))
            said.remarks.append(
                f"{measure} has no unit, and is read in per cent, as the figures show."
            )
            return PERCENT
        elif value > 0 and (measure in self._decimals_past_one or self._decimals[measure] < 3):
            if measure != "art_coverage" or measure in self._decimals_past_one:
                raise _no_unit(measure, number, "'(%)'")
        elif value > 0 and self._signed[measure]:
            said.warnings.append(_unsigned(measure, number, 100 * value))
        return None

    def _is_like_a_percentage(self, measure: str, number: Number, value: float) -> bool:
        """A fraction would have more decimals than the percentages beside it."""
        return value > 1 or _decimals(number) <= max(1, self._decimals_past_one.get(measure, 0))


def _unsigned(measure: str, number: Number, read_as: float) -> str:
    as_fraction = 100 * min(number.readings.values())
    return (
        f"{measure} {number.text} has no % sign, but other cells do. It is read as {read_as:g}%. "
        f"Write {number.text}% or {as_fraction:g}%, whichever is meant."
    )


def _no_unit(measure: str, number: Number, units: str) -> Unusable:
    return fault(
        f"{measure} {number.text} has no unit, and could be meant in more than one. Add {units} or "
        "'(fraction)' to its heading or label."
    )


def _decimals(number: Number) -> int:
    return number.decimals(min(number.readings.values()))


def _numbers(entries: Sequence[Entry]) -> Iterator[Number]:
    """Only text shows a decimal mark."""
    cells = {entry.estimate for entry in entries if isinstance(entry.estimate, str)}
    cells.update(c.cell for e in entries for c in e.companions.values() if isinstance(c.cell, str))
    for cell in cells:
        yield from (figure(cell) or Figure()).numbers()

"""What one table shows of its decimal mark, and of the units that it leaves unsaid."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ipm_bayes.files import numbers
from ipm_bayes.files.figures import FRACTION, PEOPLE, PERCENT, Figure, Number, Unit, figure
from ipm_bayes.files.words import quoted
from ipm_bayes.inputs.parsing.entries import Entry
from ipm_bayes.inputs.parsing.measures import A_DISTRIBUTION, AS_A_FRACTION
from ipm_bayes.inputs.parsing.objections import Unusable, fault, option
from ipm_bayes.inputs.parsing.stated import Stated
from ipm_bayes.inputs.vocabulary import COUNTS, FRACTIONS

_MOST_PERCENT = 110  # a coverage can be published as a little over 100%
_MOST_DECIMALS = 2  # of a percentage in a report
_UNITS = {
    "incidence": ("per 100", "per 1,000", "as fractions"),
    **dict.fromkeys(COUNTS, ("in thousands", "in people")),
}


class Scales:
    def __init__(self, entries: Sequence[Entry], delimiter: str, stated: Stated) -> None:
        self._delimiter, self._stated = delimiter, stated
        self._marks = numbers.decimal_marks(number.readings for number in _numbers(entries))
        self.remark = ""  # on how the first number such as 2,031 was settled
        self._signed: set[str] = set()  # the measures that some cell gives with a % sign
        bare = defaultdict(list)
        for entry in entries:
            cell, measure = figure(entry.estimate) or Figure(), entry.facts.measure
            if cell.value and measure in FRACTIONS and not entry.objection:
                if cell.value.unit:
                    self._signed.add(measure)
                elif not cell.aside:
                    bare[measure] += filter(None, (cell.value, cell.upper))
        # By measure, the most decimals of the bare numbers up to 1, and of those above it
        self._small, self._large = (
            {
                measure: max(decimals)
                for measure, found in bare.items()
                if (decimals := [_decimals(n) for n in found if least < _lowest(n) <= most])
            }
            for least, most in ((0, 1), (1, _MOST_PERCENT))
        )

    def value(self, entry: Entry, number: Number, column: str, is_count: bool = False) -> float:
        """As it is shown, before its unit."""
        found, text, marks = number.readings, number.text, self._marks
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        # Between commas, a point is a decimal point unless the table shows otherwise.
        is_decimal = (
            self._delimiter == "," and "." in text and (entry.setting.names or not is_count)
        )
        if not marks and is_decimal:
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

    def unit(self, entry: Entry, number: Number, value: float) -> tuple[Unit | None, str]:
        """The unit of an estimate, and where it came from."""
        facts, measure = entry.facts, entry.facts.measure
        unit, origin, given = facts.unit, facts.unit_from, self._stated.unit_of(measure)
        if number.unit or measure == "years_active":
            return number.unit, "cell"
        is_a_part = value <= 100 and any(PERCENT in title.units for title in entry.setting.titles)
        if unit is PEOPLE and origin == "default" and is_a_part and measure == "population":
            raise Unusable("foreign", "", A_DISTRIBUTION)
        is_a_count = value > _MOST_PERCENT or (entry.column.holds_whole_numbers and not unit)
        if facts.what.may_be_a_count and is_a_count:
            raise Unusable("foreign", "", AS_A_FRACTION)
        if unit is None and not origin and measure in self._large:
            unit, origin = PERCENT, "arithmetic"
        doubt = self._doubt(measure, unit, origin, number, value)
        if doubt and given and origin != "option":
            unit, origin = given, "option"
            doubt = self._doubt(measure, unit, origin, number, value)
        if not doubt:
            return unit, origin
        cure = "Write each cell with its unit"
        if not (given and self._stated.is_its_own) and not (
            unit is PERCENT and measure in self._large
        ):
            units = _UNITS.get(measure, ("in percent", "as fractions"))
            words = measure.replace("_", " ")
            cures = (
                option("unit", f"{words} {each}")
                for each in units
                if value <= 1 or "fractions" not in each
            )
            cure = f"State it, with {' or '.join(cures)}"
        raise Unusable("doubt", "", f"the unit of {measure} is in doubt, as {doubt}. {cure}")

    def _doubt(
        self, measure: str, unit: Unit | None, origin: str, number: Number, value: float
    ) -> str:
        if unit is None:
            return f"the table says {origin}" if origin else "nothing states it"
        if measure in COUNTS:
            return ""
        is_fine = value <= 1 and _decimals(number) > max(
            _MOST_DECIMALS, self._large.get(measure, 0)
        )
        if unit is PERCENT and measure in self._large:
            return "some figures look like fractions, and others like percentages" * is_fine
        if unit is FRACTION and 1 < value <= _MOST_PERCENT:
            return "a fraction cannot be above 1"
        if (
            (origin == "option" and self._stated.is_its_own)
            or not 0 < value <= 1
            or measure == "incidence"
        ):
            return ""
        if unit is PERCENT and (self._small[measure] > _MOST_DECIMALS or measure == "art_coverage"):
            return "its figures are said to be in per cent, but look like fractions"
        is_mixed = unit is FRACTION and measure in self._signed and origin in ("default", "note")
        return "some of its cells have a % sign, and this has none" * (is_mixed and not is_fine)


def _lowest(number: Number) -> float:
    return min(number.readings.values())


def _decimals(number: Number) -> int:
    return number.decimals(_lowest(number))


def _numbers(entries: Sequence[Entry]) -> Iterator[Number]:
    """Only text shows a decimal mark."""
    cells = {entry.estimate for entry in entries if isinstance(entry.estimate, str)}
    cells.update(c.cell for e in entries for c in e.companions.values() if isinstance(c.cell, str))
    for cell in cells:
        yield from (figure(cell) or Figure()).numbers()

"""Finding a table of known columns among titles, blank rows, footnotes and other sheets."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ipm_bayes.errors import InputError
from ipm_bayes.files.columns import Column, Header
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.numbers import looks_like_number
from ipm_bayes.files.opening import Limits, require_few_rows
from ipm_bayes.files.sheets import DELIMITERS, Sheet
from ipm_bayes.files.words import listed, quoted, tidy

_FOOTNOTE_WORD = r"(notes?|notas?|sources?|fontes?|n\.?b\.?|obs)"
_SURE_FOOTNOTE = re.compile(rf"(?i)\s*([#*†‡]+ |{_FOOTNOTE_WORD}\s*:)").match
_LIKELY_FOOTNOTE = re.compile(rf"(?i)[#*†‡(\[]|//|{_FOOTNOTE_WORD}\b").match
_SPLIT_NUMBER = re.compile(r"\d{1,3},\d+(\.\d+)?%?").fullmatch
_FIGURE = re.compile(r"\s*[-+.,]?\d[\d\W]*([eE][-+]?\d+)?$").match


class RowJudge:
    """Judges the rows below one header. Rows are at least as wide as the header."""

    def __init__(self, header: Header, columns: Sequence[Column], delimiter: str) -> None:
        self.header, self.delimiter = header, delimiter
        self.width = len(header.headings)
        position = {c: header.positions[c.name] for c in columns if c.name in header.positions}
        self.required = [at for column, at in position.items() if column.required]
        self.sufficient = [at for column, at in position.items() if column.suffices]
        self.figures = [at for c, at in position.items() if c.kind not in ("text", "keyword")]
        self._widths: set[int] = set()
        self._suspects: list[tuple[int, int, str]] = []

    def has_figure(self, cells: Sequence[object]) -> bool:
        """A quick test that settles most rows."""
        for at in self.figures:
            cell = cells[at]
            if _FIGURE(cell) if isinstance(cell, str) else cell is not None:
                return not self._starts_as_footnote(cells)
        return False

    def _starts_as_footnote(self, cells: Sequence[object]) -> bool:
        # A first column of sources or comments may well say `Source: census` on a row of data.
        return 0 in self.required and isinstance(cells[0], str) and bool(_SURE_FOOTNOTE(cells[0]))

    def is_footnote(self, cells: Sequence[object], after_gap: bool) -> bool:
        texts = [tidy(cell) for cell in cells]
        positions = self.header.positions.values()
        is_header = all(texts[at].lower() == self.header.headings[at].lower() for at in positions)
        is_rule = not any(letter.isalnum() for at in positions for letter in texts[at])
        if is_header or is_rule or self._starts_as_footnote(cells):
            return True
        if any(looks_like_number(cells[at]) for at in self.figures):
            return False
        first, *others = (text for text in texts if text)
        words = len(first.split())
        is_marked, is_prose = bool(_LIKELY_FOOTNOTE(first)), after_gap and words > 4
        # A figure that is mistyped must be reported, not skipped.
        if any(len(texts[at]) < 20 and re.search(r"\d", texts[at]) for at in self.figures):
            return (not others and words > 2) or is_prose
        if any(texts[at] for at in self.sufficient):
            return not others and (is_marked or is_prose)
        if 0 not in self.required and all(texts[at] for at in self.required):
            return False
        return is_marked or (not others and words > 1) or is_prose

    def misshapen(self, cells: Sequence[object]) -> str | None:
        """The cause and cure, if this line of text did not split as its writer meant."""
        if not self.delimiter:
            return None
        texts: Sequence[str] = cells  # type: ignore[assignment]
        line = self.delimiter.join(texts)
        if "\n" in line or "\r" in line:
            later = (part for text in texts for part in text.splitlines()[1:])
            if any(self._is_record(part, self.delimiter) for part in later):
                return "a quotation mark swallows the rows below. Close it or remove it."
        if any(map(tidy, texts[self.width :])) and not self.is_footnote(texts, after_gap=True):
            return self._too_long(texts)
        if not self.has_figure(cells) and not self._starts_as_footnote(cells):
            others = (other for other in DELIMITERS if other != self.delimiter)
            if any(self._is_record(line.strip(self.delimiter), other) for other in others):
                return (
                    f"{quoted(line)} is not split into cells as the headings are. "
                    f"Separate its cells with {self.delimiter!r}."
                )
        return None

    def watch_width(self, number: int, cells: Sequence[object]) -> None:
        """Remember a row of data that is too long, if only by empty cells, and may hold `1,234`."""
        pairs = (f"{cells[at]},{cells[at + 1]}" for at in self.figures)
        if self.delimiter == "," and len(cells) > self.width and any(map(_SPLIT_NUMBER, pairs)):
            self._suspects.append((number, len(cells), self._too_long(cells)))
        else:
            self._widths.add(len(cells))

    def split_numbers(self) -> list[tuple[int, str]]:
        """Some programs end every row with a comma. A split number lengthens only its own row."""
        return [(number, why) for number, width, why in self._suspects if self._widths != {width}]

    def _too_long(self, cells: Sequence[object]) -> str:
        return (
            f"{quoted(self.delimiter.join(map(str, cells)))} has {len(cells)} cells under "
            f"{self.width} headings. Put quotation marks round any number or text that holds "
            f"{self.delimiter!r}."
        )

    def _is_record(self, line: str, delimiter: str) -> bool:
        parts = line.split(delimiter)
        return len(parts) >= max(len(self.required), 2) and any(
            at < len(parts) and looks_like_number(parts[at]) for at in self.figures
        )


_ROWS_ABOVE_HEADER = 200

Row = tuple[int, Sequence[object]]


@dataclass
class Body:
    """The raw cells of the wanted columns."""

    name: str
    header: Header
    cells: dict[str, list[object]]
    rows: list[object]  # each row's number or label
    delimiter: str
    messages: Messages
    whole_rows: list[Sequence[object]] = field(default_factory=list)  # if they were asked for
    titles: list[str] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)


@dataclass
class _Candidate:
    sheet: Sheet
    header: Header
    row: int
    below: Iterator[Row]
    above: list[Row]

    @property
    def merit(self) -> tuple[bool, int]:
        return self.header.is_complete, len(self.header.positions)


def has_header(sheet: Sheet, columns: Sequence[Column]) -> bool:
    found = _find_header(sheet, columns)
    return found is not None and found.header.is_complete


def find_table(
    sheets: list[Sheet],
    columns: Sequence[Column],
    name: str,
    limits: Limits,
    every_column: bool = False,
) -> Body:
    found = [candidate for sheet in sheets if (candidate := _find_header(sheet, columns))]
    if not found:
        raise InputError(f"{name} is empty. Give a file that holds the table.")
    best = max(found, key=lambda candidate: candidate.merit)
    if not best.header.positions:
        needed = listed((f"'{column.name}'" for column in columns if column.required), most=20)
        raise InputError(
            f"{name} has no row of headings that names {needed or 'a known column'}. Add one, "
            "with its cells separated by commas, semicolons or tabs if this is a text file."
        )
    if faults := best.header.faults(f"{best.sheet.name}, row {best.row}"):
        raise InputError(*faults)
    if best.sheet.delimiter:
        return _read_body(best, columns, limits, every_column)
    complete = [candidate for candidate in found if candidate.header.is_complete]
    visible = [candidate for candidate in complete if not candidate.sheet.hidden] or complete
    tables = [
        (candidate, _read_body(candidate, columns, limits, every_column)) for candidate in visible
    ]
    tables = [table for table in tables if table[1].rows] or tables[:1]
    if len(tables) > 1:
        titles = [candidate.sheet.title for candidate, _ in tables]
        raise InputError(
            f"{name} has such a table on the sheets {listed(map(quoted, titles))}. "
            f"Name each sheet that you want, as in '{name}#{titles[0]}'."
        )
    chosen, body = tables[0]
    body.messages.faults += chosen.header.faults(f"{body.name}, row {chosen.row}")
    body.messages.warnings += [
        f"{other.sheet.name} was not read: it is hidden, or lacks a required heading."
        for other in found
        if other is not chosen
        and (other.header.is_complete or len(other.header.positions) >= 3)
        and not any(other is read for read in visible)
    ]
    return body


def _find_header(sheet: Sheet, columns: Sequence[Column]) -> _Candidate | None:
    rows = (row for row in enumerate(sheet.rows, start=1) if _holds_anything(row[1]))
    best, above = None, list[Row]()
    for number, cells in islice(rows, _ROWS_ABOVE_HEADER):
        candidate = _Candidate(sheet, Header(cells[:20_000], columns), number, rows, above)
        if candidate.header.is_complete:
            return candidate
        if best is None or candidate.merit > best.merit:
            best = candidate
        above.append((number, cells))
    return best


def _holds_anything(cells: Sequence[object]) -> bool:
    return any(cell is not None and cell != "" for cell in cells)


def _as_one_line(cells: Sequence[object]) -> str:
    return " ".join(filter(None, map(tidy, cells)))


def _read_body(
    found: _Candidate, columns: Sequence[Column], limits: Limits, every_column: bool
) -> Body:
    sheet, header, messages = found.sheet, found.header, found.sheet.messages
    cells_of: dict[str, list[object]] = {name: [] for name in header.positions}
    body = Body(sheet.name, header, cells_of, [], sheet.delimiter, messages)
    judge = RowJudge(header, columns, sheet.delimiter)
    targets = [(body.cells[name].append, at) for name, at in header.positions.items()]
    shared: dict[str, str] = {}  # one copy of each text, however often it repeats
    skipped, previous = list[int](), found.row
    for count, (number, cells) in enumerate(found.below, start=1):
        require_few_rows(sheet.name, count, limits)
        after_gap, previous = number > previous + 1 or skipped[-1:] == [previous], number
        if len(cells) < judge.width:
            cells = [*cells, *[""] * (judge.width - len(cells))]
        if fault := judge.misshapen(cells):
            messages.faults.append(f"{sheet.name}, row {number}: {fault}")
        elif judge.has_figure(cells) or not judge.is_footnote(cells, after_gap):
            body.rows.append(number)
            judge.watch_width(number, cells)
            if every_column:
                body.whole_rows.append(cells[: judge.width])
            for append, at in targets:
                cell = cells[at]
                append(shared.setdefault(cell, cell) if isinstance(cell, str) else cell)
        elif any(map(tidy, cells)):
            skipped.append(number)
            body.footnotes.append(_as_one_line(cells))
    body.titles = [_as_one_line(cells) for _, cells in found.above]
    messages.faults += [f"{sheet.name}, row {row}: {why}" for row, why in judge.split_numbers()]
    if skipped:
        rows = f"row{'s' * (len(skipped) > 1)} {listed(skipped)}"
        messages.remarks.append(f"{sheet.name}: skipped {rows}, as notes or headings.")
    messages.faults += [
        f"{sheet.name}, row {number}: this looks like data, but is above the headings in row "
        f"{found.row}. Move it below them, or remove it."
        for number, cells in found.above
        if _is_like_the_data(cells, body, judge)
    ]
    return body


def _is_like_the_data(cells: Sequence[object], body: Body, judge: RowJudge) -> bool:
    """Sorting a sheet can move its headings down among the rows."""
    cells = [*cells, *[""] * judge.width]
    repeats = sum(
        bool(tidy(cells[at])) and cells[at] in body.cells[name]
        for name, at in body.header.positions.items()
        if at not in judge.figures
    )
    return repeats > 0 and judge.has_figure(cells)

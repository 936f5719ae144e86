"""Finding tables with all of their columns, titles and sections, whatever their headings are."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice, pairwise, tee, zip_longest
from typing import NamedTuple

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.columns import Column, Header
from ipm_bayes.files.figures import figure, has_figure
from ipm_bayes.files.layout import Body, find_table, has_header
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.opening import Limits, require_few_rows, user_path
from ipm_bayes.files.sheets import Sheet, open_sheets
from ipm_bayes.files.tables import Source, frame_body
from ipm_bayes.files.words import plain, quoted, tidy, with_hyphens


def headings_by_column(rows: list[list[str]], width: int) -> list[list[str]]:
    """Each column's headings, the lowest first."""
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    for level in reversed(range(len(padded) - 1)):
        padded[level] = _spread(padded[level], padded[level + 1])
    return [[row[at] for row in reversed(padded) if row[at]] for at in range(width)]


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    starts = [at for at in range(1, len(upper)) if upper[at] and lower[at]]
    spread = list(upper)
    spans = _repeats(lower, starts[0]) if starts else []
    texts = [set(upper[span]) - {""} for span in spans]
    # Where the lower headings repeat, each repeat is one span, wherever its heading is put in it.
    if spans and all(len(found) == 1 for found in texts):
        for span, (text,) in zip(spans, texts, strict=True):
            spread[span] = [text] * (span.stop - span.start)
        starts = [at for at in starts if not spans[0].start <= at < spans[-1].stop]
    for start in starts:
        for at in range(start + 1, len(upper)):
            if spread[at] or not lower[at]:
                break
            spread[at] = upper[start]
    return spread


def _repeats(lower: list[str], latest: int) -> list[slice]:
    """The runs of a pattern such as `%, n, %, n` that begins no later than a column."""
    first = next(
        (at for at in range(1, latest + 1) if lower[at] and lower[at] in lower[at + 1 :]), 0
    )
    if not first:
        return []
    starts = [at for at in range(first, len(lower)) if lower[at] == lower[first]]
    pattern = set(lower[first : starts[-1]])
    end = next((at for at in range(starts[-1], len(lower)) if lower[at] not in pattern), len(lower))
    return [slice(*ends) for ends in zip(starts, [*starts[1:], end], strict=True)]


_MOST_HEADING_ROWS = 3
_MOST_COLUMNS = 2_500
_FOOTNOTE = re.compile(
    r"(?i)[*†‡#¹²³]|\( ?\)|[1-9a-e] \w+ \w+"
    r"|(notes?|notas?|sources?|fontes?|n\.?b\.?|na|ci|ic) ?[:=]"
).match
_CAPTION = re.compile(r"(?i)(table|tableau|tabela|quadro)\b|.*:$").match
_MOST_WORDS_OF_A_STUB = 3  # more, above another row of headings, are a title with a comma in it
_YEAR = re.compile(r"(19[7-9]|20[0-5])\d([-/]\d{2,4})?\W?").fullmatch
_BAND = re.compile(
    r"(\d?[05]|0?1|18) ?(-|a|ate|to) ?\d?[49]( ?[a-z]+)?|(<|[>≥]=?) ?(1|\d{0,2}[05])|\d+ ?\+"
).fullmatch
_SHORTEST_RUN = 5  # of single years of age


class Line(NamedTuple):
    """A text that stands alone: a title, a section, or the label of a row that was left empty."""

    text: str
    after_gap: bool


@dataclass
class Grid:
    name: str  # the file and sheet, for messages
    titles: list[str] = field(default_factory=list)  # the lines above the headings
    headings: list[list[str]] = field(default_factory=list)  # by row, then by column
    rows: list[tuple[object, Sequence[object]]] = field(default_factory=list)  # with their numbers
    sections: dict[int, list[Line]] = field(default_factory=dict)  # above a row of `rows`
    delimiter: str = ""
    footnotes: list[str] = field(default_factory=list)
    header: Header | None = None  # where the table has the columns that were asked for


def _is_data(cell: object) -> bool:
    """A footnote with a comma in it may end in a year."""
    return has_figure(cell) and not _YEAR(tidy(cell)) and not _BAND(tidy(cell))


def _ages(texts: list[str]) -> set[int]:
    """The columns that hold a band of ages, or a single year in a run of them."""
    found = {at for at, text in enumerate(texts) if _BAND(with_hyphens(plain(text)))}
    whole = [(at, int(text)) for at, text in enumerate(texts) if re.fullmatch(r"\d\d?|100", text)]
    for _, pairs in groupby(whole, key=lambda pair: pair[1] - pair[0]):
        run = [at for at, _ in pairs]
        found.update(run if len(run) >= _SHORTEST_RUN else ())
    return found


def _spans(upper: list[str], lower: list[str]) -> bool:
    """Whether two rows are one set of headings, even with a blank row between them."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    has_two_stubs = all(pairs[0]) and upper[0] != lower[0]
    covers = any(below and not above for above, below in pairs[1:])
    return covers and sum(map(bool, upper)) > 1 and not has_two_stubs


class Walk:
    """Goes down a sheet, and sorts its lines into titles, headings, sections and figures."""

    def __init__(self, sheet: Sheet, is_known: Callable[[str], bool], messages: Messages) -> None:
        self.sheet, self.is_known, self.messages = sheet, is_known, messages
        self.found: list[Grid] = []
        self.lines: list[Line] = []  # that wait to be titles or sections
        self._begin()

    def _begin(self) -> None:
        titles = [self.sheet.title] if self.is_known(self.sheet.title) else []
        self.grid = Grid(self.sheet.name, titles, delimiter=self.sheet.delimiter)
        self.found.append(self.grid)
        self.figure_columns: set[int] = set()
        self.narrowest = _MOST_COLUMNS

    def grids(self, limits: Limits) -> Iterator[Grid]:
        previous, after_gap = 0, False
        for count, (number, cells, texts) in enumerate(self._filled_rows(), start=1):
            require_few_rows(self.sheet.name, count, limits)
            previous, after_gap = number, after_gap or number > previous + 1
            first, *others = filled = [at for at, text in enumerate(texts) if text]
            is_footnote = bool(_FOOTNOTE(texts[first]))
            if self._is_definition(texts, filled, after_gap):
                self.grid.footnotes.append(" ".join(filter(None, texts)))
                continue
            if self._is_heading(cells, texts, filled, after_gap):
                self._add_heading(texts, filled, after_gap)
            elif not others and not (first in self.figure_columns and has_figure(cells[first])):
                if is_footnote:
                    self.grid.footnotes.append(texts[first])
                    continue
                self.lines.append(Line(texts[first], after_gap))
            elif is_footnote and not any(_is_data(cells[at]) for at in others):
                self.grid.footnotes.append(" ".join(filter(None, texts)))
            else:
                self._add_row(number, cells, filled, after_gap)
            after_gap = False
        self.grid.footnotes += [line.text for line in self.lines]
        # Headings that no figure follows were only lines below the table before them.
        for above, grid in reversed(list(pairwise(self.found))):
            if not grid.rows:
                titles = [text for text in grid.titles if text != self.sheet.title]
                above.footnotes += titles + [" ".join(filter(None, row)) for row in grid.headings]
                above.footnotes += grid.footnotes
        return (grid for grid in self.found if grid.rows)

    def _is_definition(self, texts: list[str], filled: list[int], after_gap: bool) -> bool:
        """A term and a sentence on it, below a table."""
        if not self.grid.rows or len(filled) < 2 or any(figure(texts[at]) for at in filled):
            return False
        term, meaning = texts[filled[0]], texts[filled[1]]
        is_a_heading = any(
            row[at] == term
            for row in self.grid.headings
            for at in self.figure_columns
            if at < len(row)
        )
        is_beside_figures = (
            after_gap and self.figure_columns.isdisjoint(filled) and len(filled) == 2
        )
        is_sentence = len(meaning.split()) > _MOST_WORDS_OF_A_STUB
        return is_sentence and (is_a_heading or (is_beside_figures and not self.is_known(term)))

    def _end(self, after_gap: bool) -> None:
        """Of the lines between two tables, the second takes its caption or the last paragraph."""
        starts = [at for at, line in enumerate(self.lines) if line.after_gap]
        captions = [at for at, line in enumerate(self.lines) if _CAPTION(line.text)]
        if captions:
            starts = [at for at in starts if at <= captions[0]] or captions[:1]
        if not self.grid.rows:
            starts = starts[:1]
        start = starts[-1] if starts else len(self.lines) * after_gap
        self.grid.footnotes += [line.text for line in self.lines[:start]]
        self.lines = self.lines[start:]
        self._begin()

    def _filled_rows(self) -> Iterator[tuple[int, Sequence[object], list[str]]]:
        for number, cells in enumerate(self.sheet.rows, start=1):
            holds_anything = any(cell is not None and cell != "" for cell in cells)
            if holds_anything and any(texts := [tidy(cell) for cell in cells]):
                if any(texts[_MOST_COLUMNS:]):
                    raise InputError(
                        f"{self.sheet.name}, row {number}: it has more than the limit of "
                        f"{_MOST_COLUMNS:,} columns. Check that it is the right file."
                    )
                yield number, cells[:_MOST_COLUMNS], texts[:_MOST_COLUMNS]

    def _is_heading(
        self, cells: Sequence[object], texts: list[str], filled: list[int], after_gap: bool
    ) -> bool:
        grid = self.grid
        figures = [at for at in filled[filled[0] == 0 :] if figure(cells[at]) is not None]
        if figures:
            ages = _ages(texts)
            if not all(at in ages or _YEAR(with_hyphens(texts[at])) for at in figures):
                return False
            if texts in grid.headings or len(ages) > 2:
                return True
            # Figures can look like years, which so head only a table that has not begun.
            is_spanned = not grid.headings or (
                len(figures) > 1 and all(sum(map(bool, row)) == 1 for row in grid.headings)
            )
            return (
                not grid.rows
                and (is_spanned or filled[0] > 0)
                and not _CAPTION(texts[filled[0]])
                and (len(figures) > 1 or self.is_known(texts[filled[0]]))
            )
        if _FOOTNOTE(texts[filled[0]]) and len(texts[filled[0]]) > 1:
            return False
        if grid.rows:
            starts_anew = after_gap and self.is_known(texts[filled[0]])
            first_figure = 1 if starts_anew else min(self.figure_columns, default=1)
            over_figures = [at for at in filled if at >= first_figure]
            return len(filled) > 1 and any(self.is_known(texts[at]) for at in over_figures)
        return len(filled) > 1 or (filled[0] > 0 and not grid.headings)

    def _add_heading(self, texts: list[str], filled: list[int], after_gap: bool) -> None:
        gaps = [line.after_gap for line in self.lines] + [after_gap]
        above = self.grid.headings[-1] if self.grid.headings else []
        is_prose = (
            above[:1] != texts[:1] and len("".join(above[:1]).split()) > _MOST_WORDS_OF_A_STUB
        )
        has_ended = bool(self.grid.rows) or (
            bool(above and self.lines) and any(gaps) and not is_prose
        )
        if has_ended:
            self._end(after_gap)
        grid = self.grid
        after_gap = after_gap and not (above and _spans(above, texts))
        if is_prose or after_gap or self.lines or len(grid.headings) == _MOST_HEADING_ROWS:
            grid.titles += [" ".join(filter(None, row)) for row in grid.headings]
            grid.headings = []
        grid.titles += [line.text for line in self.lines]
        self.lines = []
        if _CAPTION(texts[filled[0]]):
            grid.titles.append(" ".join(filter(None, texts)))
        else:
            grid.headings.append(texts)

    def _add_row(
        self, number: int, cells: Sequence[object], filled: list[int], after_gap: bool
    ) -> None:
        figures = [at for at in filled[1:] if figure(cells[at]) is not None]
        after_gap = after_gap or any(line.after_gap for line in self.lines)
        # A list of labels and figures may stand below a wider table, with no headings of its own.
        if (
            self.grid.rows
            and self.grid.headings
            and after_gap
            and len(filled) == 2 < self.narrowest
        ):
            self._end(after_gap)
        grid = self.grid
        if not grid.rows:
            self._settle_headings(filled[0])
        if (
            grid.headings
            and filled[-1] >= max(map(len, grid.headings))
            and grid.delimiter
            and figures[-1:] == filled[-1:]
        ):
            self.messages.faults.append(
                f"{grid.name}, row {number}: {quoted(grid.delimiter.join(map(str, cells)))} has "
                f"more cells than the table has headings. Put quotation marks round any number or "
                f"text that holds {grid.delimiter!r}."
            )
            return
        if self.lines:
            grid.sections[len(grid.rows)], self.lines = self.lines, []
        grid.rows.append((number, cells))
        self.figure_columns.update(figures)
        self.narrowest = min(self.narrowest, len(filled))

    def _settle_headings(self, margin: int) -> None:
        grid = self.grid
        # A lone text in the first column of the table is a title, and spans nothing.
        while grid.headings and not any(grid.headings[0][margin + 1 :]):
            grid.titles.append(" ".join(filter(None, grid.headings.pop(0))))
        if not grid.headings:
            sections = [line for line in self.lines[-1:] if self.is_known(line.text)]
            grid.titles += [line.text for line in self.lines if line not in sections]
            self.lines = sections
        # A table that goes on under the same headings, as on a new page, keeps its title.
        earlier = [other for other in self.found[-2:-1] if other.headings == grid.headings]
        if earlier and grid.headings and all(map(self.is_known, grid.titles)):
            grid.titles = earlier[0].titles + grid.titles


_ROWS_TO_CHOOSE_BY = 200
_OTHER_DELIMITER = re.compile(r"[;\t|](?![^(\[]*[)\]])").search


@dataclass
class Grids:
    """What one source holds."""

    name: str
    grids: list[Grid]
    messages: Messages
    refusal: InputError | None = None  # why it is not a table of the columns that were asked for

    @property
    def lacks_one_column(self) -> bool:
        faults = self.refusal.faults if self.refusal else ()
        return len(faults) == 1 and "no column is headed" in faults[0]


def read_grids(
    source: Source,
    columns: Sequence[Column],
    is_known: Callable[[str], bool],
    name: str,
    limits: Limits,
    also: Collection[str] = (),
) -> Grids:
    """The one table that has the `columns`, or else every table that the source holds.

    `is_known` says whether a text means something to the caller, and so may be a heading. The
    sheets that are named in `also` are read even beside a table that has the `columns`.
    """
    if isinstance(source, pd.DataFrame):
        try:
            return _whole(frame_body(source, columns, name, limits, every_column=True))
        except InputError as refusal:
            require_few_rows(name, len(source), limits)
            return Grids(name, [_frame_grid(source, name)], Messages(), refusal)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table must be a path or a DataFrame, not {type(source).__name__}.")
    path = user_path(source)
    with open_sheets(path, limits) as sheets:
        sheets, tried = _twice(sheets)
        are_headed = [has_header(sheet, columns) for sheet in tried]
        del tried  # or every row would be kept for it
        if any(are_headed):
            others = [at for at, sheet in enumerate(sheets) if sheet.title and not are_headed[at]]
            spare = []
            for at in others:
                (sheets[at],), copies = _twice([sheets[at]])
                spare += copies
            searched = [s for at, s in enumerate(sheets) if at not in others or s.title not in also]
            found = _whole(find_table(searched, columns, str(path), limits, every_column=True))
            for sheet in spare:
                if sheet.title in also:
                    found.grids += Walk(sheet, is_known, found.messages).grids(limits)
                elif not sheet.hidden and any(map(has_figure, _first_cells(sheet))):
                    found.messages.remarks.append(
                        f"{sheet.name} was not read. To join it, name it as '{path}#{sheet.title}'."
                    )
            return found
        sheets, tried = _twice(sheets)
        found = Grids(str(path), [], Messages())
        try:
            find_table(tried, columns, str(path), limits)
        except InputError as refusal:
            found.refusal = refusal
        del tried
        if sheets and sheets[0].delimiter:
            sheets = [_best_split(sheets)]
            found.messages = sheets[0].messages
        for sheet in sheets:
            if not sheet.hidden or len(sheets) == 1:
                found.grids += Walk(sheet, is_known, found.messages).grids(limits)
        return found


def _twice(sheets: list[Sheet]) -> tuple[list[Sheet], list[Sheet]]:
    pairs = [[replace(sheet, rows=rows) for rows in tee(sheet.rows)] for sheet in sheets]
    return [first for first, _ in pairs], [second for _, second in pairs]


def _whole(body: Body) -> Grids:
    header = body.header
    if not body.rows and not body.messages.faults:
        raise InputError(f"{body.name} has headings but no rows. Add the rows below them.")
    rows = list(zip(body.rows, body.whole_rows, strict=True))
    grid = Grid(
        body.name, body.titles, [header.headings], rows, {}, body.delimiter, body.footnotes, header
    )
    return Grids(body.name, [grid], body.messages)


def _frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    labels = list(frame.index)
    if not pd.api.types.is_integer_dtype(frame.index):
        levels = [level if level not in frame.columns else None for level in frame.index.names]
        frame = frame.rename_axis([level or f"Unnamed: {at}" for at, level in enumerate(levels)])
        frame = frame.reset_index(allow_duplicates=True)
    headings = [
        [re.sub(r"^Unnamed: \d.*|(?<=\D)\.[1-9]$", "", tidy(text)) for text in level]
        for level in map(frame.columns.get_level_values, range(frame.columns.nlevels))
    ]
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    grid = Grid(name, headings=headings, delimiter=",")
    for label, row in zip(labels, cells, strict=True):
        texts = [tidy(cell) for cell in row]
        if len(row) > 1 and texts[0] and not any(texts[1:]):
            grid.sections.setdefault(len(grid.rows), []).append(Line(texts[0], after_gap=False))
        elif any(texts):
            grid.rows.append(
                (label, [str(c) if isinstance(c, list | dict | set) else c for c in row])
            )
    grid.footnotes = [line.text for line in grid.sections.pop(len(grid.rows), [])]
    return grid


def _first_cells(sheet: Sheet) -> list[object]:
    return [cell for row in islice(sheet.rows, _ROWS_TO_CHOOSE_BY) for cell in row[:200]]


def _best_split(sheets: list[Sheet]) -> Sheet:
    """The delimiter that gives the most figures, and leaves the fewest other delimiters."""

    def merit(sheet: Sheet) -> int:
        cells = _first_cells(sheet)
        return sum(has_figure(cell) - 2 * bool(_OTHER_DELIMITER(str(cell))) for cell in cells)

    sheets, tried = _twice(sheets)
    merits = [merit(sheet) for sheet in tried]
    return sheets[merits.index(max(merits))]

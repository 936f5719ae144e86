"""Tables with all of their columns, titles and sections, whatever their headings are."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, tee

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.columns import Column, Header
from ipm_bayes.files.figures import figure, has_figure
from ipm_bayes.files.layout import Body, find_table, has_header
from ipm_bayes.files.limits import Limits, require_few_rows
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.paths import user_path
from ipm_bayes.files.sheets import Sheet, open_sheets
from ipm_bayes.files.tables import Source, frame_body
from ipm_bayes.files.words import quoted, tidy

_MOST_HEADING_ROWS = 3
_MOST_COLUMNS = 2_500
_ROWS_TO_CHOOSE_BY = 200
_FOOTNOTE = re.compile(
    r"(?i)[*†‡#¹²³]|\( ?\)|[1-9a-e] \w+ \w+|(notes?|notas?|sources?|fontes?|n\.?b\.?|na|ci|ic) ?[:=]"
).match
_CAPTION = re.compile(r"(?i)(table|tableau|tabela|quadro)\b|.*:$").match
_MOST_WORDS_OF_A_STUB = 3  # more, above another row of headings, are a title with a comma in it
_YEAR_OR_AGES = re.compile(
    r"(19[7-9]|20[0-5])\d([-–/]\d{2,4})?|[1-6][05] ?[-–] ?[1-9][49]"
).fullmatch
_OTHER_DELIMITER = re.compile(r"[;\t|](?![^(\[]*[)\]])").search

Line = tuple[object, Sequence[object]]  # a row's number or label, and its cells


@dataclass
class Grid:
    name: str  # the file and sheet, for messages
    titles: list[str] = field(default_factory=list)  # the lines above the headings
    headings: list[list[str]] = field(default_factory=list)  # by row, then by column
    rows: list[Line] = field(default_factory=list)
    sections: dict[int, list[str]] = field(default_factory=dict)  # lines above a row of `rows`
    delimiter: str = ""
    header: Header | None = None  # where the table has the columns that were asked for


@dataclass
class Grids:
    """What one source holds."""

    name: str
    grids: list[Grid]
    messages: Messages
    refusal: InputError | None = None  # why it is not a table of the columns that were asked for


def read_grids(
    source: Source,
    columns: Sequence[Column],
    is_known: Callable[[str], bool],
    name: str,
    limits: Limits,
) -> Grids:
    """The one table that has the `columns`, or else every table that the source holds.

    `is_known` says whether a text means something to the caller, and so may be a heading.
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
        if any(has_header(sheet, columns) for sheet in tried):
            del tried  # or its rows would all be kept for it
            return _whole(find_table(sheets, columns, str(path), limits, every_column=True))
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
                found.grids += _Walk(sheet, is_known, found.messages).grids(limits)
        return found


def _twice(sheets: list[Sheet]) -> tuple[list[Sheet], list[Sheet]]:
    pairs = [[replace(sheet, rows=rows) for rows in tee(sheet.rows)] for sheet in sheets]
    return [first for first, _ in pairs], [second for _, second in pairs]


def _whole(body: Body) -> Grids:
    header = body.header
    if not body.rows and not body.messages.faults:
        raise InputError(f"{body.name} has headings but no rows. Add the rows below them.")
    rows = list(zip(body.rows, body.whole_rows, strict=True))
    grid = Grid(body.name, body.titles, [header.headings], rows, {}, body.delimiter, header)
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
            grid.sections.setdefault(len(grid.rows), []).append(texts[0])
        elif any(texts):
            grid.rows.append(
                (label, [str(c) if isinstance(c, list | dict | set) else c for c in row])
            )
    return grid


def _best_split(sheets: list[Sheet]) -> Sheet:
    """The delimiter that gives the most figures, and leaves the fewest other delimiters."""

    def merit(sheet: Sheet) -> int:
        cells = [cell for row in islice(sheet.rows, _ROWS_TO_CHOOSE_BY) for cell in row[:200]]
        return sum(has_figure(cell) - 2 * bool(_OTHER_DELIMITER(str(cell))) for cell in cells)

    sheets, tried = _twice(sheets)
    merits = [merit(sheet) for sheet in tried]
    return sheets[merits.index(max(merits))]


class _Walk:
    """Goes down a sheet, and sorts its lines into titles, headings, sections and figures."""

    def __init__(self, sheet: Sheet, is_known: Callable[[str], bool], messages: Messages) -> None:
        self.sheet, self.is_known, self.messages = sheet, is_known, messages
        self.found: list[Grid] = []
        self.lines: list[str] = []  # lone texts that wait to be titles or sections
        self._begin()

    def _begin(self) -> None:
        titles = [self.sheet.title] if self.is_known(self.sheet.title) else []
        self.grid = Grid(self.sheet.name, titles, delimiter=self.sheet.delimiter)
        self.found.append(self.grid)
        self.figure_columns: set[int] = set()
        self.narrowest = _MOST_COLUMNS

    def grids(self, limits: Limits) -> Iterator[Grid]:
        after_gap = False
        for count, (number, cells, texts) in enumerate(self._rows(), start=1):
            require_few_rows(self.sheet.name, count, limits)
            filled = [at for at, text in enumerate(texts) if text]
            after_gap = after_gap or number is None
            if number is None:
                continue
            if self._is_heading(cells, texts, filled):
                self._add_heading(texts, filled, after_gap)
            elif len(filled) == 1 and not (
                has_figure(cells[filled[0]]) and filled[0] in self.figure_columns
            ):
                self.lines += [] if _FOOTNOTE(texts[filled[0]]) else [texts[filled[0]]]
                continue
            elif not _FOOTNOTE(texts[filled[0]]) or any(has_figure(cells[at]) for at in filled[1:]):
                self._add_row(number, cells, filled, after_gap)
            after_gap = False
        return (grid for grid in self.found if grid.rows)

    def _rows(self) -> Iterable[tuple[int | None, Sequence[object], list[str]]]:
        """Each row that holds anything, and a row with no number for each gap."""
        previous = 0
        for number, cells in enumerate(self.sheet.rows, start=1):
            if any(cell is not None and cell != "" for cell in cells):
                texts = [tidy(cell) for cell in cells]
                if any(texts[_MOST_COLUMNS:]):
                    raise InputError(
                        f"{self.sheet.name}, row {number}: it has more than the limit of "
                        f"{_MOST_COLUMNS:,} columns. Check that it is the right file."
                    )
                if any(texts):
                    yield from [(None, (), [])] * (number > previous + 1)
                    yield number, cells[:_MOST_COLUMNS], texts[:_MOST_COLUMNS]
                    previous = number

    def _is_heading(self, cells: Sequence[object], texts: list[str], filled: list[int]) -> bool:
        grid = self.grid
        figures = [at for at in filled[filled[0] == 0 :] if figure(cells[at]) is not None]
        if figures:
            # Years and ages can head columns, but only over a table that has not begun.
            begins = not grid.rows and (not grid.headings or filled[0] > 0)
            dated = all(_YEAR_OR_AGES(texts[at]) for at in figures)
            return (
                begins
                and dated
                and not _CAPTION(texts[filled[0]])
                and (len(figures) > 1 or self.is_known(texts[filled[0]]))
            )
        if _FOOTNOTE(texts[filled[0]]) and len(texts[filled[0]]) > 1:
            return False
        if grid.rows:
            over_figures = [at for at in filled if at >= min(self.figure_columns, default=1)]
            return len(filled) > 1 and any(self.is_known(texts[at]) for at in over_figures)
        return len(filled) > 1 or (filled[0] > 0 and not grid.headings)

    def _add_heading(self, texts: list[str], filled: list[int], after_gap: bool) -> None:
        if self.grid.rows:
            self._begin()
        grid = self.grid
        stub = grid.headings[-1][0] if grid.headings else ""
        is_prose = stub != texts[0] and len(stub.split()) > _MOST_WORDS_OF_A_STUB
        if is_prose or after_gap or self.lines or len(grid.headings) == _MOST_HEADING_ROWS:
            grid.titles += [" ".join(filter(None, row)) for row in grid.headings]
            grid.headings = []
        grid.titles += self.lines
        self.lines = []
        if _CAPTION(texts[filled[0]]):
            grid.titles.append(" ".join(filter(None, texts)))
        else:
            grid.headings.append(texts)

    def _add_row(
        self, number: int, cells: Sequence[object], filled: list[int], after_gap: bool
    ) -> None:
        figures = [at for at in filled[1:] if figure(cells[at]) is not None]
        # A list of labels and figures may stand below a wider table, with no headings of its own.
        if (
            self.grid.rows
            and self.grid.headings
            and after_gap
            and len(filled) == 2 < self.narrowest
        ):
            self._begin()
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
            grid.titles += (
                self.lines[:-1] if self.lines and self.is_known(self.lines[-1]) else self.lines
            )
            self.lines = [line for line in self.lines[-1:] if line not in grid.titles]
        # A table that goes on under the same headings, as on a new page, keeps its title.
        earlier = [other for other in self.found[-2:-1] if other.headings == grid.headings]
        if earlier and grid.headings and all(map(self.is_known, grid.titles)):
            grid.titles = earlier[0].titles + grid.titles

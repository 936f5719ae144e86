"""Tables with all of their columns, titles and sections, whatever their headings are."""

import os
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import islice, tee

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.columns import Column
from ipm_bayes.files.figures import has_figure
from ipm_bayes.files.grid_walk import Grid, Line, Walk
from ipm_bayes.files.layout import Body, find_table, has_header
from ipm_bayes.files.limits import Limits, require_few_rows
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.paths import user_path
from ipm_bayes.files.sheets import Sheet, open_sheets
from ipm_bayes.files.tables import Source, frame_body
from ipm_bayes.files.words import tidy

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

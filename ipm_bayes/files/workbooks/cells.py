"""What the readers of every format of workbook share."""

from collections.abc import Iterable, Iterator, Sequence

LAST_ROW = 1_048_576
UNCALCULATED = "#UNCALCULATED!"
ERRORS = ("#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", UNCALCULATED)

Rows = Iterator[Sequence[object]]
Worksheet = tuple[str, bool, Rows]  # title, whether hidden, rows
Merge = tuple[int, int, int]  # the column from 0, and the top and bottom rows from 1


def merged_cells_filled(rows: Rows, merged: Iterable[Merge]) -> Rows:
    """A cell that is merged downwards counts on each of its rows that holds anything."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for column, top, bottom in merged:
        starts.setdefault(top, []).append((column, bottom))
    running: dict[int, tuple[int, object]] = {}
    for number, cells in enumerate(rows, start=1):
        if running and any(cell not in (None, "") for cell in cells):
            running = {column: span for column, span in running.items() if span[0] >= number}
            cells = list(cells)
            for column, (_, value) in running.items():
                cells += [None] * (column + 1 - len(cells))
                cells[column] = value
        for column, bottom in starts.get(number, ()):
            if column < len(cells):
                running[column] = bottom, cells[column]
        yield cells

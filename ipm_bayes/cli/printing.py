"""What commands print: results on standard output, and notes on standard error."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_WIDEST = 110


def _width() -> int:
    return min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST)


def print_table(title: str, table: "pd.DataFrame") -> None:
    """A table of text, in as many blocks of columns as the terminal needs."""
    print_paragraph(title)
    margin = max(len(str(name)) for name in table.index)
    blocks: list[list[str]] = [[]]
    used = margin
    for name, column in table.items():
        needed = max(len(str(name)), *map(len, column)) + 3
        if blocks[-1] and used + needed > _width():
            blocks.append([])
            used = margin
        blocks[-1].append(str(name))
        used += needed
    for block in blocks:
        widths = {name: max(len(name), *map(len, table[name])) + 2 for name in block}
        print(f"\n{table[block].to_string(col_space=widths)}")


def print_paragraph(text: str) -> None:
    print(f"\n{textwrap.fill(text, _width())}")


def print_list(title: str, sentences: Iterable[str]) -> None:
    """Nothing, if there are no sentences."""
    items = [
        textwrap.fill(sentence, _width(), initial_indent="  - ", subsequent_indent="    ")
        for sentence in sentences
    ]
    if items:
        print(f"\n{title}", *items, sep="\n")


def print_csv(table: "pd.DataFrame") -> None:
    """A table for a file or a program, in UTF-8 whatever the console's code page."""
    from ipm_bayes.files.writing import csv_text

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(csv_text(table, digits=12))
    sys.stdout.flush()


def print_notes(notes: Iterable[str], kind: str = "note") -> None:
    for note in notes:
        print_status(f"{kind}: {note}")


def print_status(line: str) -> None:
    """On standard error, so that it stays out of a table that is being saved."""
    print(line, file=sys.stderr)

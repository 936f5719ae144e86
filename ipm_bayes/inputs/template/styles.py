"""How the template's cells look."""

from typing import Any

_FONT = "Calibri"
LINE_HEIGHT = 16  # in points. Not every program makes room for wrapped text by itself.


def put_text(cell: Any, text: str) -> None:
    cell.value = text
    cell.data_type = "s"  # or a name that starts with = would be a formula
    cell.number_format = "@"


def as_heading(cell: Any) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    cell.font = Font(_FONT, 11, bold=True, color="FFFFFF")
    cell.fill = PatternFill("solid", fgColor="1F4E79")
    cell.alignment = Alignment(wrap_text=True, vertical="top")


def as_title(cell: Any) -> None:
    from openpyxl.styles import Font

    cell.font = Font(_FONT, 13, bold=True)


def as_hint(cell: Any) -> None:
    from openpyxl.styles import Font

    cell.font = Font(_FONT, 11, color="595959", italic=True)


def as_blank_to_fill(cell: Any) -> None:
    from openpyxl.styles import Border, PatternFill, Side

    cell.fill = PatternFill("solid", fgColor="FFF2CC")
    cell.border = Border(*[Side("thin", color="D9D9D9")] * 4)

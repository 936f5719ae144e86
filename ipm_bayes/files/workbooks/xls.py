"""The workbooks of Excel 97 to 2003."""

import io
from typing import Any

from ipm_bayes.files.workbooks.cells import Rows, Worksheet, merged_cells_filled
from ipm_bayes.files.workbooks.percentages import as_shown


def worksheets(data: bytes) -> list[Worksheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    codes = {key: found.format_str or "" for key, found in book.format_map.items()}
    code_of_style = {at: codes.get(style.format_key, "") for at, style in enumerate(book.xf_list)}

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_shown(cell.value, code_of_style.get(cell.xf_index, ""))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Rows:
        merged = [(column, top + 1, bottom) for top, bottom, column, _ in sheet.merged_cells]
        return merged_cells_filled(([*map(value, row)] for row in sheet.get_rows()), merged)

    return [(sheet.name, bool(sheet.visibility), rows(sheet)) for sheet in book.sheets()]

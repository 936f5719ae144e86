import datetime
import io
import zipfile

import openpyxl
import pytest

from ipm_bayes import InputError
from ipm_bayes.files.tables import Column, read_table

COLUMNS = [Column("name"), Column("size", "number"), Column("lower", "number", required=False)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def as_bytes(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_two_sheets_with_the_table_need_a_choice(saved):
    book = workbook(old=[["name", "size"], ["a", 1]], new=[["name", "size"], ["a", 2]])
    path = saved(as_bytes(book), "book.xlsx")
    with pytest.raises(InputError, match=r"book\.xlsx#old"):
        read_table(path, COLUMNS)
    assert read_table(f"{path}#new", COLUMNS).frame["size"].tolist() == [2]
    with pytest.raises(InputError, match="Did you mean 'new'"):
        read_table(f"{path}#neww", COLUMNS)


def test_a_merged_cell_counts_on_each_of_its_rows(saved):
    book = workbook(data=[["name", "size"], ["a", 1], [None, 2], [None, 3]])
    book["data"].merge_cells("A2:A3")
    names = read_table(saved(as_bytes(book)), COLUMNS).frame["name"]
    assert names.fillna("").tolist() == ["a", "a", ""]


def test_formulas_without_values_and_dates_are_not_taken_as_missing(saved):
    rows = [["name", "size"], ["a", "=1+1"], ["b", "#DIV/0!"], ["c", datetime.date(2016, 5, 12)]]
    with pytest.raises(InputError) as caught:
        read_table(saved(as_bytes(workbook(data=rows))), COLUMNS)
    causes = ["formula with no value", "formula with no value", "turned into a date"]
    assert all(cause in fault for cause, fault in zip(causes, caught.value.faults, strict=True))


def test_excel_97_workbooks(saved):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("data")
    for row, values in enumerate([("name", "size"), (7, 0.125), ("Zambézia", "12,5%")], start=2):
        for column, value in enumerate(values, start=1):
            sheet.write(row, column, value)
    frame = read_table(saved(as_bytes(book), "old.xls"), COLUMNS).frame
    assert frame[["name", "size"]].to_numpy().tolist() == [["7", 0.125], ["Zambézia", 0.125]]


def test_openpyxl_still_has_the_private_name_that_leads_to_a_sheets_xml():
    data = io.BytesIO(as_bytes(workbook(first=[[1]], second=[[7654321]])))
    sheet = openpyxl.load_workbook(data, read_only=True)["second"]
    assert b"7654321" in zipfile.ZipFile(data).read(sheet._worksheet_path)

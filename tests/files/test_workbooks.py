import datetime
import io
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

from ipm_bayes import InputError
from ipm_bayes.files.numbers import Percentage
from ipm_bayes.files.opening import INPUT_TABLE
from ipm_bayes.files.tables import Column, read_table
from ipm_bayes.files.workbooks import open_worksheets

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


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def first_sheet(data):
    with open_worksheets(data, "book", INPUT_TABLE, "") as sheets:
        return [list(row) for row in sheets[0][2]]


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


# What a cell holds, its format, and the fraction that it shows as a percentage, if it does.
FORMATS = [
    (0.059, "0.0%", 0.059),
    (1, "0%", 1),
    (0.004, "0%", 0.004),
    (0.059, r"0.0\ %", 0.059),
    (-0.05, "0.0%;[Red](0.0%)", -0.05),
    (5.9, '0.0"%"', 0.059),
    (5.9, r"0.0\%", 0.059),
    (0.3, '0" %"', 0.003),
    (5.9, 'General"%"', 0.059),
    (0.0005, '[<0.001]"<0.1%";0.0%', 0.0005),
    (0.3, "[<1]0.0%;#,##0", 0.3),
    (15900, "[<1]0.0%;#,##0", None),
    (5.9, "0.0_%", None),
    (5.9, '"95% CI "0.0', None),
    (0.059, "0.000", None),
]


def formatted_xlsx():
    book = workbook(data=[[value] for value, _, _ in FORMATS])
    for (cell,), (_, code, _) in zip(book["data"].rows, FORMATS, strict=True):
        cell.number_format = code
    return as_bytes(book)


def formatted_xls():
    xlwt = pytest.importorskip("xlwt")
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for row, (value, code, _) in enumerate(FORMATS):
        sheet.write(row, 0, value, xlwt.easyxf(num_format_str=code))
    return as_bytes(book)


def strict(data):
    archive, members = zipfile.ZipFile(io.BytesIO(data)), {}
    for name in archive.namelist():
        members[name] = archive.read(name).decode()
        for part in ("spreadsheetml", "officeDocument", "drawingml"):
            members[name] = members[name].replace(
                f"schemas.openxmlformats.org/{part}/2006", f"purl.oclc.org/ooxml/{part}"
            )
    return zipped(members)


def assert_formats_are_understood(data):
    assert [(isinstance(cell, Percentage), cell) for (cell,) in first_sheet(data)] == [
        (False, value) if shown is None else (True, shown) for value, _, shown in FORMATS
    ]


@pytest.mark.parametrize("make", [formatted_xlsx, formatted_xls])
def test_a_number_means_what_its_format_shows(make):
    assert_formats_are_understood(make())


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_shows_the_same_percentages(saved, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xls", "--outdir", tmp_path]
    subprocess.run([*command, saved(formatted_xlsx(), "a.xlsx")], check=True, capture_output=True)
    assert_formats_are_understood((tmp_path / "a.xls").read_bytes())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({"content.xml": ""}), r"OpenDocument.*save it as.*\.xlsx"),
        (strict(formatted_xlsx()), r"Strict Open XML.*save it as.*\.xlsx"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}), r"binary.*save it as.*\.xlsx"),
    ],
    ids=["ods", "strict", "xlsb"],
)
def test_workbooks_that_cannot_be_read_are_refused_with_the_cause(saved, data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(saved(data), COLUMNS, limits=INPUT_TABLE)

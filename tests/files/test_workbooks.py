import datetime
import io
import itertools
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipm_bayes import InputError
from ipm_bayes.files.limits import INPUT_TABLE
from ipm_bayes.files.numbers import Percentage
from ipm_bayes.files.tables import Column, read_table
from ipm_bayes.files.workbooks import UNCALCULATED, open_worksheets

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


@pytest.mark.parametrize("make", [formatted_xlsx, formatted_xls, lambda: strict(formatted_xlsx())])
def test_a_number_means_what_its_format_shows(make):
    assert_formats_are_understood(make())


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_shows_the_same_percentages(saved, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "ods", "--outdir", tmp_path]
    subprocess.run([*command, saved(formatted_xlsx(), "a.xlsx")], check=True, capture_output=True)
    assert_formats_are_understood((tmp_path / "a.ods").read_bytes())


def test_a_strict_workbook_reads_as_the_usual_one():
    day = datetime.datetime(2016, 5, 12)
    book = workbook(data=[["Zambézia", day], [None, "=1+1"]])
    book["data"].merge_cells("A1:A2")
    book.iso_dates = True
    assert first_sheet(strict(as_bytes(book))) == [["Zambézia", day], ["Zambézia", UNCALCULATED]]


def ods(rows, more_sheets="", kind="spreadsheet"):
    spaces = " ".join(
        f'xmlns:{part[:2]}="urn:oasis:names:tc:opendocument:xmlns:{part}:1.0"'
        for part in ("office", "style", "table", "text")
    )
    hide = '<st:style st:name="hide"><st:table-properties ta:display="false"/></st:style>'
    content = (
        f"<of:document-content {spaces}><of:automatic-styles>{hide}</of:automatic-styles><of:body>"
        f'<of:{kind}><ta:table ta:name="data">{rows}</ta:table>{more_sheets}</of:{kind}>'
        "</of:body></of:document-content>"
    )
    return zipped({"content.xml": content})


def row(*cells, times=1):
    return f'<ta:table-row ta:number-rows-repeated="{times}">{"".join(cells)}</ta:table-row>'


def cell(shown=None, attributes="", times=1):
    if isinstance(shown, int):
        attributes += f' of:value-type="float" of:value="{shown}"'
    text = "" if shown is None else f"<te:p>{shown}</te:p>"
    return (
        f'<ta:table-cell {attributes} ta:number-columns-repeated="{times}">{text}</ta:table-cell>'
    )


@pytest.mark.parametrize(
    ("shown", "attributes", "value"),
    [
        ("5,9 %", 'of:value-type="percentage" of:value="0.059"', Percentage(0.059)),
        (None, 'of:value-type="percentage" of:value="0.059"', Percentage(0.059)),
        ("5,9%", 'of:value-type="float" of:value="5.9"', Percentage(0.059)),
        ("5.9%", 'of:value-type="float" of:value="0.059"', Percentage(0.059)),
        ("1 235", 'of:value-type="float" of:value="1234.5"', 1234.5),
        (
            "12/05",
            'of:value-type="date" of:date-value="2016-05-12"',
            datetime.datetime(2016, 5, 12),
        ),
        ("12:30", 'of:value-type="time" of:time-value="PT12H30M00S"', datetime.time(12, 30)),
        ("VRAI", 'of:value-type="boolean" of:boolean-value="true"', True),
        ("#DIV/0!", 'ta:formula="=1/0" of:value-type="float" of:value="0"', "#DIV/0!"),
        ("#VALEUR!", 'ta:formula="=A1" of:value-type="string" of:string-value=""', "#VALUE!"),
        ("Err :502", 'ta:formula="=A1" of:value-type="float" of:value="0"', "#VALUE!"),
        ("#N/D", 'ta:formula="=NA()" of:value-type="error"', "#N/A"),
        (None, 'ta:formula="=1+1"', UNCALCULATED),
        ('Cabo<te:s te:c="999999999"/><te:span>Del</te:span>gado', "", "Cabo Delgado"),
        ("Tete</te:p><of:annotation><te:p>why?</te:p></of:annotation><te:p>", "", "Tete\n"),
    ],
)
def test_opendocument_cells(shown, attributes, value):
    ((found,),) = first_sheet(ods(row(cell(shown, attributes))))
    assert (type(found), found) == (type(value), value)


def test_opendocument_merges_and_hidden_sheets(saved):
    headings = row(cell("name"), cell("size"))
    covered = "<ta:covered-table-cell><te:p>unseen</te:p></ta:covered-table-cell>"
    rows = row(cell("a", 'ta:number-rows-spanned="2"'), cell(1)) + row(covered, cell(2))
    old = f'<ta:table ta:name="old" ta:style-name="hide">{headings}{rows}</ta:table>'
    with pytest.warns(UserWarning, match="sheet 'old' was not read"):
        table = read_table(saved(ods(headings + rows + row(cell(), cell(3)), old)), COLUMNS)
    assert table.frame["name"].fillna("").tolist() == ["a", "a", ""]


@settings(max_examples=40)
@given(st.lists(st.lists(st.sampled_from([None, 1, "a"]), min_size=3, max_size=3), max_size=8))
def test_opendocument_repeats_are_written_out(grid):
    def runs(items):
        return [(item, len(list(same))) for item, same in itertools.groupby(items)]

    def filled(rows):
        return {(y, x): v for y, cells in enumerate(rows) for x, v in enumerate(cells) if v}

    rows = [
        row(*(cell(value, times=n) for value, n in runs(cells)), cell(times=16_381), times=times)
        for cells, times in runs(grid)
    ]
    padding = row(cell(times=16_384), times=1_048_576 - len(grid))
    assert filled(first_sheet(ods("".join(rows) + padding))) == filled(grid)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (ods(row(cell(1, times=16_384), times=1_048_576)), "repeated cells, is larger than"),
        (ods(row(cell(1, times=10**12))), "damaged"),
        (ods(row(cell(1), times=10**12)), "damaged"),
        (ods(row(cell(1)), kind="text"), "no sheets"),
        (zipped({"encrypted-package": "?"}), "has a password"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}), r"binary.*save it as \.xlsx"),
    ],
    ids=["full", "wide", "long", "text", "password", "xlsb"],
)
def test_workbooks_that_cannot_be_read_are_refused_with_the_cause(saved, data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(saved(data), COLUMNS, limits=INPUT_TABLE)

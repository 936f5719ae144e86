import csv
import io

import openpyxl
import pandas as pd
import pytest

from ipm_bayes import InputError
from ipm_bayes.files.columns import Column
from ipm_bayes.files.grids import headings_by_column, read_grids
from ipm_bayes.files.opening import INPUT_TABLE, Limits

COLUMNS = [Column("measure"), Column("estimate", "number")]


def is_known(text):
    return any(word in text.lower() for word in ("men", "total", "region", "prevalence"))


@pytest.fixture(params=["csv", "xlsx"])
def grids(request, tmp_path):
    def read(text, limits=INPUT_TABLE):
        path = tmp_path / f"table.{request.param}"
        if request.param == "csv":
            path.write_text(text, encoding="utf-8")
        else:
            book = openpyxl.Workbook()
            for row in csv.reader(io.StringIO(text)):
                book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
            book.save(path)
        return read_grids(path, COLUMNS, is_known, "", limits).grids

    return read


@pytest.mark.parametrize(
    "across",
    [
        "0-4,5-9,10-14,75-79,80+",
        "<1,1-4,5-9,10-14,≥15",
        "0 à 4,5 à 9,10 à 14,15 à 19,20 ou plus",
        "0-4 ans,5-9 ans,10-14 ans,15-19 ans,20 ans et plus",
        "0-5,6-12,13-17,18-59,60+",
        "0,1,2,3,4",
        "2018,2019,2020,2021,2022",
    ],
)
def test_ages_and_years_head_columns(grids, across):
    table = f"Place,Total,{across}\nNorth,150,10,20,30,40,50\n"
    men, women = grids(f"Men\n{table}\nWomen\n{table}")
    assert men.headings == women.headings == [["Place", "Total", *across.split(",")]]
    assert (len(men.rows), len(women.rows), women.titles[-1]) == (1, 1, "Women")


def test_a_blank_row_may_part_two_rows_of_headings(grids):
    (grid,) = grids("Region,2022,,2012,\n,,,,\n,Men,Women,Men,Women\nNorth,11,12,8,9\n")
    assert headings_by_column(grid.headings, 5) == [
        ["Region"],
        *([sex, year] for year in ("2022", "2012") for sex in ("Men", "Women")),
    ]


@pytest.mark.parametrize("lower", ["Region,2012,2022,2012,2022", ",(000),(000),(000),(000)"])
def test_a_second_row_of_headings_may_look_like_figures(grids, lower):
    (grid,) = grids(f",Men,,Women,\n{lower}\n\nNorth,11,12,8,9\n")
    assert (grid.headings[1], len(grid.rows)) == (lower.split(","), 1)


@pytest.mark.parametrize("numbers", ["(1),(2),(3)", ",(1),(2)", "1,2,3", "-1,-2,-3"])
def test_a_row_that_numbers_the_columns_is_passed_over(grids, numbers):
    (grid,) = grids(f"Region,Men,Women\n{numbers}\nNorth,1,2\n")
    assert (len(grid.headings), [number for number, _ in grid.rows]) == (1, [3])


TABLE = "Survey,Region,Prevalence\nDHS,North,8.6\nDHS,South,6.1\n"


@pytest.mark.parametrize(
    "below",
    [
        ["Prevalence,Share of those tested who have HIV,"],
        ["Taux,Part des personnes qui ont le VIH,", "Prevalence,Share of tested men with HIV,"],
        ["Note: in per cent"],
        ["All figures are rounded", "Provisional"],
    ],
)
@pytest.mark.parametrize("after", ["", f"\nWomen\n{TABLE}"])
def test_lines_below_a_table_are_its_footnotes(grids, below, after):
    first, *others = grids(TABLE + ",,\n" + "\n".join(below) + "\n" + after)
    assert len(first.rows) == 2
    assert first.footnotes == [line.replace(",", " ").strip() for line in below]
    assert [(grid.titles, grid.footnotes) for grid in others] == [(["Women"], [])] * bool(after)


def test_a_table_of_known_columns_keeps_its_footnotes(grids):
    (grid,) = grids("measure,estimate\nprevalence,0.3\nmeasure,estimate\n\nNote: in per cent\n")
    assert (len(grid.rows), grid.footnotes) == (1, ["Note: in per cent"])


@pytest.mark.parametrize("row", ["North,<100,<200,<500", "North,<1,<1,<1", "North,Urban,,"])
def test_a_first_row_of_limits_or_labels_is_no_heading(grids, row):
    (grid,) = grids(f"Region,Total,Men,Women\n{row}\nSouth,900,400,500\n")
    assert (len(grid.headings), [number for number, _ in grid.rows]) == (1, [2, 3])


def test_a_frame_that_pandas_read_with_its_title_is_found_as_the_file_is():
    text = "Population\nRegion,Men,Women\nNorth,4831,5170\nNote: in thousands\n"
    (grid,) = read_grids(pd.read_csv(io.StringIO(text)), COLUMNS, is_known, "", INPUT_TABLE).grids
    assert (grid.titles, grid.headings) == (["Population"], [["Region", "Men", "Women"]])
    assert (len(grid.rows), grid.footnotes) == (1, ["Note: in thousands"])


def test_filled_rows_are_counted_before_any_is_parsed(grids, monkeypatch):
    three = Limits(rows=3, file_bytes=10**6, unpacked_bytes=10**6)
    text = "Region,Men\n" + '"Far\nNorth",1\n,\n' * 3 + '"",""\n' * 9
    assert len(grids(text, three)[0].rows) == 3
    monkeypatch.delattr(openpyxl, "load_workbook")
    monkeypatch.setattr("ipm_bayes.files.grids.Walk", None)
    with pytest.raises(InputError, match="limit of 3 rows"):
        grids(text + "South,2\n", three)


def test_a_sheet_that_is_too_long_matters_only_if_it_is_read(tmp_path):
    three = Limits(rows=3, file_bytes=10**6, unpacked_bytes=10**6)
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"measure": ["a"], "estimate": [1]}).to_excel(book, sheet_name="ours")
        pd.DataFrame({"Men": range(9)}).to_excel(book, sheet_name="raw")
    assert len(read_grids(path, COLUMNS, is_known, "", three).grids) == 1
    with pytest.raises(InputError, match="'raw' has more than the limit"):
        read_grids(f"{path}#raw", COLUMNS, is_known, "", three)

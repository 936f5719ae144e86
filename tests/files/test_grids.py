import csv
import io

import openpyxl
import pytest

from ipm_bayes.files.columns import Column
from ipm_bayes.files.grids import headings_by_column, read_grids
from ipm_bayes.files.opening import INPUT_TABLE

COLUMNS = [Column("measure"), Column("estimate", "number")]


def is_known(text):
    return any(word in text.lower() for word in ("men", "total", "region", "prevalence"))


@pytest.fixture(params=["csv", "xlsx"])
def grids(request, tmp_path):
    def read(text):
        path = tmp_path / f"table.{request.param}"
        if request.param == "csv":
            path.write_text(text, encoding="utf-8")
        else:
            book = openpyxl.Workbook()
            for row in csv.reader(io.StringIO(text)):
                book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
            book.save(path)
        return read_grids(path, COLUMNS, is_known, "", INPUT_TABLE).grids

    return read


@pytest.mark.parametrize(
    "across",
    [
        "0-4,5-9,10-14,75-79,80+",
        "<1,1-4,5-9,10-14,≥15",
        "0 à 4,5 à 9,10 à 14,15 à 19,20 ou plus",
        "0-4 ans,5-9 ans,10-14 ans,15-19 ans,20 ans et plus",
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
    (grid,) = grids("measure,estimate\nprevalence,0.3\n\nNote: in per cent\n")
    assert (len(grid.rows), grid.footnotes) == (1, ["Note: in per cent"])

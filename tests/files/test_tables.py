import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from ipm_bayes import InputError
from ipm_bayes.files.opening import Limits
from ipm_bayes.files.tables import Column, read_table
from ipm_bayes.files.writing import write_csv

COLUMNS = [Column("name"), Column("size", "number"), Column("lower", "number", required=False)]


def cells(kind, *values):
    return read_table(pd.DataFrame({"x": list(values)}), [Column("x", kind)]).frame["x"].tolist()


@pytest.mark.parametrize(
    ("written", "values"),
    [
        (["2,031", "0.5"], [2031, 0.5]),
        (["2,031", "0,5"], [2.031, 0.5]),
        (["2.031", "1.640.825"], [2031, 1640825]),
        (["2.031"], [2.031]),
        (["1\u202f234,5", "1'234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["12.5%", "12,5 %", "1,234%"], [0.125, 0.125, 0.01234]),
        (["1,5E-03", "\u22123", ".5", "0,031"], [0.0015, -3, 0.5, 0.031]),
        (["\u0661\u0662\u066b\u0665", "\uff11\uff12"], [12.5, 12]),
    ],
)
def test_numbers_in_any_locale(written, values):
    assert cells("number", *written) == values


@pytest.mark.parametrize(
    "cell", ["12\u00b9", "1 2", "1,23,4", "<5", "0.1-0.2", "inf", "1e999", "1_000", "%", True, [1]]
)
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(InputError, match=r"row 1: x .* is not a number"):
        cells("number", 1, cell)


@pytest.mark.parametrize("others", [[], ["0.5", "0,5"]])
def test_a_number_that_could_be_either_is_refused(others):
    with pytest.raises(InputError, match=r"'2,031' could be 2031 or 2\.031"):
        cells("number", "2,031", *others)


def test_fractions_lie_from_0_to_1(saved):
    assert cells("fraction", "1,000", "12.5%") == [1, 0.125]
    with pytest.raises(InputError, match=r"write 0\.125 or 12\.5%"):
        cells("fraction", 12.5)
    columns = [Column("rate", "fraction"), Column("lower", "fraction", aliases=("lower 95",))]
    table = read_table(saved("Rate (%),Lower 95%\n12.5,0.1\n"), columns)
    assert table.frame.iloc[0].tolist() == [0.125, 0.1]


@pytest.mark.parametrize(
    "cell",
    [
        *("2005-03-14", "2005-03-14T10:00:00Z", "14/03/2005", "3/14/2005 1:05 PM", "14mar2005"),
        *("14 de março de 2005", "March 14th, 2005", "14.03.2005", 20050314),
        *(datetime.date(2005, 3, 14), pd.Timestamp("2005-03-14 23:00")),
    ],
)
def test_dates(cell):
    assert cells("date", cell) == [pd.Timestamp("2005-03-14")]


def test_the_order_of_day_and_month_is_never_guessed():
    assert cells("date", "01/02/2005", "14/03/2005")[0] == pd.Timestamp("2005-02-01")
    assert cells("date", "01/02/2005", "03/14/2005")[0] == pd.Timestamp("2005-01-02")
    with pytest.raises(InputError, match="could be 2005-02-01 or 2005-01-02"):
        cells("date", "01/02/2005")
    for cell in ("14/03/05", 38425, "2005-02-30"):
        with pytest.raises(InputError, match="is not a date"):
            cells("date", cell)


def test_missing_cells_and_absent_columns_are_nan(saved):
    table = read_table(saved("name,size\nNA,NA\nb,n/a\nc,-\nd,\n"), COLUMNS)
    assert table.frame["name"].tolist() == ["NA", "b", "c", "d"]
    assert table.frame[["size", "lower"]].isna().all(axis=None)
    assert table.present == ("name", "size")


def test_our_own_csv_round_trips(tmp_path):
    names = ["=1+1", "'=quoted", "-north", "@home", "l'Est", "São Tomé"]
    write_csv(pd.DataFrame({"name": names, "size": 1.0}), tmp_path / "own.csv")
    assert read_table(tmp_path / "own.csv", COLUMNS).frame["name"].tolist() == names


def test_limits(saved):
    small = Limits(rows=3, file_bytes=1_000_000, unpacked_bytes=2_000_000)
    with zipfile.ZipFile(bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", " " * 3_000_000)
    for content, cause in [
        ("name,size\n" + "a,1\n" * 4, "limit of 3 rows"),
        ("x" * 1_000_001, "limit of 1 MB"),
        (bomb.getvalue(), "once unpacked, is larger than the limit of 2 MB"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_table(saved(content), COLUMNS, limits=small)


def test_what_is_not_a_file_is_refused(tmp_path):
    for source in (tmp_path, tmp_path / "absent.csv", "a\0b", "#" * 5000, np.ones(3), None):
        with pytest.raises(InputError):
            read_table(source, COLUMNS)

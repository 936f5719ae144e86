import pytest

from ipm_bayes import InputError, InputWarning
from ipm_bayes.files.tables import Column, read_table

COLUMNS = [Column("name"), Column("size", "number"), Column("lower", "number", required=False)]


def test_rows_keep_their_numbers_among_titles_and_footnotes(saved):
    path = saved("A title, 2016\n\nname,size\na,1\n\nname,size\nb,2\n```\nSource: census, 2016\n")
    table = read_table(path, COLUMNS)
    assert table.frame["size"].tolist() == [1, 2]
    assert table.place(1) == f"{path}, row 7"
    assert "skipped rows 6, 8 and 9" in table.remarks[0]


def test_a_first_column_of_notes_does_not_hide_data(saved):
    table = read_table(saved("notes,name,size\nSource: DHS,a,1\n# odd,b,2\n"), COLUMNS)
    assert table.frame["size"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,size,lower\na,1,\nb,483,110,\n", "row 3: .* has more cells"),
        ("name,size,lower\nb,0,125,\n", "row 2: .* has more cells"),
        ('name,size\n"a,1\nb,2\nc,3\n', "row 2: a quotation mark swallows"),
        ("name,size\na,1\nb;2\n", "row 3: .* is not split into cells"),
        ("a,1\nname,size\na,2\n", "row 1: this looks like data"),
        ("name,size,Size\na,1,2\n", "all stand for 'size'"),
        ("name,sise\na,1\n", "If 'sise' is that column"),
        ("name,size\n", "no rows"),
        ("\n\n", "is empty"),
        ("a,1\nb,2\n", "no row of headings"),
    ],
)
def test_a_misshapen_file_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(saved(text), COLUMNS)


def test_a_delimiter_may_end_every_row(saved):
    table = read_table(saved("name,size,lower\na,1,2,\nb,3.5,4,\n"), COLUMNS)
    assert table.frame["lower"].tolist() == [2, 4]


def test_a_misspelt_optional_heading_warns(saved):
    with pytest.warns(InputWarning, match="'lowr' was ignored"):
        table = read_table(saved("name,size,lowr\na,1,2\n"), COLUMNS)
    (warning,) = table.warnings
    assert "'lowr' was ignored" in warning
    assert table.remarks == ("table.csv: did not use the columns headed 'lowr'.",)

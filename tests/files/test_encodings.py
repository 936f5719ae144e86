import pytest

from ipm_bayes import InputWarning
from ipm_bayes.files.tables import Column, read_table

COLUMNS = [Column("name"), Column("size", "number"), Column("lower", "number", required=False)]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Северный"),
        ("cp1256", "الخرطوم"),
        ("cp1253", "Αττική"),
        ("cp1250", "Łódź"),
        ("cp850", "Zambézia"),
        ("mac_roman", "Zambézia"),
    ],
)
def test_an_unusual_code_page_is_read_with_a_warning(saved, encoding, name):
    with pytest.warns(InputWarning, match="not UTF-8"):
        table = read_table(saved(f"name,size\n{name},1\n", encoding=encoding), COLUMNS)
    assert table.frame["name"].tolist() == [name]


def test_pasted_encodings_and_stray_bytes_spare_the_rest(saved):
    data = "name,size\nSão Tomé,1\n".encode() + "Zambézia,2\n".encode("cp1252")
    table = read_table(saved(data + "Ségou-Côte".encode() + b"\xa0,3\n"), COLUMNS)
    assert table.frame["name"].tolist() == ["São Tomé", "Zambézia", "Ségou-Côte"]

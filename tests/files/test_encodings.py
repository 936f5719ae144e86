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
        ("cp850", "Ségou"),
        *(
            ("mac_roman", name)
            for name in ("Zambézia", "Uíge", "Huíla", "Província", "Córdoba", "Cañar", "Gabú")
        ),
    ],
)
def test_an_unusual_code_page_is_read_with_a_warning(saved, encoding, name):
    with pytest.warns(InputWarning, match="not UTF-8"):
        table = read_table(saved(f"name,size\n{name},1\n", encoding=encoding), COLUMNS)
    assert table.frame["name"].tolist() == [name]


@pytest.mark.parametrize(
    "name", ["Murang'a", "N'Djamena", "Qacha's Nek", "l'année", "15-49", "men-women", "5 ± 2"]
)
def test_the_punctuation_of_windows_is_not_taken_for_accents(saved, name):
    name = name.replace("'", "\N{RIGHT SINGLE QUOTATION MARK}").replace("-", "\N{EN DASH}")
    table = read_table(saved(f"name,size\n{name},1\n", encoding="cp1252"), COLUMNS)
    assert table.frame["name"].tolist() == [name]
    assert "Windows Western" in table.remarks[0]


def test_a_name_that_fits_windows_and_mac_alike_gets_a_warning(saved):
    for ending, page in (("\r\n", "Windows Western"), ("\r", "Mac Roman")):
        with pytest.warns(InputWarning, match=f"read as {page}"):
            read_table(saved(f"name,size{ending}Paraíba,1", encoding="mac_roman"), COLUMNS)


def test_pasted_encodings_and_stray_bytes_spare_the_rest(saved):
    data = "name,size\nSão Tomé,1\n".encode() + "Zambézia,2\n".encode("cp1252")
    table = read_table(saved(data + "Ségou-Côte".encode() + b"\xa0,3\n"), COLUMNS)
    assert table.frame["name"].tolist() == ["São Tomé", "Zambézia", "Ségou-Côte"]

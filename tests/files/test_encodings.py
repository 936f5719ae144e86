import pytest

import ipm_bayes as ipm
from ipm_bayes.cli import main
from ipm_bayes.files.tables import Column, read_table


def census(*names):
    rows = (f"{name},population,all,{50_000 * at}\n" for at, name in enumerate(names, start=1))
    return "province,measure,group,estimate\n" + "".join(rows)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_is_read_without_a_word_whatever_is_stated(saved, encoding):
    path = saved(census("Zambézia", "ትግራይ"), encoding=encoding)
    for inputs in (ipm.read_inputs(path), ipm.read_inputs(path, encoding="cp1252")):
        assert list(inputs.provinces) == ["Zambézia", "ትግራይ"]
        assert "UTF-8" not in "".join(inputs.remarks)


@pytest.mark.parametrize(
    "name", ["Zambézia", "São Tomé", "Extrême-Nord", "Uíge", "Thiès", "N\u2019Djamena", "Gabú"]
)
def test_what_excel_saves_on_western_windows_is_read_and_shown(saved, name):
    inputs = ipm.read_inputs(saved(census(name, "Sud"), encoding="cp1252"))
    assert list(inputs.provinces) == [name, "Sud"]
    assert any("not UTF-8" in remark and name[:3] in remark for remark in inputs.remarks)


def test_a_guess_of_another_code_page_is_a_warning(saved):
    with pytest.warns(ipm.InputWarning, match="'Северный'.*--encoding"):
        ipm.read_inputs(saved(census("Северный", "Южный"), encoding="cp1251"))


def test_a_refusal_comes_with_the_guess_that_may_explain_it(saved):
    path = saved("name,size\n" + "Северный,x\n" + "Южный,2\n", encoding="cp1251")
    with pytest.warns(ipm.InputWarning, match="--encoding"), pytest.raises(ipm.InputError):
        read_table(path, [Column("name"), Column("size", "number")])


@pytest.mark.parametrize(
    ("encoding", "name"), [("mac_roman", "Uíge"), ("cp850", "Ségou"), ("cp1250", "Łódź")]
)
def test_a_stated_encoding_needs_no_guess(saved, capsys, encoding, name):
    path = saved(census(name), encoding=encoding)
    assert list(ipm.read_inputs(path, encoding=encoding).provinces) == [name]
    assert main(["check", str(path), "--encoding", encoding]) == 0
    out, err = capsys.readouterr()
    assert name in out and "UTF-8" not in err


@pytest.mark.parametrize(("encoding", "cause"), [("latin-99", "Unknown"), ("utf-8", "not utf-8")])
def test_a_wrong_encoding_is_refused(saved, encoding, cause):
    with pytest.raises(ipm.InputError, match=cause):
        ipm.read_inputs(saved(census("Ségou"), encoding="cp1252"), encoding=encoding)

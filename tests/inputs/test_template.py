import openpyxl
import pytest

from ipm_bayes import InputError, read_inputs
from ipm_bayes.cli import main
from ipm_bayes.inputs import write_template


def test_a_filled_template_reads_back_whole(tmp_path):
    path, provinces = tmp_path / "inputs.xlsx", ("Zambézia", "=1+1")
    assert main(["template", *provinces, "--out", str(path)]) == 0
    with pytest.raises(InputError, match="Fill in at least each province's population"):
        read_inputs(path)
    book = openpyxl.load_workbook(path)
    sheet = book["inputs"]
    values = {"population": 50_000, "years_active": 5, "new_infections": 100}
    for _, measure, group, estimate, *_ in sheet.iter_rows(min_row=2):
        is_quarter = group.value.startswith(("couples", "inactive")) or "married" in group.value
        fraction = 1 / 3 if group.value.startswith("all_") else 0.25 if is_quarter else 0.02
        estimate.value = values.get(measure.value, fraction)
    book.save(path)
    inputs = read_inputs(path)
    assert (inputs.provinces, len(inputs.table)) == (provinces, sheet.max_row - 1)
    assert inputs.rests_on_priors() == []
    rows = set(zip(inputs.table["measure"], inputs.table["group"], strict=True))
    assert {("share", "all_married_men"), ("art_coverage", "women")} <= rows
    assert [rule.type for rule in sheet.data_validations.dataValidation] == ["list"] * 3


def test_a_template_never_replaces_work_unasked(saved, north):
    path = saved("my work", "inputs.xlsx")
    with pytest.raises(InputError, match="may hold your work"):
        write_template(["North"], path)
    assert path.read_text() == "my work"
    assert main(["template", "--like", str(north()), "--out", str(path), "--overwrite"]) == 0
    assert openpyxl.load_workbook(path)["inputs"]["A2"].value == "North"


@pytest.mark.parametrize("provinces", [[], ["North", "north"], [" "], ["Total"]])
def test_a_template_needs_distinct_provinces(tmp_path, provinces):
    with pytest.raises(InputError):
        write_template(provinces, tmp_path / "inputs.xlsx")

import re

import pytest
from marital_rows import marital

from ipm_bayes import InputWarning, read_inputs


@pytest.mark.parametrize(
    ("lines", "slip"),
    [
        (["North,share,msm,0.6"], "If it is a percentage, write 0.006"),
        (["North,prevalence,men,0.9"], "If it is a percentage"),
        (["North,incidence,all,0.37,9000"], "per 100 person-years, write 0.0037"),
        (["South,population,all,483.1"], "not thousands"),
        (["North,prevalence,men,0.1,,,,0.02"], "'sd' is used only"),
        (["North,art_coverage,fsw,0.4"], "stands for everyone of their sex"),
        (marital(0.49, 0.41, 0.05), "A category seems to be missing"),
        (["North,share,msm,0.1,,0.06,0.14"], "If it is a percentage, write 0.001"),
        (["North,population,fsw,30000"], "means 6%"),
        (["North,years_active,never_married_women,16.8,900,,,2.4"], "age at first sex"),
        (["North,prevalence,men,0.1,500000", "North,prevalence,women,0.1,500000"], "tested"),
        (["South,population (thousands),all,900000"], "unit is not given twice"),
        (["North,share,married_men,0.6,60", "North,share,inactive_men,0.3,30"], "different 'n'"),
        (["North,prevalence,men,0.1,50,,,,A", "North,prevalence,men,0.1,50,,,,B"], "counts twice"),
        (["Total,population,all,2000000"], "none is missing"),
        (["South,population,all,"], "leaves it out"),
    ],
)
def test_a_slip_is_a_warning_and_a_remark_and_is_raised_once(north, lines, slip):
    with pytest.warns(InputWarning, match=slip):
        inputs = read_inputs(north(*lines))
    assert any(re.search(slip, remark) for remark in inputs.remarks)
    assert any(re.search(slip, warning) for warning in inputs.warnings)
    again = read_inputs(inputs)
    assert (again.remarks, again.warnings) == (inputs.remarks, inputs.warnings)

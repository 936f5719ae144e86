import pytest
from short_fits import table_of

import ipm_bayes as ipm


@pytest.mark.parametrize(
    "name", ["never", "previously", "men_who", "couples_both", "couples_man_positive_on"]
)
def test_the_first_words_of_a_name_are_not_a_group(name):
    with pytest.raises(ipm.InputError, match=f"unknown group '{name}'"):
        ipm.read_inputs(table_of([("A", "prevalence", name, 0.01, 1000)]))

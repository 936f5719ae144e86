import pandas as pd
import pytest

from ipm_bayes.files.messages import Messages
from ipm_bayes.inputs.readers.survey.records import Role, open_records


# In Mac Roman, the bytes of the first name happen to be valid UTF-8.
@pytest.mark.parametrize("name", ["Province de l\u2019Équateur", "Zambézia"])
def test_a_label_that_is_spelt_right_is_left_alone(name, tmp_path):
    path = tmp_path / "survey.dta"
    pd.DataFrame({"region": [1]}).to_stata(path, version=118, value_labels={"region": {1: name}})
    with open_records(path, Role("survey", ""), Messages()) as records:
        assert records.labels("region") == {1: name}

"""The suggestions rest on two private names in argparse. These tests fail if either goes."""

import pytest

from ipm_bayes.cli import main


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["check", "a.csv", "--coverge"], "Unknown option --coverge. Did you mean '--coverage'?"),
        (["check", "a.csv", "--equations=papr"], "unknown choice 'papr'. Did you mean 'paper'?"),
        (["chek"], "unknown choice 'chek'. Did you mean 'check'?"),
    ],
)
def test_a_misspelt_name_gets_the_nearest_one(capsys, arguments, cure):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert cure in capsys.readouterr().err

import pytest
from report_cases import HOSTILE, hostile_fit, row_of_squares

import ipm_bayes as ipm


@pytest.fixture(scope="session")
def malawi_transmission(malawi_fit):
    return ipm.who_transmits(malawi_fit)


@pytest.fixture(scope="session")
def malawi_report(malawi_transmission, tmp_path_factory):
    folder = tmp_path_factory.mktemp("malawi")
    boundaries = row_of_squares(folder / "areas.json", ["Northern", "Central", "Southern", "Lake"])
    ipm.write_report(malawi_transmission, folder / "report.html", boundaries=boundaries)
    return folder / "report.html"


@pytest.fixture(scope="session")
def hostile_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    boundaries = row_of_squares(folder / "areas.json", HOSTILE)
    ipm.write_report(hostile_fit(), folder / "report.html", boundaries=boundaries, title="<i>T</i>")
    return folder / "report.html"

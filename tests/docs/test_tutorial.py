"""What the tutorial says of its tables and their results is so."""

import re
from pathlib import Path

import pytest

import ipm_bayes as ipm
from ipm_bayes.groups import CATEGORIES, label

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
CENSUS, *OTHERS = (
    ROOT / "data" / "tutorial" / f"malawi_{name}.csv" for name in ("census", "survey", "estimates")
)


def test_the_tables_shown_are_in_the_files():
    lines = (CENSUS.read_text() + OTHERS[0].read_text()).splitlines()
    shown = re.findall(r"^\| ((?:Northern|Central|Southern) .*) \|$", PAGE, re.MULTILINE)
    assert len(shown) == 6
    assert {row.replace(" | ", ",") for row in shown} <= set(lines)


def test_a_census_without_its_unit_is_refused(tmp_path):
    (tmp_path / "census.csv").write_text(CENSUS.read_text().replace("(thousands)", ""))
    with pytest.raises(ipm.InputError, match="more than the 7,698 adults"):
        ipm.read_inputs(tmp_path / "census.csv", *OTHERS)


@pytest.mark.slow
@pytest.mark.usefixtures("shared_fits")
def test_the_verdict_and_the_shares_are_the_fits():
    fit = ipm.fit(ipm.read_inputs(CENSUS, *OTHERS), seed=1)
    results = fit, ipm.who_transmits(fit)
    assert fit.trusted
    assert "data add little to 7 of the 11" in " ".join(fit.findings()["cause"])

    cell = r"(\d+) \((\d+) to (\d+)\)"
    rows = re.findall(rf"^\| (.*) \| {cell} \| {cell} \|$", PAGE, re.MULTILINE)
    assert len(rows) == 5
    named = {label(category): category for category in CATEGORIES}
    for result, first in zip(results, (1, 4), strict=True):
        shares = result.summary(level="category", quantity="share").query("province == 'national'")
        shares = 100 * shares.set_index("group")[["mean", "lower", "upper"]]
        for row in rows:
            # Rounding, and four Monte Carlo errors of the difference of two fits' upper bounds
            quoted = list(map(int, row[first : first + 3]))
            found = shares.loc[named[row[0]]]
            allowed = 0.5 + (found["upper"] - found["lower"]) / 10
            assert quoted == pytest.approx(found.tolist(), abs=allowed), row[0]

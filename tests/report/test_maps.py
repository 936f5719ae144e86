import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_cases import area, geojson, row_of_squares, square

import ipm_bayes as ipm
from ipm_bayes.charts import maps, style
from ipm_bayes.charts.bars import PEOPLE, PER_THOUSAND, Bar, Bars
from ipm_bayes.charts.boundaries import Boundaries, read_boundaries
from ipm_bayes.report import svg


def west(boundaries):
    return {name: outline[0][:, 0].min() for name, outline in boundaries.outlines.items()}


def flat(*rings):
    return maps.flatten(Boundaries({"A": [np.array(ring, float) for ring in rings]}, [], []))


def test_names_match_without_case_or_accents_but_exact_ones_first(tmp_path):
    path = row_of_squares(tmp_path / "a.json", ["ZAMBEZIA", "A-B", "AB", "Other"])
    found = read_boundaries(path, ["AB", "Zambézia", "A-B"])
    assert west(found) == {"Zambézia": 0, "A-B": 1, "AB": 2}
    assert len(found.others) == 1


def test_naomis_zip_gives_the_level_that_matches(tmp_path):
    levels = [(1, "North"), (1, "South"), (2, "North"), (2, "Lake"), (2, "Hill"), (2, "Hill")]
    features = [
        area([square(at)], area_level=level, area_name=name, area_id=f"X{at}")
        for at, (level, name) in enumerate(levels)
    ]
    with zipfile.ZipFile(path := tmp_path / "naomi.zip", "w") as archive:
        archive.write(geojson(tmp_path / "a.json", features), "boundaries.geojson")
    assert west(read_boundaries(path, ["North", "South"])) == {"North": 0, "South": 1}
    found = read_boundaries(path, ["North", "Hill (X4)", "Hill (X5)"])
    assert west(found) == {"North": 2, "Hill (X4)": 4, "Hill (X5)": 5}
    with pytest.warns(ipm.InputWarning, match="share the name 'Hill'"):
        read_boundaries(path, ["Lake", "Hill"])


@pytest.mark.parametrize("name", ["malawi", "malawi_districts"])
def test_naomis_own_boundaries_cover_the_examples(outside_data, name):
    provinces = ipm.example(name).provinces
    found = read_boundaries(outside_data / "naomi" / "malawi_spectrum_download.zip", provinces)
    assert set(found.outlines) == set(provinces)
    assert not found.others


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("province,measure", "is not GeoJSON"),
        ("", "is not GeoJSON"),
        ("PK, and no more", "cannot be unpacked"),
        ("[1, 2]", "no GeoJSON features"),
        ('{"type": "Topology", "objects": {}}', "no GeoJSON features"),
        ([area([square(0)], name="B")], "such as 'A'.*'name': 'B'"),
        ([area([[[0, 0], [1]]], name="A")], "damaged coordinates"),
        ([area([[[0, 0], [1, None]]], name="A")], "damaged coordinates"),
        ([area([1, 2], name="A")], "damaged coordinates"),
    ],
)
def test_bad_boundaries_are_explained(tmp_path, content, message):
    path = tmp_path / "a.json"
    path.write_text(content) if isinstance(content, str) else geojson(path, content)
    with pytest.raises(ipm.InputError, match=message):
        read_boundaries(path, ["A"])


def test_shapes_keep_their_proportions_with_north_up():
    assert flat(square(10, 59.5))[:2] == pytest.approx((500, 1000), abs=2)  # cos 60 is a half
    assert flat(square(500_000, 8_000_000, 1000))[:2] == (1000, 1000)  # metres
    assert flat(square(179), square(-180))[:2] == (1000, 500)  # across the date line
    assert svg.outline_path(flat(square(0)).outlines["A"]) == "M0 1000l1000 0 0-1000-1000 0 0 1000z"


def test_a_label_avoids_the_hole_in_a_ring():
    x, y = maps.label_point(flat(square(0, 0, 4), square(1, 1, 2)).outlines["A"])
    assert 250 < max(abs(x - 500), abs(y - 500)) < 500


def test_provinces_fall_in_the_class_that_the_legend_names():
    rates = {"A": 0.0005, "B": 0.0034, "C": 0.0056, "D": np.nan}
    shading = maps.shade(Bars("", PER_THOUSAND, [Bar(name, "", r) for name, r in rates.items()]))
    ranges = {name: dict(shading.legend)[colour] for name, colour in shading.colours.items()}
    assert ranges == {"A": "0 to 1", "B": "3 to 4", "C": "5 to 6"}
    assert shading.colours["C"] == style.RAMP[-1]


@given(st.floats(1e-9, 1e9), st.booleans())
def test_every_axis_holds_its_bars(upper, log):
    chart = Bars("", PEOPLE, [Bar("A", "", upper / 2, upper / 3, upper)], log)
    assert 2 <= len(chart.ticks) <= 6
    assert 0 <= chart.position(upper / 3) < chart.position(upper) <= 100
    assert len(dict(maps.shade(chart).legend)) == len(maps.shade(chart).legend)

"""Files of full size, whose cells are placed by row and column, apart from `spectrum_files`."""

import csv
import io
import warnings
import zipfile

import pytest

from ipm_bayes import InputError, read_inputs, read_spectrum

FIRST, FINAL, YEAR = 1970, 2030, 2018
YEARS = range(FIRST, FINAL + 1)
SCALES = {"people": 900.0, "<HIV MV>": 70.0, "<OnART MV>": 40.0, "<NewInfections MV>": 3.0}


def count(what, sex, age, year):
    """Differs by every argument, and in no common ratio, so that any slip of a cell shows."""
    scale = SCALES[what]
    return scale * (100 + 7 * sex + age + (year - FIRST) / 8) + age * sex / 4 + 0.125


def in_group(what, sexes, group):
    ages = range(81) if group == 0 else range(5 * group - 5, min(5 * group, 81))
    return [sum(count(what, s, a, year) for s in sexes for a in ages) for year in YEARS]


def block(tag, rows, end=None, labels=()):
    """`rows` has the cells from the fourth column, by distance under the tag."""
    lines = [[tag], *([] for _ in range((end or max(rows) + 2) - 1))]
    for at, cells in rows.items():
        lines[at] = ["", "", dict(labels).get(at, ""), *cells]
    return [*lines, ["<End>"] if end else []]


def population(version, residence=True):
    step, rows = 243 if version == "MV2" else 81, {2: YEARS}
    for sex in (0, 1):
        for age in range(81):
            at = 3 + step * sex + age
            rows[at] = [count("people", sex, age, year) for year in YEARS]
            if version == "MV2" and residence:
                rows[at + 81] = rows[at + 162] = [value / 2 for value in rows[at]]
    return block(f"<BigPop {version}>", rows, end=489 if version == "MV2" else 165)


def five_years(tag):
    rows, labels = {}, {}
    for group in range(18):
        rows[2 + 3 * group] = in_group(tag, (0, 1), group)
        for sex in (0, 1):
            rows[3 + 3 * group + sex] = in_group(tag, (sex,), group)
            labels[3 + 3 * group + sex] = f"age={group}; Sex={sex + 1}"
    return block(tag, rows, end=56, labels={} if tag == "<OnART MV>" else labels)


def constant(tag, value, end):
    return block(tag, dict.fromkeys(range(2, end), [value] * len(YEARS)), end)


BLOCKS = {
    "first": block("<FirstYear MV2>", {2: [FIRST]}, 3),
    "final": block("<FinalYear MV2>", {2: [FINAL]}, 3),
    "valid": block("<ProjectionValid MV2>", {2: [0]}, 3),
    "version": block("<ValidVers MV>", {2: ["5.87"]}, 3),
    "like population": constant("<CountryProjBigPop MV>", 1, 165),
    "population": population("MV3"),
    "input on ART": constant("<HAARTBySex MV>", 80, 6),
    **{tag: five_years(tag) for tag in SCALES if tag != "people"},
}


def text(blocks, width=84, decimal=".", quoting=csv.QUOTE_MINIMAL):
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\r\n", quoting=quoting)
    for row in (row for rows in blocks for row in rows):
        cells = [str(c).replace(".", decimal) if isinstance(c, float) else c for c in row]
        writer.writerow(cells + [""] * (width - len(cells)))
    return out.getvalue().encode("utf-8-sig")


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive, warnings.catch_warnings(action="ignore"):
        for name, content in files:
            archive.writestr(name, content)
    return data.getvalue()


def projection(changes=(), region="", code=0, **style):
    header = [
        block("<Projection General>", {2: ["x"], 4: ["6.43"]}),
        block("<Projection Name>", {2: ["Simulated"]}),
        block("<Projection Parameters - Subnational Region Name2>", {2: [region], 3: [code]}),
        block("<Projection Parameters>", {2: [454]}),
    ]
    figures = text((BLOCKS | dict(changes)).values(), **style)
    others = [(name, "other") for name in ("p.DPUA", "p.DPUAD_AUA", "__MACOSX/._p.DP")]
    return zipped([*others, ("p.DP", figures), ("p.PJN", text(header, **style))])


@pytest.fixture
def read(tmp_path):
    def read(data, year=YEAR, **options):
        (tmp_path / "another stem.pjnz").write_bytes(data)
        return read_spectrum(tmp_path / "another stem.pjnz", year, **options)

    return read


def assert_right(inputs, province="national", year=YEAR):
    found = inputs.table.set_index(["province", "measure", "group"])["estimate"].to_dict()
    for sex, group in enumerate(("men", "women")):
        people, with_hiv, on_art, infections = (
            sum(count(what, sex, age, year) for age in range(15, 50)) for what in SCALES
        )
        for measure, value in {
            "population": people,
            "prevalence": with_hiv / people,
            "art_coverage": on_art / with_hiv,
            "new_infections": infections,
        }.items():
            assert found[province, measure, group] == pytest.approx(value, rel=1e-12)
    assert not inputs.warnings


def with_rows(tag, change):
    return {tag: [change(row) if len(row) > 3 else row for row in BLOCKS[tag]]}


SOUND = {
    "no single ages": {},
    "single ages of zero": {
        "a": constant("<HIVBySingleAge MV2>", 0, 165),
        "b": constant("<OnARTBySingleAge MV>", 0, 245),
        "c": constant("<NewInfectionsBySingleAge MV>", 0, 245),
    },
    "urban and rural": {"population": population("MV2")},
    "urban and rural left empty": {"population": population("MV2", residence=False)},
    "of 2016": {
        "first": block("<FirstYear MV>", {3: [FIRST]}, 4),
        "final": block("<FinalYear MV>", {3: [FINAL]}, 4),
        "population": population("MV"),
    },
    "a block twice": {"again": BLOCKS["<HIV MV>"]},
    "another block twice, differing": {"again": constant("<HAARTBySex MV>", 5, 6)},
    "two dates": {day: block("<ValidDate MV>", {2: [day]}, 3) for day in (44000, 45000)},
    "an empty forecast": with_rows("<OnART MV>", lambda row: row[:-2]),
    "figures past the final year": with_rows("<HIV MV>", lambda row: [*row, 0, 0, 0]),
}


@pytest.mark.parametrize("case", SOUND)
def test_each_figure_comes_from_its_own_cell(read, case):
    assert_right(read(projection(SOUND[case])))


@pytest.mark.parametrize("style", [{"width": 245}, {"decimal": ","}, {"quoting": csv.QUOTE_ALL}])
def test_padding_and_punctuation_move_no_year(read, style):
    data = projection(**style)
    for year in (FIRST, FINAL):
        assert_right(read(data, year), year=year)


@pytest.mark.parametrize(
    ("version", "said"),
    [
        ("5.756", "5.756 counts people at mid-year"),
        ("6,13", "6.13 counts people at mid-year"),
        ("6.19", "6.19 counts people at mid-year"),
        ("6.2 Beta 29", "6.2 counts people at 31 December"),
        ("6,35", "6.35 counts people at 31 December"),
        ("", "6.43 counts people at 31 December"),
        ("?", "No version is given"),
    ],
)
def test_the_version_of_the_figures_wins_over_the_headers(read, version, said):
    inputs = read(projection({"version": block("<ValidVers MV>", {2: [version]}, 3)}))
    assert said in inputs.remarks[1]


def test_a_set_is_read_among_shadows_and_documents(read):
    files = [
        ("set/b.pjnz.old", projection(region="Région du Sud", code=12)),
        ("set/a.PJNZ", projection(region="Northern", code=10)),
        ("set/Lakes.PJNZ", projection(code=11)),
        *((f"__MACOSX/set/._{number}.pjnz", "shadow") for number in range(500)),
        ("set/notes.txt", "text"),
        ("set/cut short.xlsx", b"PK\x03\x04"),
        ("set/maps.zip", zipped([("a.shp", "")])),
    ]
    inputs = read(zipped(files))
    assert inputs.provinces == ("Northern", "Région du Sud", "Lakes")
    for name in inputs.provinces:
        assert_right(inputs, name)
    assert not read_inputs(inputs).warnings


def test_a_region_with_only_a_code_is_not_taken_for_the_nation(read):
    inputs = read(projection(code=11))
    assert inputs.provinces == ("another stem",)
    assert "a code but no name" in inputs.remarks[0]
    assert read(projection(code=11), rename={"another stem": "Lakes"}).provinces == ("Lakes",)


@pytest.mark.parametrize(
    ("names", "codes", "cause"),
    [("ab", (11, 11), "b.PJNZ is for 'a', as is"), ("aa", (11, 12), "two files of one name")],
)
def test_no_region_counts_twice(read, names, codes, cause):
    files = [(f"{n}.PJNZ", projection(code=c)) for n, c in zip(names, codes, strict=True)]
    with pytest.raises(InputError, match=cause):
        read(zipped(files))


@pytest.mark.parametrize(
    ("changes", "year", "cause"),
    [
        ({}, None, "the years 1970 to 2030. Those after its last data are forecasts"),
        (SOUND["an empty forecast"], FINAL, "cells for 2030 that are empty"),
        ({"b": BLOCKS["<HIV MV>"], "c": constant("<HIV MV>", 9, 56)}, YEAR, "repeats the block"),
        ({"population": []}, YEAR, "no block <BigPop MV3>"),
        ({"first": block("<General 3>", {2: [1970]}, 9), "final": []}, YEAR, "before 2016"),
        ({"first": block("<General5>", {2: [1970]}, 9), "final": []}, YEAR, "before 2016"),
    ],
)
def test_what_cannot_be_read_is_refused(read, changes, year, cause):
    with pytest.raises(InputError, match=cause):
        read(projection(changes), year)

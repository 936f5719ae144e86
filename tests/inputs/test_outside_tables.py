"""Made-up tables in the layouts of published ones, each against its known right reading."""

import re
import warnings

import pandas as pd
import pytest
from short_fits import short_fit

import ipm_bayes as ipm
from ipm_bayes.outputs.boundaries import read_boundaries

KEYS = ["province", "measure", "group"]


@pytest.fixture
def path_of(outside_data):
    def path_of(name, ending=".csv"):
        paths = (outside_data / "published").glob(f"{name}_*")
        (path,) = (p for p in paths if p.name.replace("0.1", "").partition(".")[2] == ending[1:])
        return path

    return path_of


@pytest.fixture
def read(path_of):
    """A table with no population is given one."""

    def read(name, ending=".csv", **options):
        paths = [path_of(name, ending)]
        if ending.endswith("csv") and "population" not in paths[0].read_text("utf-8").lower():
            paths.insert(0, paths[0].with_name("population.csv"))
        with warnings.catch_warnings(action="ignore", category=ipm.InputWarning):
            return ipm.read_inputs(paths, **options)

    return read


def assert_same_rows(found, right):
    tables = (
        each.table.loc[:, :"source"].sort_values(KEYS, ignore_index=True) for each in (found, right)
    )
    pd.testing.assert_frame_equal(*tables, rtol=5e-4)  # the right ones are rounded


def row_of(inputs, province, measure, group):
    return inputs.table.set_index(KEYS).loc[province, measure, group]


@pytest.mark.parametrize(
    "name", ["n1", "n7", "n9", "r1", "r2", "r3", "r4", "r5", "r5b", "r6", "s3b"]
)
def test_a_table_gives_the_rows_of_its_clean_form(read, name):
    found, clean = read(name, ages="15-49" if "5" in name else None), read(name, ".clean.csv")
    assert_same_rows(found, clean)
    assert not clean.warnings
    assert bool(found.warnings) == (name == "r2")


@pytest.mark.parametrize(("name", "ending"), [("r9", ".ods"), ("r10", ".xlsx")])
def test_an_uncommon_workbook_is_refused_with_the_cure(read, name, ending):
    with pytest.raises(ipm.InputError, match=r"save it as an ordinary Excel workbook"):
        read(name, ending)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("s1b", ["category seems to be missing", "95%"]),
        ("s5", ["1,940 adults", "thousands"]),
        ("s8", ["age at first sex"]),
        ("s9", ["means 10%"]),
        ("n5", ["15 to 24", "urban", "2006 and 2021"]),
        ("r2", ["'<1000'", "'>98%'", "'104.9%'"]),
    ],
)
def test_a_likely_slip_is_warned_of(read, name, words):
    said = " ".join(read(name).warnings)
    assert [word for word in words if word not in said] == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("s4", "row 8: the unit of prevalence"),
        ("s5b", "population in thousands"),
        ("s6", "'Velmora' is 'Brintu' and 'Salkeni'; 'Tashenga' is 'Mopira' and 'Gundale'"),
        ("s6b", "'Urban' and 'Rural'"),
        ("n6", "'Zedland' has as many adults"),
        ("r5", "no ages are stated"),
    ],
)
def test_a_table_in_doubt_is_refused(read, name, cause):
    with pytest.raises(ipm.InputError, match=cause):
        read(name)


def test_real_layouts_give_their_right_rows_or_are_refused(outside_data):
    folder, keys = outside_data / "real_layouts", [*KEYS, "age_from", "age_to"]
    cases = re.findall(r"(?m)^\| `(\w+).csv` \| (\w+)", (folder / "README.md").read_text("utf-8"))
    assert len(cases) > 20
    for name, how in cases:
        paths = [folder / "population.csv"] * (how == "beside") + [folder / f"{name}.csv"]
        if (folder / f"{name}.refuse.txt").exists():
            with pytest.raises(ipm.InputError) as refusal:
                ipm.read_inputs(paths)
            assert len(refusal.value.faults) == 1, name
            continue
        inputs = ipm.read_inputs(paths)
        right = pd.read_csv(folder / f"{name}.right.csv").set_index(keys).astype(float)
        found = pd.concat([inputs.table.assign(age_from=15, age_to=49), inputs.by_age]).set_index(
            keys
        )
        pd.testing.assert_frame_equal(found.loc[right.index, right.columns], right, obj=name)
        assert how == "alone" or len(inputs.table) == 6 + len(right), name


@pytest.mark.parametrize("name", ["s2", "s2b", "s3", "f1", "n2", "n4", "n8", "r7"])
def test_no_guard_fires_on_a_sound_table(read, name):
    assert not read(name).warnings


@pytest.mark.parametrize("name", ["s1", "c1", "c1b"])
def test_marital_status_that_sums_to_everyone_is_of_all_adults(read, name):
    inputs = read(name)
    assert not inputs.warnings
    assert all(group.startswith("all_") for group in inputs.table["group"] if "married" in group)


def test_a_rate_per_thousand(read):
    assert row_of(read("n1b"), "Velmora", "incidence", "all")["estimate"] == pytest.approx(7e-5)


def test_bounds_in_one_column(read):
    row = row_of(read("n4"), "Velmora", "prevalence", "women")
    assert row[["lower", "upper"]].tolist() == pytest.approx([0.083, 0.109])


def test_rounded_bounds_lose_no_row(read):
    inputs = read("n2")
    assert len(inputs.table.query("measure != 'population'")) == 5
    assert any("rounded" in remark for remark in inputs.remarks)


def test_key_populations_that_the_model_lacks_are_left_out_with_a_remark(read):
    inputs = read("n8")
    assert inputs.table["measure"].value_counts()[["share", "prevalence"]].tolist() == [3, 2]
    assert any("'TGW'" in remark for remark in inputs.remarks)


def test_no_hint_names_a_group_of_another_meaning(path_of):
    with pytest.warns(ipm.InputWarning) as caught, pytest.raises(ipm.InputError) as refusal:
        ipm.read_inputs(path_of("n3"))
    said = " ".join([str(refusal.value), *(str(warning.message) for warning in caught)])
    assert "Did you mean" not in said
    assert "Currently married" not in said
    assert "('Single women'): it may mean never married, or not married now" in said


@pytest.mark.parametrize(
    ("name", "ending"), [("r7", ".geojson"), ("r7b", ".zip"), ("r7c", ".zip"), ("n10", ".geojson")]
)
def test_boundaries_as_they_are_downloaded(path_of, name, ending):
    found = read_boundaries(path_of(name, ending), ["Velmora", "Tashenga"])
    assert set(found.outlines) == {"Velmora", "Tashenga"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "group", "right"), [("s1", "inactive_women", 261_000), ("s3", "fsw", 15_900)]
)
def test_the_fit_gives_back_the_number_of_people(read, name, group, right):
    people = short_fit(read(name), iterations=1500).summary("group", "population")
    (row,) = people.query("province == 'national' and group == @group").itertuples()
    assert row.lower < right < row.upper < 2 * right

"""PHIA's codes and layouts, on a made-up survey that is small enough to tabulate on paper."""

import io
import zipfile
from functools import partial

import pandas as pd
import pytest

import ipm_bayes as ipm
from ipm_bayes import InputError, InputWarning

read_phia = partial(ipm.read_phia, smallest_sample=1)

# The households are the tens of personid. Man 11 has two wives, and 51 and 52 gave no blood.
INTERVIEWS = """
personid gender age evermar curmar sexever sex12months firstsxage mcstatus husid intwt0
11       1      40  1       1      1       1           18         1        .     2
12       2      35  1       1      1       1           -8         .        11    1
13       2      25  1       2      1       1           17         .        11    1
21       1      30  1       2      1       1           -9         2        .     1
22       2      28  -8      1      1       1           19         .        21    1
31       1      20  2       .      1       1           17         2        .     1
32       2      22  2       .      1       1           18         .        -8    3
33       2      19  2       .      1       1           -7         .        .     1
41       1      16  2       .      2       99          .          -8       .     1
42       2      45  1       3      1       2           20         .        .     1
43       2      30  1       -9     1       1           99         .        .     1
44       2      17  2       .      2       1           .          .        .     1
51       1      24  2       .      1       1           15         1        .     3
52       2      33  1       5      1       1           16         .        .     2
61       1      60  1       1      1       1           20         1        .     9
"""
BLOOD = """
personid hivstatusfinal arvstatus artselfreported btwt0
11       2              99        99              3
12       1              2         1               1
13       2              99        99              1
21       1              1         2               1
22       1              99        2               2
31       1              2         99              3
32       1              1         99              4
33       2              99        99              1
41       2              99        99              1
42       1              99        99              1
43       2              99        99              1
44       2              99        99              1
51       99             99        99              .
61       1              1         1               9
"""
ON_PAPER = {
    ("share", "married_women"): (3 / 11, 8),
    ("share", "inactive_women"): (2 / 11, 8),
    ("share", "previously_married_women"): (2 / 11, 8),
    ("share", "never_married_men_circumcised"): (3 / 8, 5),
    ("share", "never_married_men_uncircumcised"): (1 / 8, 5),
    # Three quarters of the wives have HIV, and a quarter of the two husbands, by weight.
    ("share", "couples_woman_positive_man_circumcised"): (1 / 2, 2),
    ("share", "couples_both_negative_man_circumcised"): (1 / 4, 2),
    ("share", "couples_both_positive"): (1 / 4, 2),
    ("prevalence", "never_married_women"): (4 / 5, 2),
    ("prevalence", "never_married_men_uncircumcised"): (1, 1),
    ("years_active", "never_married_men"): ((3.5 + 3 * 9.5) / 4, 2),
    ("years_active", "never_married_women"): (4.5, 1),
    ("art_coverage", "women"): (5 / 7, 3),
    ("art_coverage", "men"): (1 / 4, 2),
}


@pytest.fixture
def files():
    interview, blood = (
        pd.read_csv(io.StringIO(text), sep=r"\s+", dtype=str) for text in (INTERVIEWS, BLOOD)
    )
    return {"adultind": interview.assign(zone="1"), "adultbio": blood}


@pytest.fixture
def write(tmp_path):
    def write_csv(files, stem="xphia2016"):
        """Every cell ends in a space."""
        paths = [tmp_path / f"{stem}{ending}.csv" for ending in files]
        for path, frame in zip(paths, files.values(), strict=True):
            (frame + " ").to_csv(path, index=False, lineterminator="\r\n")
        return paths

    return write_csv


@pytest.fixture
def read(write):
    def write_and_read(files, stem="xphia2016", **options):
        interview, blood = write(files, stem)
        return read_phia(interview=interview, blood=blood, **{"sample_size": "raw"} | options)

    return write_and_read


def assert_as_on_paper(inputs):
    table = inputs.table.set_index(["measure", "group"])
    for row, figures in ON_PAPER.items():
        assert table.loc[row, ["estimate", "n"]].tolist() == pytest.approx(figures), row


def zipped(path, *members):
    with zipfile.ZipFile(path, "w") as archive:
        for member in members:
            archive.write(member, member.name)
    return path


def test_the_fewest_variables_give_the_table_worked_on_paper(files, read):
    inputs = read(files)
    assert_as_on_paper(inputs)
    assert inputs.provinces == ("zone 1",)
    for said in ("the survey is of 2016", "--province-names 1=North", "Couples: kept 3 of 3"):
        assert said in " ".join(inputs.remarks)


@pytest.mark.parametrize(
    ("variable", "codes", "options"),
    [
        ("mcstatus", {"1": "2", "2": "3"}, {}),
        ("mcstatus_sz", {"2": "3"}, {}),
        ("mcstatus_ug", {}, {}),
        ("mcstatus_ug", {}, {"round": 2}),
        ("mcstatus_ug", {}, {"round": 2, "variables": {"mcstatus": "mcstatus_ug"}}),
        ("mcdetail", {"2": "3", "-8": "5", ".": "99"}, {}),
        ("mcdetail", {"1": "2", "2": "3"}, {"round": 1}),
        ("mcdetail", {"1": "4", "2": "3"}, {}),
    ],
)
def test_each_second_round_coding_of_circumcision(files, read, variable, codes, options):
    interview = files["adultind"]
    interview[variable] = interview.pop("mcstatus").replace(codes)
    assert_as_on_paper(read(files, "xphia2020", **options))


def test_mcdetail_settles_the_code_2_unless_mcstatus_is_named(files, read):
    with pytest.raises(InputError, match="give --round 1 or --round 2"):
        read(files, "xphia2020")
    interview = files["adultind"]
    interview["mcdetail"] = interview["mcstatus"].replace("2", "3")
    assert_as_on_paper(read(files, "xphia2020"))
    interview["mcdetail"] = "3"
    with pytest.warns(InputWarning, match="mcdetail and mcstatus disagree"):
        read(files)
    assert_as_on_paper(read(files, variables={"mcstatus": "mcstatus"}))


@pytest.mark.parametrize("stem", ["xphia2021", "undated"])
def test_the_round_is_not_guessed_however_many_men_answer(files, read, stem):
    many = {
        ending: pd.concat(frame.assign(personid=f"{n}" + frame["personid"]) for n in range(1, 31))
        for ending, frame in files.items()
    }
    with pytest.raises(InputError, match="give --round 1 or --round 2"):
        read(many, stem)


def test_married_and_art_stand_in_for_their_parts(files, read):
    interview, blood = files.values()
    interview["married"] = list(map(str, [2, 2, 2, 2, 2, 1, 1, 1, 1, 4, 99, 1, 1, 3, 2]))
    blood["art"] = list(map(str, [99, 1, 99, 1, 2, 2, 1, 99, 99, 99, 99, 99, 99, 1]))
    del interview["evermar"], interview["curmar"], blood["arvstatus"], blood["artselfreported"]
    assert_as_on_paper(read(files))


@pytest.mark.parametrize("variables", [{}, {"hivstatusfinal": "hiv1statusfinalsurvey"}])
def test_the_results_other_name_is_found(files, read, variables):
    blood = files["adultbio"]
    blood["HIV1StatusFinalSurvey"] = blood.pop("hivstatusfinal")
    assert_as_on_paper(read(files, variables=variables))


def test_a_standard_name_wins_over_its_variant(files, read):
    files["adultbio"].insert(1, "hiv1statusfinalsurvey", "2")
    assert_as_on_paper(read(files))


@pytest.mark.parametrize("variable", ["part12monum", "part12mo"])
def test_the_number_of_partners_stands_in_for_sex_in_12_months(files, read, variable):
    interview = files["adultind"]
    interview[variable] = interview.pop("sex12months").replace({"1": "2", "2": "0", "99": "-9"})
    assert_as_on_paper(read(files))


def test_the_cascades_variable_counts_the_unaware_as_untreated(files, read):
    blood = files["adultbio"]
    blood["tri90art"] = list(map(str, [99, 1, 99, 1, 2, 3, 1, 99, 99, 99, 99, 99, 99, 1]))
    del blood["arvstatus"], blood["artselfreported"]
    assert_as_on_paper(read(files))


@pytest.mark.parametrize("file", ["adultind", "hh"])
@pytest.mark.parametrize(
    "variable", ["region", "province", "district", "zone", "hprovince_za", "hdistrict_bw"]
)
def test_each_surveys_province_is_found_and_can_have_the_code_0(files, write, variable, file):
    interview = files["adultind"] = files["adultind"].drop(columns="zone")
    interview["householdid"] = interview["personid"].str[0]
    files["hh"] = interview[["householdid"]].drop_duplicates()
    files[file][variable] = files[file]["householdid"].map(lambda home: str(int(home > "2")))
    paths = dict(zip(["interview", "blood", "household"], write(files), strict=True))
    assert read_phia(**paths).provinces == (f"{variable} 0", f"{variable} 1")
    assert read_phia(**paths, province_names={0: "City", 1: "Lake"}).provinces == ("City", "Lake")


@pytest.mark.parametrize(
    ("stem", "source"),
    [
        ("Mphia2015", "MPHIA 2015"),
        ("this2016", "THIS 2016"),
        ("shims22016", "SHIMS2 2016"),
        ("shims32021", "SHIMS3 2021"),
        ("baisv2021", "BAISV 2021"),
    ],
)
def test_the_survey_is_named_by_its_files(files, read, stem, source):
    assert set(read(files, stem, round=1).table["source"]) == {source}


def test_a_stata_file_can_hold_the_csv_files_cells_as_text(files, tmp_path):
    paths = {"interview": tmp_path / "xphia2016adultind.dta", "blood": tmp_path / "bio.dta"}
    for path, frame in zip(paths.values(), files.values(), strict=True):
        (frame + " ").to_stata(path, write_index=False)
    assert_as_on_paper(read_phia(**paths, sample_size="raw"))


@pytest.mark.parametrize("status", ["2", "4", "5", "9"])
def test_only_respondents_with_a_definite_result_count(files, read, status):
    interview, blood = files.values()
    files["adultind"] = pd.concat(
        [interview.assign(indstatus="1"), interview[1:2].assign(personid="14", indstatus=status)]
    )
    blood = blood.assign(bt_status="1")
    files["adultbio"] = pd.concat([blood, blood[1:2].assign(personid="52", bt_status="2")])
    assert_as_on_paper(read(files))
    assert "previously_married_women" not in set(
        read(files).table.query("measure == 'prevalence'")["group"]
    )


@pytest.mark.parametrize("nested", [False, True])
def test_the_adults_files_are_told_from_the_childrens(files, write, tmp_path, nested):
    files |= {"childind": files["adultind"][:1], "childbio": files["adultbio"][:1]}
    paths = write(files)
    if nested:
        titles = ["Adult Interview", "Adult Biomarker", "Child Interview", "Child Biomarker"]
        paths = [
            zipped(tmp_path / f"XPHIA 2016 {title} Dataset (CSV).zip", path)
            for title, path in zip(titles, paths, strict=True)
        ]
    bundle = zipped(tmp_path / "all.zip", *paths)
    assert_as_on_paper(read_phia(interview=bundle, blood=bundle, sample_size="raw"))


def test_self_reports_alone_give_no_art_coverage(files, read):
    del files["adultbio"]["arvstatus"]
    with pytest.warns(InputWarning, match="no ART coverage"):
        assert "art_coverage" not in set(read(files).table["measure"])


def test_without_interview_weights_shares_are_of_tested_people(files, read):
    del files["adultind"]["intwt0"]
    inputs = read(files)
    assert inputs.table.set_index("group").loc["married_women", "estimate"] == pytest.approx(4 / 11)
    assert "no interview weights" in " ".join(inputs.remarks)


def test_clusters_that_only_the_blood_file_holds_serve_every_row(files, read):
    blood = files["adultbio"]
    blood["varstrat"], blood["varunit"] = "1", blood["personid"].str[0]
    inputs = read(files, sample_size="design")
    assert "6 clusters in 1 stratum" in " ".join(inputs.remarks)
    assert inputs.table.set_index("group").loc["married_women", "estimate"] == pytest.approx(3 / 11)
    assert inputs.table.query("measure == 'share'")["n"].between(1, 8).all()


@pytest.mark.parametrize("layout", ["one zip", "one zip, given twice", "a zip in a zip", "each"])
def test_the_province_and_the_husband_can_be_in_other_files(files, write, tmp_path, layout):
    interview = files["adultind"]
    interview["householdid"] = "H" + interview["personid"].str[0]
    files["hh"] = interview[["householdid", "zone"]].drop_duplicates()
    files["roster"] = interview[["personid", "husid"]]
    files["adultind"] = interview.drop(columns="zone").assign(husid=".")
    paths, roles = write(files), ["interview", "blood", "household", "roster"]
    bundle = zipped(tmp_path / "Household Interview and Biomarker Datasets.zip", *paths)
    given = {
        "one zip": dict.fromkeys(roles, bundle),
        "one zip, given twice": dict.fromkeys(roles[:2], bundle),
        "a zip in a zip": dict.fromkeys(roles[:2], zipped(tmp_path / "outer.zip", bundle)),
        "each": {
            role: zipped(path.with_suffix(".csv.zip"), path)
            for role, path in zip(roles, paths, strict=True)
        },
    }[layout]
    assert_as_on_paper(read_phia(**given, sample_size="raw"))


def test_a_zip_need_not_hold_the_files_that_are_not_needed(files, write, tmp_path):
    files["hh"] = pd.DataFrame({"householdid": ["H1"], "urban": "1"})
    bundle = zipped(tmp_path / "all.zip", *write(files))
    roles = ["interview", "blood", "household", "roster"]
    inputs = read_phia(**dict.fromkeys(roles, bundle), sample_size="raw")
    assert_as_on_paper(inputs)
    assert "all.zip holds no roster file" in " ".join(inputs.remarks)


def test_one_label_keeps_provinces_apart_but_one_name_merges_them(files, write, tmp_path):
    records = files["adultind"].apply(pd.to_numeric, errors="coerce")
    records["zone"] = 2 + (records["personid"] > 30)
    paths = {"interview": tmp_path / "xphia2016adultind.dta", "blood": write(files)[1]}
    records.to_stata(paths["interview"], value_labels={"zone": {2: "(2) Central", 3: "Central"}})
    apart = read_phia(**paths)
    assert apart.provinces == ("Central (code 2)", "Central (code 3)")
    assert "are kept apart" in " ".join(apart.remarks)
    merged = read_phia(**paths, province_names={2: "Centre", 3: "centre"}, sample_size="raw")
    assert_as_on_paper(merged)
    assert "The codes 2 and 3 have one name" in " ".join(merged.remarks)

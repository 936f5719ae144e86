"""Wide tables, reports' tables, fact sheets and exports."""

import io

import openpyxl
import pandas as pd
import published_tables as published
import pytest

from ipm_bayes import InputError, read_inputs

STATUSES = ("never_married", "married", "previously_married")
NAMES = ("Trans Nzoia", "Upper East", "PS", "Western Area Urban", "7")


def test_a_column_for_each_indicator(read):
    found = read(
        "Province,Population men,Population women,HIV prevalence men (%),ART coverage (%),"
        "New infections,Condom use (%)\nOrubi,410000,440000,0.8,58,45,31",
        alone=True,
    )
    assert found.rows == [
        "Orubi population men 410000",
        "Orubi population women 440000",
        "Orubi prevalence men 0.008",
        "Orubi art_coverage all 0.58",
        "Orubi new_infections all 45",
    ]
    assert "'HIV prevalence men (%)': prevalence (heading), of men (heading)" in found.remarks
    assert "left out row 2, column 'Condom use (%)'" in found.remarks
    assert not found.warnings


def test_a_reports_table_of_prevalence(read):
    found = read(published.PREVALENCE)
    assert set(found.rows) == {
        "national prevalence all_never_married_women 0.036 n=1660",
        "national prevalence all_never_married_men 0.018 n=2300",
        "national prevalence all_married_women 0.084 n=3840",
        "national prevalence all_married_men 0.074 n=3020",
        f"national prevalence all_previously_married_women {(129.2 + 81.4) / 900:g} n=900",
        "national prevalence all_previously_married_men 0.141 n=260",
        "Velmora prevalence women 0.096 n=3500",
        "Velmora prevalence men 0.059 n=3100",
        "Velmora prevalence all 0.079 n=6600",
        "Tashenga prevalence women 0.064 n=2900",
        "Tashenga prevalence men 0.038 n=2500",
        "Tashenga prevalence all 0.052 n=5400",
        "national prevalence women 0.086 n=6400",
        "national prevalence men 0.053 n=5600",
        "national prevalence all 0.071 n=12000",
    }
    assert "its prevalence at other ages is left out" in found.remarks
    assert "rows 19 and 21 ('Education')" in found.remarks
    assert not found.warnings


def test_shares_by_marital_status_with_the_number_in_each_group(read):
    shares = {row.split(" ", 2)[2] for row in read(published.RESPONDENTS).rows}
    assert shares == {
        *(f"all_{s}_women {p} n=4000" for s, p in zip(STATUSES, (0.26, 0.6, 0.14), strict=True)),
        *(f"all_{s}_men {p} n=3600" for s, p in zip(STATUSES, (0.41, 0.54, 0.05), strict=True)),
    }


def test_a_column_for_each_marital_status_and_a_section_for_each_sex(read):
    found = read(
        "Percent distribution of women and men by current marital status\n"
        "Age,Never married,Married,Living together,Divorced,Widowed,Total,In union,Number\n"
        "WOMEN\n15-19,73.2,21.5,2.0,3.2,0.1,100.0,23.5,526\n"
        "Total 15-49,21.0,61.7,4.0,10.4,2.9,100.0,65.7,2456\n"
        "MEN\nTotal 15-49,40.2,52.0,4.5,3.0,0.3,100.0,56.5,712\n"
    )
    assert [row.split(" ", 3)[3] for row in found.rows] == [
        *(f"{share} n=2456" for share in (0.21, 0.657, 0.133)),
        *(f"{share} n=712" for share in (0.402, 0.565, 0.033)),
    ]


def test_couples_are_shares_whatever_the_title_says(read):
    assert read(published.COUPLES).rows == [
        "national share couples_both_positive 0.045 n=2400",
        "national share couples_man_positive 0.029 n=2400",
        "national share couples_woman_positive 0.032 n=2400",
        "national share couples_both_negative 0.894 n=2400",
    ]


def test_a_fact_sheet(read):
    found = read(published.FACT_SHEET)
    assert found.rows == [
        "national prevalence all 0.071 0.065..0.077",
        "national incidence all 0.00248 0.00178..0.00343",
        "national art_coverage all 0.62 0.55..0.7",
        "national share fsw 0.01",
        "national prevalence fsw 0.38",
        "national share circumcised_men 0.278",
    ]
    assert not found.warnings


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        (
            "Indicateur;Valeur\nPrévalence du VIH chez les 15 à 49 ans (%);0,3 [0,2 - 0,4]\n"
            "Couverture TAR (%);79",
            ["national prevalence all 0.003 0.002..0.004", "national art_coverage all 0.79"],
        ),
        (
            "Indicator,Velmora,Total\nHIV prevalence women (%),9.6,8.6\nNumber tested,350,640",
            ["Velmora prevalence women 0.096 n=350", "national prevalence women 0.086 n=640"],
        ),
        (
            "Indicator,Value\nVelmora\nPrevalence (%),5.9\nTashenga\nPrevalence (%),3.8",
            ["Velmora prevalence all 0.059", "Tashenga prevalence all 0.038"],
        ),
        (
            "Region,Sex,Prevalence (%),SE\n"
            "Velmora,Men,5,1\n,Women,10,1\nTashenga,Men,4,\n,Women,6,",
            [
                "Velmora prevalence men 0.05 0.0304..0.0696",
                "Velmora prevalence women 0.1 0.0804..0.1196",
                "Tashenga prevalence men 0.04",
                "Tashenga prevalence women 0.06",
            ],
        ),
        (
            "HIV prevalence\n,,Women,,,Men,,\nRegion,%,Low,High,%,Low,High,ART coverage (%)\n"
            "Velmora,9,8,10,5,4,6,60",
            [
                "Velmora prevalence women 0.09 0.08..0.1",
                "Velmora prevalence men 0.05 0.04..0.06",
                "Velmora art_coverage all 0.6",
            ],
        ),
        (
            "Key population,Province,Size estimate,Lower,Upper,Prevalence (%),95% CI,,Sample size\n"
            'Female sex workers,Velmora,"12,000","9,000","16,000",38.0,33.1,43.0,412',
            [
                "Velmora share fsw 0.012 0.009..0.016",
                "Velmora prevalence fsw 0.38 n=412 0.331..0.43",
            ],
        ),
        (
            "Region,Prevalence (%)\nVelmora,5.9\n\nAnnual HIV incidence\n"
            'Age,Percentage,95% CI\n15-24,0.05,"(0.01, 0.19)"\n15-49,0.26,"(0.10, 0.52)"',
            ["Velmora prevalence all 0.059", "national incidence all 0.0026 0.001..0.0052"],
        ),
        (
            "HIV prevalence (%),Men,Women\nVelmora,0.9,1.6",
            ["Velmora prevalence men 0.009", "Velmora prevalence women 0.016"],
        ),
        (
            "HIV prevalence\nRegion,Tested,Positive,%\nVelmora,1000,12,1.2",
            ["Velmora prevalence all 0.012 n=1000"],
        ),
        (
            "HIV prevalence by circumcision status\nRegion,Circumcised (%)\nVelmora,3.0",
            ["Velmora prevalence circumcised_men 0.03"],
        ),
        (
            "Estado civil,Prevalência mulheres (%),N\nCasada,8,1000\nEm união,16,1000",
            ["national prevalence all_married_women 0.12 n=2000"],
        ),
        (
            "Província,Sexo,Prevalência (%)\nVelmora,H,5\nVelmora,M,9",
            ["Velmora prevalence men 0.05", "Velmora prevalence women 0.09"],
        ),
        (
            "Region,MSM (% of men),Prevalence FSW 18+ (%),Mean age\nVelmora,0.6,38,27",
            ["Velmora share msm 0.006", "Velmora prevalence fsw 0.38"],
        ),
        # A label whose cells are empty says nothing of the rows below it.
        (
            "Marital status,Prevalence women (%)\nNever married,3\nWidowed,\nTotal,9",
            ["national prevalence all_never_married_women 0.03", "national prevalence women 0.09"],
        ),
        (
            "Women 15-49 HIV prevalence,\nART coverage (%),60\n\nSex workers,\n"
            "Size estimate,\nHIV prevalence (%),38",
            ["national art_coverage all 0.6", "national prevalence fsw 0.38"],
        ),
        (
            "Group,Prevalence (%)\nMSM,9\nSex workers,\n\nRegion,Prevalence (%)\nVelmora,6",
            ["national prevalence msm 0.09", "Velmora prevalence all 0.06"],
        ),
    ],
)
def test_other_layouts(read, table, rows):
    found = read(table)
    assert (found.rows, found.warnings) == (rows, "")


def test_bands_of_age_add_up_and_provinces_keep_names_that_look_like_words(read):
    lines = [f"{name},{ages},4000,5000" for name in NAMES for ages in ("15-24", "25-49", "50+")]
    found = read("\n".join(["Population", "County,Age,Men,Women", *lines]), alone=True)
    assert found.rows[::2] == [f"{name} population men 8000" for name in NAMES]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("Region,Prevalence (%),Number of FSW\nVelmora,8,2100", "columns headed 'Number of FSW'"),
        ("Region,Prevalence men (%),Prevalence women (%),N\nVelmora,3,4,900", "headed 'N'"),
        ("Region,Prevalence (%)\nVelmora,3\nTashenga,high\nOrubi,4", "left out row 4"),
        ("Nombre de HSH;5300\nPrévalence du VIH, femmes (%);3", "Nombre de HSH, size estimate"),
    ],
)
def test_what_is_not_used_is_listed(read, table, said):
    found = read(table)
    assert said in found.remarks + found.warnings


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("Region,Prevalence\nVelmora,5.9\nTashenga,0.038", "Write each cell with its unit"),
        ("Characteristic,Prevalence (%)\nRegion\nVelmora,3\nOrubi\nTashenga,4", "no figures"),
        ("Region,Men,Women\nVelmora,5.9,9.6", "nothing names a measure"),
        ("Region,New infections\nVelmora,3,100", "more cells than the table has headings"),
        ("Indicator,2010,2015,2019\nPrevalence (%),9.6,8.4,7.1", "2010, 2015 and 2019.*--year"),
    ],
)
def test_what_is_truly_unclear_is_refused_with_a_cure(read, table, fault):
    with pytest.raises(InputError, match=fault):
        read(table)


def test_a_year_is_taken_from_columns(read):
    table = "Indicator,2010,2015-16,2019\nPrevalence (%),9.6,8.4,7.1"
    assert read(table, year=2016).rows == ["national prevalence all 0.084"]
    with pytest.raises(InputError, match="no figures for 2012"):
        read(table, year=2012)


def test_a_workbook_with_a_sheet_for_each_table_and_merged_headings(read):
    book = openpyxl.Workbook()
    book.active.append(["Typed from the report."])
    for title, value in (("Women", 0.096), ("Men", 0.059)):
        sheet = book.create_sheet(title)
        for row in (["Region", "HIV prevalence"], [None, "%", "N"], ["Velmora", value, 3500]):
            sheet.append([None, *row])
        sheet["C3"].number_format = "0.0%"
        sheet.merge_cells("B1:B2")
        sheet.merge_cells("C1:D1")
    book.save(buffer := io.BytesIO())
    assert read(buffer.getvalue()).rows == [
        "Velmora prevalence women 0.096 n=3500",
        "Velmora prevalence men 0.059 n=3500",
    ]


def test_a_dataframe_may_be_wide(read):
    columns = pd.MultiIndex.from_product([["Women", "Men"], ["Prevalence (%)", "n"]])
    frame = pd.DataFrame([[9.6, 350, 5.9, 310]], index=["Velmora"], columns=columns)
    assert read(frame).rows == [
        "Velmora prevalence women 0.096 n=350",
        "Velmora prevalence men 0.059 n=310",
    ]


def test_tables_with_no_source_are_one_survey_until_their_figures_differ(saved):
    files = [saved(text, name) for name, text in published.EVERYTHING.items()]
    again = saved("Characteristic,Prevalence (%),Number\nTotal,7.1,12000", "again.csv")
    other = saved("Characteristic,Prevalence (%),Number\nTotal,6.8,9000", "other.csv")
    table = read_inputs(files[:2], again, other, ages="15-49").table
    national = table.query("province == 'national' and measure == 'prevalence' and group == 'all'")
    assert national["source"].tolist() == ["", "other.csv"]

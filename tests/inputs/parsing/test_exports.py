"""Made-up files in the layouts of known exports."""

import pytest

from ipm_bayes import InputError

DHS_API = (
    "Indicator,IndicatorId,SurveyId,Value,CILow,CountryName,CharacteristicCategory,"
    "CharacteristicLabel,DenominatorUnweighted,CIHigh\n"
)
AIDSINFO = "Indicator,Unit,Subgroup,Area,Area ID,Time Period,Data value,Data_Denominator,Footnote\n"
SEX_WORKERS = "HIV prevalence among sex workers,Percent"
NAOMI_SURVEY = "indicator,survey_id,area_id,area_name,sex,age_group,n_eff_kish,estimate\n"


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        (
            f"{DHS_API}HIV prevalence among men,,Z2019DHS,0.4,0.1,Zedland,Region,Tashenga,140,0.7\n"
            "HIV prevalence among men,,Z2019DHS,3.4,,Zedland,Total,Total,3000,\n"
            "HIV prevalence among men,,Z2019DHS,3.2,,Zedland,Total 15-49,Total 15-49,2800,\n"
            "HIV prevalence among men,,Z2019DHS,3.9,,Zedland,Education,Primary,900,\n"
            "Men circumcised,,Z2019DHS,30.1,,Zedland,Region,Velmora,1500,\n"
            "Women who are literate,,Z2019DHS,70.1,,Zedland,Region,Velmora,1500,\n",
            [
                "Tashenga prevalence men 0.004 0.001..0.007 [Z2019DHS]",
                "national prevalence men 0.032 n=2800 [Z2019DHS]",
                "Velmora share circumcised_men 0.301 n=1500 [Z2019DHS]",
            ],
        ),
        (
            f"Survey,,,Figures,,Breakdown,,,,\n{DHS_API}"
            "Conjoints tous deux infectés,HA_HPAC_B_CPP,Z,5.2,,Z,Total,Total,2644,\n"
            "HIV prevalence among couples: Total,HA_HPAC_B_TOT,Z,100,,Z,Total,Total,2644,\n",
            ["national share couples_both_positive 0.052 n=2644 [Z]"],
        ),
        (
            "Country Name,Survey Year,Survey Name,Indicator,Characteristic Category,"
            "Characteristic Label,Value\n"
            "Zedland,2019,2019 DHS,HIV prevalence among women,Region,Velmora,0.9\n"
            "Zedland,2019,2019 DHS,Number of women tested for HIV,Region,Velmora,700\n",
            ["Velmora prevalence women 0.009 n=700 [2019 DHS]"],
        ),
        (
            "Country,Survey,Characteristic,HIV prevalence among women\n"
            "Zedland,2019 DHS,Region : Velmora,0.9\nZedland,2019 DHS,Wealth quintile : Lowest,2\n",
            ["Velmora prevalence women 0.009 [2019 DHS]"],
        ),
        (
            "Pays,Enquête,Caractéristique,Prévalence du VIH chez les femmes\n"
            "Zedland,2019 EDS,Total,2\nZedland,2019 EDS,Grandes aires : Velmora (L1),0.9\n",
            [
                "national prevalence women 0.02 [2019 EDS]",
                "Velmora prevalence women 0.009 [2019 EDS]",
            ],
        ),
        (
            f"{NAOMI_SURVEY}prevalence,P,ZZZ,Zedland,male,Y015_049,2400,0.05\n"
            "prevalence,P,ZZZ_1_1,Velmora,male,Y015_049,1210.4,0.059\n"
            "prevalence,P,ZZZ_1_1,Velmora,male,Y015_064,1398.0,0.065\n"
            "recent,P,ZZZ_1_1,Velmora,both,Y015_049,198.1,0.021\n",
            [
                "national prevalence men 0.05 n=2400 [P]",
                "Velmora prevalence men 0.059 n=1210.4 [P]",
            ],
        ),
        (
            "iso3,area_id,kp,median,lower,upper,indicator\n"
            "ZZZ,Velmora,FSW,0.38,0.27,0.51,prevalence\nZZZ,Velmora,TGW,0.2,0.1,0.35,prevalence\n"
            "ZZZ,ZZZ,PWID,0.0018,0.0004,0.0075,pse_prop\n",
            [
                "Velmora prevalence fsw 0.38 0.27..0.51",
                "national share people_who_inject 0.0018 0.0004..0.0075",
            ],
        ),
        (
            "Indicator,Unit,Subgroup,Area,Time Period,Data value,Formatted\n"
            "New HIV Infections,Number,Adults (15-49) lower estimate,Zedland,2019,4400,4400\n"
            "New HIV Infections,Number,Adults (15-49) estimate,Zedland,2019,6400,6400\n"
            "New HIV Infections,Number,Adults (15-49) upper estimate,Zedland,2019,8400,8400\n"
            "New HIV Infections,Number,All ages estimate,Zedland,2019,9400,9400\n",
            ["national new_infections all 6400 4400..8400"],
        ),
        (
            f"{AIDSINFO}{SEX_WORKERS},Total,Zedland,ZZZ,2022,28,2500,\n"
            f"{SEX_WORKERS},Females,Zedland,ZZZ,2022,29.4,2400,Source: a survey\n"
            f"{SEX_WORKERS},Total,Velmora,ZZZS02,2022,44.1,310,\n"
            "Sex workers: Population size estimate,Number,Total,Zedland,ZZZ,2022,900,,Area: Port",
            ["national prevalence fsw 0.294 n=2400"],
        ),
    ],
)
def test_an_export_needs_no_options(read, table, rows):
    found = read(table, ages=None)
    assert (found.rows, found.warnings) == (rows, "")
    assert "read as an export of" in found.remarks


@pytest.mark.parametrize(
    "table",
    [
        "ADM0_EN,ADM1_FR,ADM1_PCODE,F_TL,M_TL,F_00_14,F_15_24,F_25_49,F_50Plus,M_15_24,M_25_49\n"
        "Zedland,Orubi,ZZ01,9900,9800,3000,2000,4000,900,1000,4500",
        "area_id,source,calendar_quarter,sex,age_group,population\n"
        + "".join(
            f"Orubi,,CY2022Q2,{cells}\n"
            for cells in ("female,Y015_024,2000", "female,Y025_049,4000", "male,Y015_049,5500")
        ),
        "location_code,admin1_name,admin2_name,gender,age_range,min_age,max_age,population\n"
        "ZZZ,Orubi,,f,all,,,9900\nZZZ,Orubi,,f,15-24,15,24,2000\nZZZ,Orubi,,f,25-49,25,49,4000\n"
        "ZZZ,Orubi,,m,15-49,15,49,5500",
    ],
)
def test_exports_of_populations(read, table):
    rows = read(table, alone=True, ages=None).rows
    assert rows == ["Orubi population women 6000", "Orubi population men 5500"]


@pytest.mark.parametrize(
    ("table", "wider", "finer"),
    [
        (
            "Population\nRegion,District,Total\nEast,Total,9000\nEast,Centre,4000\nEast,Lake,5000\n"
            "West,Centre,2000\nWest,Hill,1000\nWest,Total,3000\nCapital,,7000",
            ["East", "West", "Capital"],
            ["Centre (East)", "Lake", "Centre (West)", "Hill", "Capital"],
        ),
        (
            "Population\nCharacteristic,Total\nEast,9000\n..Lake,4000\n..Hill,5000\nCapital,7000",
            ["East", "Capital"],
            ["Lake", "Hill", "Capital"],
        ),
        (
            "area_id,area_name,calendar_quarter,sex,age_group,population\n"
            "ZZZ_1_1,East,CY2022Q2,both,Y015_049,9000\nZZZ_2_1,Lake,CY2022Q2,both,Y015_049,9000",
            ["East"],
            ["Lake"],
        ),
    ],
)
def test_a_table_of_several_levels_needs_one_named(read, table, wider, finer):
    with pytest.raises(InputError, match=r'2 levels.*--level ".*:1" for \'East\''):
        read(table, alone=True)
    for level, names in ((1, wider), (2, finer)):
        rows = read(table, alone=True, level=level).rows
        assert [row.partition(" population")[0] for row in rows] == names


@pytest.mark.parametrize("country", ["Yland", "yyy"])
def test_a_country_is_chosen_by_its_name_or_its_code(read, country):
    rows = [
        f"{SEX_WORKERS},Total,{cells},100," for cells in ("Zedland,ZZZ,2022,28", "Yland,YYY,2019,9")
    ]
    assert read(AIDSINFO + "\n".join(rows), country=country).rows == [
        "national prevalence fsw 0.09 n=100"
    ]

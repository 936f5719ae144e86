"""A figure is used only when its six facts are known, and a refusal's advice cures it."""

import re

import pytest
from scipy import special, stats

from ipm_bayes import InputError, read_inputs

LONG = "province,measure,group,estimate"
TITLE = "HIV prevalence at ages 15-49"
OTHER_TABLE = "\n\nRegion,ART coverage 15-49 (%)\nVelmora,60"


def advice_in(error):
    """Each option that a message prints, as keyword arguments."""
    found = re.findall(r'--(ages|unit|year|level|country|means) (?:"([^"]*)"|(\w+))', str(error))
    return [{name: quoted or bare} for name, quoted, bare in found]


@pytest.mark.parametrize(
    ("table", "cause", "outcomes"),
    [
        ("Region,Prevalence (%)\nVelmora,3", "no ages are stated", ["prevalence all 0.03"]),
        (
            f"{TITLE}\nRegion,Men\nVelmora,0.3",
            "unit of prevalence",
            ["prevalence men 0.003", "prevalence men 0.3"],
        ),
        (f"{LONG}\nVelmora,prevalence,men,12.5", "cannot be above 1", ["prevalence men 0.125"]),
        (
            f"{LONG}\nVelmora,prevalence,women,1.1%\nVelmora,prevalence,men,0.4",
            "have a % sign",
            ["prevalence men 0.004", "prevalence men 0.4"],
        ),
        (
            f'{LONG}\nVelmora,prevalence,men,0.3\n\n"Note: 0.3 means 0.3%"',
            "unit of prevalence",
            ["prevalence men 0.003", "prevalence men 0.3"],
        ),
        (
            f"{TITLE} (%)\nRegion,Men\nVelmora,0.059",
            "look like fractions",
            ["prevalence men 0.00059", "prevalence men 0.059"],
        ),
        (
            "Region,Incidence 15-49,Sample size\nVelmora,0.05,900",
            "unit of incidence",
            [f"incidence all {rate} n=900" for rate in (0.0005, 5e-05, 0.05)],
        ),
        (
            f"{LONG},source\nOrubi,population,all,2940,census (thousands)",
            "unit of population",
            [
                "population all 2940000 [census (thousands)]",
                "population all 2940 [census (thousands)]",
            ],
        ),
        (
            f"{TITLE} (%)\nRegion,Men\nVelmora,10 ± 1",
            "second number",
            ["prevalence men 0.1 0.0804..0.1196", "prevalence men 0.1 0.09..0.11"],
        ),
        (
            f"{LONG},year\nVelmora,new_infections,all,900,2016-2020",
            "total over 2016-2020",
            ["new_infections all 900"],
        ),
        (
            "Nouvelles infections cumulées 15-49 ans\nRégion;Total\nVelmora;900",
            "total over several years",
            ["new_infections all 900"],
        ),
        (
            f"{TITLE} (%)\nRegion,2012,2022\nVelmora,9.6,7.1",
            "different years",
            ["prevalence all 0.071"],
        ),
        (
            f"{TITLE} (%)\nCountry,Region,Men\nZedland,Velmora,3\nYland,Orubi,4",
            "several countries",
            ["prevalence men 0.03"],
        ),
        (
            f"{TITLE} (%)\nRegion,Site,Men\nVelmora,Harbour,3",
            "'Site' is not understood",
            ["prevalence men 0.03"],
        ),
        (
            f"{TITLE} (%)\nMarital status,Women\nTotal,9\nSingle,3",
            "may mean never married",
            ["prevalence all_never_married_women 0.03", "prevalence women 0.09"],
        ),
        (
            "Ages 15-49\nRegion,ART coverage (%),HIV prevalance (%)\nVelmora,60,3",
            "'prevalance' is not known",
            ["prevalence all 0.03", "art_coverage all 0.6"],
        ),
        (
            "Ages 15-49\nRegion,Prevalence (%),Diagnosed (%),On treatment (%)\nVelmora,3,80,95",
            "know their status",
            ["art_coverage all 0.95", "prevalence all 0.03"],
        ),
        (
            "People living with HIV (%) at ages 15-49\nRegion,Men\nVelmora,70\nTashenga,30",
            "sums to 100%",
            ["prevalence men 0.3"],
        ),
        (
            f"{TITLE} (%) in Velmora\nSex,Estimate\nMen,3",
            "title names 'Velmora'",
            ["prevalence men 0.03"],
        ),
        (f"{LONG}\nVelmoar,prevalence,men,3%", "has no population", ["prevalence men 0.03"]),
        (
            f"{TITLE} (%)\nRegion,Total\nVelmora,3\nSource: study of sex workers",
            "only some of its people",
            ["prevalence all 0.03"],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
def test_a_refusal_gives_its_cause_once_and_each_cure_works(read, saved, table, cause, outcomes):
    with pytest.raises(InputError, match=cause) as refusal:
        read(table, ages=None)
    assert len(refusal.value.faults) == 1
    last_rows = [read(table, **{"ages": None} | cure).rows[-1] for cure in advice_in(refusal.value)]
    assert [row.partition(" ")[2] for row in last_rows] == outcomes


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("Region,Malaria prevalence (%)\nVelmora,3", "'malaria' is not known"),
        ("Prevalence of anaemia (%)\nRegion,Men\nVelmora,5.9", "'anaemia' narrows"),
        ("HIV prevalence among fishermen\nRegion,%\nVelmora,3", "no such group"),
        ("HIV prevalence among weavers\nRegion,%\nVelmora,3", "'weavers' narrows"),
        ("HIV prevalence in weavers in Zedland\n\nRegion,%\nVelmora,3", "'weavers' narrows"),
        ("Prévalence du VIH chez les tisserands\nRégion,%\nVelmora,3", "'tisserands' narrows"),
        ("Prevalência do HIV entre pescadores\nRegião,%\nVelmora,3", "no such group"),
        ("HIV prevalence excluding sex workers\nRegion,%\nVelmora,3", "'excluding' narrows"),
        ("HIV prevalence in the city of Orubi\nSex,%\nMen,3", "towns and countryside"),
        ("Syphilis among adults\nRegion,Prevalence (%)\nVelmora,3", "no such measure"),
        ("Targets for 2030\nRegion,ART coverage men (%)\nVelmora,95", "one year's figures"),
        ("ART among those aware of their status\nRegion,Men (%)\nVelmora,95", "all who have HIV"),
        ("Medical male circumcision (%)\nRegion,Percent\nVelmora,9", "any kind of circumcision"),
        ("Circoncision médicale (%)\nRégion,Hommes\nVelmora,9", "any kind of circumcision"),
        (
            "Circuncisão masculina médica (%)\nProvíncia,Total\nVelmora,9",
            "any kind of circumcision",
        ),
        ("Region,HIV positive,Total tested\nVelmora,12,1000", "not as numbers"),
        ("Region,Indicator,Prevalence (%)\nVelmora,Incidence,3", "stands under the heading"),
        ("Region,Prevalence (%)\nVelmora,3\nNote: urban only", "towns and countryside"),
        ("Região;Prevalência (%);Observações\nVelmora;12,3;grávidas", "no such group"),
        ("Répartition (en %) des PVVIH par région\nRégion;Femmes\nVelmora;60", "a distribution"),
        ("Distribuição percentual das PVHIV\nProvíncia;Total\nVelmora;60", "a distribution"),
        ("HIV prevalence (%)\nRegion,Men\nVelmora,60\nTashenga,40\nTotal,100", "a distribution"),
        ("Percent distribution of the population\nRegion,Men\nVelmora,60.5", "a distribution"),
    ],
)
def test_a_figure_that_is_something_else_is_left_out_and_listed(read, table, cause):
    found = read(table + OTHER_TABLE.replace(",", ";" if ";" in table else ","))
    assert found.rows == ["Velmora art_coverage all 0.6"]
    assert re.search(f"left out row.*{cause}", found.remarks)


def test_a_file_that_gives_nothing_is_warned_of_or_refused(read):
    assert "left out" in read("HIV prevalence among fishermen\nRegion,%\nVelmora,3").warnings
    with pytest.raises(InputError, match="a distribution"):
        read("Percent distribution of people living with HIV\nRegion,Men\nVelmora,60")


@pytest.mark.parametrize(
    "title",
    [
        "Table 14.3 HIV prevalence among women and men age 15-49, by region, Zedland DHS 2015-16",
        "Tableau 3.1 Prévalence du VIH chez les adultes de 15 à 49 ans, EDS Zedlande 2018",
        "Quadro 8.2 Prevalência do HIV em adultos dos 15 aos 49 anos, por província, INSIDA 2021",
        "Percentage HIV positive among women and men age 15-49 who were interviewed and tested",
    ],
)
def test_a_titles_number_survey_country_and_year_narrow_nothing(read, title):
    found = read(f'"{title}"\nRegion,Women,Men\nVelmora,9.6,5.9', ages=None)
    assert found.rows == ["Velmora prevalence women 0.096", "Velmora prevalence men 0.059"]
    assert not found.warnings


@pytest.mark.parametrize(
    ("headings", "cells", "row"),
    [
        ("n/N (%)", "52/640 (8.1)", "0.081 n=640"),
        ("n/N", "52/650", "0.08 n=650"),
        ("Tested;HIV positive, n (%)", "3000;288 (9.6%)", "0.096 n=3000"),
        ("Testés;Positifs n (%)", "3000;288 (9,6)", "0.096 n=3000"),
        ("Positivos, n (%)", "288 (9,6%)", "0.096 n=3000"),
        ("HIV positive (n);HIV prevalence (%)", "132;12.0", "0.12 n=1100"),
        ("Nombre de séropositifs;Prévalence (%)", "132;12,0", "0.12 n=1100"),
        ("Casos positivos;Testados;Prevalência (%)", "132;1050;12,0", "0.12 n=1050"),
        ("n;N;%", "132;1100;12.0", "0.12 n=1100"),
        ("% ± SE", "9.6 ± 1.2", "0.096 0.07248..0.11952"),
        ("% (± erreur type)", "9,6 ± 1,2", "0.096 0.07248..0.11952"),
        ("% (erro padrão)", "9,6 (1,2)", "0.096 0.07248..0.11952"),
        ("%;Standard error", "9.6;1.2", "0.096 0.07248..0.11952"),
        ("% ± margin of error", "9.6 ± 1.2", "0.096 0.084..0.108"),
    ],
)
def test_a_count_of_cases_is_never_the_sample_and_errors_become_bounds(read, headings, cells, row):
    found = read(f"{TITLE}\nRegion;{headings}\nVelmora;{cells}", ages=None)
    assert (found.rows, found.warnings) == ([f"Velmora prevalence all {row}"], "")


@pytest.mark.parametrize(
    "table",
    [
        "Region;Prevalence (%);90% CI\nVelmora;10;8-12",
        "Region;Prevalence (%)\nVelmora;10 (90% CI 8-12)",
        "Région;Prévalence (%)\nVelmora;10 (8-12)\nNote : intervalles de confiance à 90 %",
        f"{LONG},lower,upper,notes\nVelmora,prevalence,all,0.1,0.08,0.12,90% CI",
    ],
)
def test_bounds_at_90_percent_are_widened(read, table):
    bounds = map(float, read(table).rows[0].split()[-1].split(".."))
    wider = stats.norm.ppf(0.975) / stats.norm.ppf(0.95)
    right = special.expit(
        special.logit(0.1) + wider * (special.logit([0.08, 0.12]) - special.logit(0.1))
    )
    assert list(bounds) == pytest.approx(right, rel=1e-4)


def test_what_is_said_of_every_file_does_not_shrink_anothers_fractions(saved):
    ours = saved(f"{LONG}\nOrubi,population,all,9000\nOrubi,prevalence,men,0.059", "ours.csv")
    report = saved(f"{TITLE}\nRegion,Women\nOrubi,0.9", "report.csv")
    with pytest.raises(InputError, match="look like fractions"):
        read_inputs(ours, report, unit="percent")
    for first, unit in ((ours, "report.csv:percent"), (read_inputs(ours), "percent")):
        assert list(read_inputs(first, report, unit=unit).table["estimate"]) == [9000, 0.059, 0.009]


@pytest.mark.parametrize(
    "option",
    [
        {"ages": "adults"},
        {"unit": "furlongs"},
        {"year": 21},
        {"level": "top"},
        {"means": "x=y"},
        {"ages": "mistyped.csv:15-49"},
    ],
)
def test_a_statement_that_cannot_be_used_is_an_error(read, option):
    with pytest.raises(InputError, match=f"--{next(iter(option))}"):
        read(f"{LONG}\nVelmora,prevalence,men,3%", **option)


def test_each_figures_facts_are_shown_with_their_origins(saved):
    table = "Census 2022\nRegion,Men,Women\nOrubi,483,517\nNote: in thousands"
    inputs = read_inputs(saved(table), ages="15-49", means="Census=Population")
    assert inputs.facts[0] == (
        "table.csv, row 3, column 'Men': population (title), of men (heading), in 'Orubi' (label), "
        "aged 15 to 49 (option), in thousands (note), for 2022 (title)."
    )
    assert inputs.table[["estimate", "year"]].to_numpy().tolist() == [[483e3, 2022], [517e3, 2022]]

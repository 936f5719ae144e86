"""Free text never changes a figure, but gets a warning if it says that the figure is another."""

import pandas as pd
import pytest

HEADER = "province,measure,group,estimate,lower,upper"
PREVALENCE = "Velmora,prevalence,men,0.3,0.2,0.4"
INCIDENCE = "Velmora,incidence,all,0.04,0.02,0.06"
INFECTIONS = "Velmora,new_infections,all,120,90,160"


def beside(row, note, heading="notes"):
    return f'{HEADER},{heading}\n{row},"{note}"\n'


def below(row, note):
    return f'{HEADER}\n{row}\n\n"Note: {note}"\n'


@pytest.mark.parametrize("place", [beside, below])
@pytest.mark.parametrize(
    ("row", "note"),
    [
        (PREVALENCE, "in percent"),
        (PREVALENCE, "valeurs en %"),
        (PREVALENCE, "em percentagem, com IC 95 %"),
        (INCIDENCE, "per 1000 uninfected"),
        (INCIDENCE, "adults 15-49 per 1,000"),
        (INCIDENCE, "per 1,000 individuals"),
        (INCIDENCE, "seroconverters per 1,000"),
        (PREVALENCE, "Multiple Indicator Cluster Survey, in percent"),
        ("Orubi,population,all,5000,,", "Population Division, in thousands"),
        (INFECTIONS, "original figures, in thousands"),
        (INCIDENCE, "pour 100 personnes-années"),
        (INFECTIONS, "em milhares"),
        (PREVALENCE, "ages 15-24"),
        (PREVALENCE, "15 a 24 anos"),
        (PREVALENCE, "urban only"),
        (INCIDENCE, "femmes enceintes"),
    ],
)
def test_a_note_of_another_unit_or_other_people_gets_a_warning(read, place, row, note):
    found = read(place(row, note))
    assert found.rows == read(f"{HEADER}\n{row}").rows
    assert note in found.warnings
    assert "may change what the figures are" in found.warnings


@pytest.mark.parametrize("place", [beside, below])
@pytest.mark.parametrize(
    ("row", "note"),
    [
        (PREVALENCE, "as a fraction, with its 95% CI"),
        (PREVALENCE, "12 % refused the test"),
        (PREVALENCE, "ages 15-49, urban and rural"),
        (PREVALENCE, "see pages 15-24"),
        (PREVALENCE, "population is in thousands"),
        ("Velmora,prevalence,men,3%,2%,4%", "in percent"),
        (INCIDENCE, "converted from per 1,000"),
        (INCIDENCE, "originally per 1,000"),
        (PREVALENCE, "en %, divisé par cent"),
        (INCIDENCE, "printed as 40 per 1,000"),
        (INFECTIONS, "a curve that was fitted to ANC sites"),
        ("Velmora,prevalence,fsw,0.3,0.2,0.4", "aged 18-35, urban"),
    ],
)
def test_a_note_that_agrees_with_its_figure_gets_none(read, place, row, note):
    assert read(place(row, note)).warnings == ""


@pytest.mark.parametrize("heading", ["source", "Commentaire", "Observações"])
def test_the_warning_names_the_column_and_only_the_rows_concerned(read, heading):
    found = read(beside(INCIDENCE, "UNAIDS (per 1000)", heading) + f"{PREVALENCE},DHS\n")
    assert f"the column '{heading}' says 'UNAIDS (per 1000)' in row 2, which" in found.warnings


def test_ages_that_span_all_adults_may_be_noted_beside_anything_but_a_population(read):
    assert read(beside(PREVALENCE, "ages 15-64")).warnings == ""
    population = beside("Orubi,population,all,5000,,", "ages 15-64")
    assert "'ages 15-64' in row 2" in read(population, alone=True).warnings


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (f"Ages 15-24\n{HEADER}\n{PREVALENCE}", "the title 'Ages 15-24' may change whom"),
        (f"Pregnant women\n{HEADER}\n{INCIDENCE}", "the title 'Pregnant women' may change whom"),
        ("Região;Prevalência (%);Observações\nVelmora;12,3;grávidas", "'grávidas' in row 2"),
        ("Region,Incidence,CI\nVelmora,0.008,0.005-0.012\n* per 100 py", "'* per 100 py' below"),
        ("Region,Prevalence (%)\nVelmora,3\n* MSM aged 18-24", "aged 18-24' below"),
        ("Region,New infections\nVelmora,21\nNote: in thousands", "in thousands' below"),
        ("Nombre de HSH;5300\nPrévalence du VIH, femmes (%);3", "add 'size estimate' to its name"),
    ],
)
def test_titles_and_published_tables(read, table, warning):
    assert warning in read(table).warnings


def test_a_data_frame_whose_rows_share_a_label(read):
    columns = [*HEADER.split(","), "notes"]
    rows = [[*INCIDENCE.split(","), "per 1000"], [*INFECTIONS.split(","), "Spectrum"]]
    assert "'per 1000'" in read(pd.DataFrame(rows, [0, 0], columns)).warnings

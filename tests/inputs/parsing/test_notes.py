"""Free text gives a unit or ages where it can mean one thing, and otherwise refuses its table."""

import pandas as pd
import pytest

from ipm_bayes import InputError

HEADER = "province,measure,group,estimate,lower,upper"
PREVALENCE = "Velmora,prevalence,men,0.3,0.2,0.4"
INCIDENCE = "Velmora,incidence,all,0.04,0.02,0.06"
INFECTIONS = "Velmora,new_infections,all,120,90,160"


def beside(row, note, heading="notes"):
    return f'{HEADER},{heading}\n{row},"{note}"\n'


def below(row, note):
    return f'{HEADER}\n{row}\n\n"Note: {note}"\n'


def above(row, note):
    return f'"{note}"\n{HEADER}\n{row}\n'


def estimates(found):
    return [float(row.split()[3]) for row in found.rows]


PLACES = pytest.mark.parametrize("place", [beside, below, above])


@PLACES
@pytest.mark.parametrize(
    ("row", "note", "right"),
    [
        (PREVALENCE, "in percent", [0.003]),
        (PREVALENCE, "les valeurs sont en %", [0.003]),
        (PREVALENCE, "em percentagem, com IC 95 %", [0.003]),
        (PREVALENCE, "Multiple Indicator Cluster Survey, in percent", [0.003]),
        (INCIDENCE, "per 1000 uninfected", [0.00004]),
        (INCIDENCE, "adults 15-49 per 1,000", [0.00004]),
        (INCIDENCE, "pour 100 personnes-années", [0.0004]),
        (INFECTIONS, "em milhares", [120_000]),
        (PREVALENCE, "ages 15-24", []),
        (PREVALENCE, "15 a 24 anos", []),
        (PREVALENCE, "urban only", []),
        (PREVALENCE, "among weavers", []),
        (PREVALENCE, "in Port Ellin town", []),
        (INCIDENCE, "femmes enceintes", []),
        # These agree with their figure, or are about something else.
        (PREVALENCE, "as a fraction, with its 95% CI", [0.3]),
        (PREVALENCE, "12 % refused the test", [0.3]),
        (PREVALENCE, "ages 15-49, urban and rural", [0.3]),
        (PREVALENCE, "see pages 15-24", [0.3]),
        (PREVALENCE, "adjusted for nonresponse", [0.3]),
        (PREVALENCE, "population is in thousands", [0.3]),
        (PREVALENCE, "women aged 15-24", [0.3]),
        ("Velmora,prevalence,men,3%,2%,4%", "in percent", [0.03]),
        (INFECTIONS, "a curve that was fitted to ANC sites", [120]),
        ("Velmora,prevalence,fsw,0.3,0.2,0.4", "aged 18-35, urban", [0.3]),
    ],
)
def test_a_note_that_means_one_thing_is_applied(read, place, row, note, right):
    assert estimates(read(place(row, note), ages=None)) == right


@PLACES
@pytest.mark.parametrize(
    ("row", "note"),
    [
        (INCIDENCE, "converted from per 1,000"),
        (INCIDENCE, "originally per 1,000"),
        (INCIDENCE, "per 100; per 1,000"),
        (PREVALENCE, "the report also covers ages 15-64"),
        (INFECTIONS, "cumulative"),
        (INFECTIONS, "total for 2016-2020"),
        (INFECTIONS, "sur cinq ans"),
    ],
)
def test_a_note_that_could_mean_two_things_refuses_its_table(read, place, row, note):
    with pytest.raises(InputError, match=r"--(unit|ages|means) "):
        read(place(row, note), ages=None)


def test_a_footnote_with_a_mark_is_for_the_figures_that_bear_it(read):
    found = read("Region,Prevalence (%)\nVelmora,3\nTashenga,4*\n* Urban only")
    assert found.rows == ["Velmora prevalence all 0.03"]
    assert estimates(read("Region,Incidence,CI\nVelmora,0.8,0.5-1.2\n* per 100 py")) == [0.008]


def test_a_data_frame_whose_rows_share_a_label(read):
    columns = [*HEADER.split(","), "notes"]
    rows = [[*INCIDENCE.split(","), "per 1000"], [*INFECTIONS.split(","), "Spectrum"]]
    assert estimates(read(pd.DataFrame(rows, [0, 0], columns))) == [0.00004, 120]

"""Two years of one figure are refused until one is chosen, and the year goes with the table."""

import pandas as pd
import pytest

from ipm_bayes import InputError, InputWarning, read_inputs


def spectrum(year, people):
    rows = [("population", people), ("prevalence", 0.1)]
    table = pd.DataFrame(rows, columns=["measure", "estimate"])
    return table.assign(province="national", group="all", source=f"Spectrum file {year}")


def test_two_files_of_different_years_are_refused_until_one_is_chosen():
    files = spectrum(2010, 5e6), spectrum(2022, 8e6)
    with pytest.raises(InputError, match=r"different years.*2010 and 2022.*--year 2022.*batch"):
        read_inputs(files)
    for year, people in ((2010, 5e6), (2022, 8e6)):
        inputs = read_inputs(files, year=year)
        assert inputs.population.to_numpy().sum() == people
        assert any("you asked for" in remark for remark in inputs.remarks)


def test_two_surveys_count_together_if_they_are_close_or_both_are_asked_for(north):
    def surveys(*years):
        return north(*(f"North,prevalence,men,0.1,{year},,,,Survey {year}" for year in years))

    assert len(read_inputs(surveys(2015, 2016)).table) == 4
    with pytest.raises(InputError, match="different years"):
        read_inputs(surveys(2010, 2016))
    both = read_inputs(surveys(2010, 2016), year=[2010, 2016])
    assert len(read_inputs(both).table) == 4


def test_the_year_stays_with_its_rows(north):
    rows = pd.DataFrame({"measure": ["prevalence", "art_coverage"], "year": [2021, 2006]})
    rows = rows.assign(province="North", group="all", estimate=0.1)
    assert "year" not in read_inputs(north()).table
    assert read_inputs(north(), year=2019).table["year"].tolist() == [2019] * 2
    with pytest.warns(InputWarning, match="span 15 years"):
        assert read_inputs(north(), rows).table["year"].tolist() == [pd.NA, pd.NA, 2021, 2006]
    assert read_inputs(north(), rows, year=2021).table["year"].tolist() == [2021] * 3
    assert len(read_inputs(north(), rows, year=[2006, 2021]).table) == 4

"""Values, bounds, units and flags, in the long table."""

import pandas as pd
import pytest
from scipy import stats

from ipm_bayes.files.numbers import Percentage

HEADER = "province|measure|group|estimate|n|lower|upper\n"


@pytest.mark.parametrize(
    ("cells", "row"),
    [
        ("prevalence|men|12.5% (10.1-14.9)", "prevalence men 0.125 0.101..0.149"),
        ("prevalence|men|7.2 (5.6\N{EN DASH}8.8%)", "prevalence men 0.072 0.056..0.088"),
        ("prevalence|men|7,2 % [5,6 ; 8,8]", "prevalence men 0.072 0.056..0.088"),
        ("prevalence|men|7,2% (IC 95 % : 5,6 à 8,8)", "prevalence men 0.072 0.056..0.088"),
        ("prevalence|men|7.2% (95% CI: 5.6, 8.8)", "prevalence men 0.072 0.056..0.088"),
        ("prevalence|men|0.3% (0.2 to 0.7)", "prevalence men 0.003 0.002..0.007"),
        ("prevalence|men|(12.5%)|40", "prevalence men 0.125 n=40"),
        ("prevalence|men|12.5%*|40", "prevalence men 0.125 n=40"),
        ("prevalence|men|12.5% (n=40)", "prevalence men 0.125 n=40"),
        ("prevalence|men|5.9%||0.048|0.07", "prevalence men 0.059 0.048..0.07"),
        ("prevalence|men|5.9%||4.8|7", "prevalence men 0.059 0.048..0.07"),
        ("prevalence|men|12.5%||0.1|30", "prevalence men 0.125 0.001..0.3"),
        ("new_infections|all|4 300 [3 100 - 5 900]", "new_infections all 4300 3100..5900"),
        ("new_infections|all|12 k||9.1 k|16 k", "new_infections all 12000 9100..16000"),
        ("new_infections|all|1,2 mil [900 - 1,5 mil]", "new_infections all 1200 900..1500"),
        ("new_infections|all|0.12 million (0.1-0.15)", "new_infections all 120000 100000..150000"),
        ("new_infections|all|4300 [... - ...]", "new_infections all 4300"),
        ("incidence|all|4.2 per 1000 (3-5)", "incidence all 0.0042 0.003..0.005"),
        # Units in the measure's name
        ("HIV prevalence (%)|men|0.3||0.2|0.4", "prevalence men 0.003 0.002..0.004"),
        ("HIV prevalence (%)|men|0.3%|900", "prevalence men 0.003 n=900"),
        ("HIV incidence (%)|all|0.03||0.01|0.06", "incidence all 0.0003 0.0001..0.0006"),
        ("Incidence per 100 py|all|0.37||0.2|0.6", "incidence all 0.0037 0.002..0.006"),
        ("Incidence du VIH (‰)|all|0,37||0,2|0,6", "incidence all 0.00037 0.0002..0.0006"),
        ("Incidência por 100 000|all|37||20|60", "incidence all 0.00037 0.0002..0.0006"),
        ("New infections per 1,000|all|3||2|4", "incidence all 0.003 0.002..0.004"),
        ("Nouvelles infections (milliers)|all|3,1", "new_infections all 3100"),
        # Rounded bounds, and limits as bounds
        ("art_coverage|all|93%||85%|100%", "art_coverage all 0.93 0.85..0.995"),
        ("prevalence|men|0.3%||0.0%|0.7%", "prevalence men 0.003 0.0005..0.007"),
        ("prevalence|men|0.2%||0.2%|0.2%", "prevalence men 0.002 0.0015..0.0025"),
        ("prevalence|men|0.0% (0.0-0.0)", "prevalence men 0"),
        ("art_coverage|all|96% (88-104)", "art_coverage all 0.96 0.88..0.995"),
        ("new_infections|all|1200 [1200 - 1200]", "new_infections all 1200 1150..1250"),
        ("new_infections|all|600 [<500 - 1200]", "new_infections all 600 300..1200"),
        ("new_infections|all|600|||1200", "new_infections all 600 300..1200"),
        ("art_coverage|all|90% [50 - >98]", f"art_coverage all 0.9 0.5..{81 / 82:.6g}"),
        # Key populations as numbers
        ("population|fsw|15900||12400|20300", "share fsw 0.0159 0.0124..0.0203"),
        ("Size estimate|PWID|1940", "share people_who_inject 0.001"),
        ("Population size (%)|Sex workers|1.2", "share fsw 0.012"),
    ],
)
def test_a_row_is_read_with_no_warning(read, cells, row):
    found = read(f"{HEADER}Velmora|{cells}\n")
    assert (found.rows, found.warnings) == ([f"Velmora {row}"], "")


@pytest.mark.parametrize("cell", ["*", "**", "…", "(*)", "... [... - ...]"])
def test_a_withheld_figure_is_missing(read, cell):
    found = read(f"{HEADER}Velmora|prevalence|men|{cell}|14\n")
    assert (found.rows, found.warnings) == ([], "")
    assert "skipped 1 row" in found.remarks


@pytest.mark.parametrize(
    "cells",
    [
        "new_infections|all|<1000",
        "new_infections|all|< 500 [<200 - <1000]",
        "art_coverage|all|>98%",
        "art_coverage|all|104.9%",
        "prevalence (%)|all|<0,1",
    ],
)
def test_a_limit_is_never_taken_as_exact(read, cells):
    found = read(f"{HEADER}Velmora|{cells}\n")
    assert found.rows == []
    assert "left out row 2" in found.warnings


def test_an_estimate_of_0_gets_the_sample_whose_exact_bound_was_printed(read):
    rows = read(
        f"{HEADER}Velmora|incidence|men|0.00%||0.00%|0.41%\nVelmora|prevalence|men|0% (0-2.5)"
    ).rows
    years, people = (float(row.split("n=")[1].split()[0]) for row in rows)
    assert stats.poisson.cdf(0, years * 0.0041) == pytest.approx(0.025, rel=1e-3)
    assert (1 - 0.025) ** people == pytest.approx(0.025, rel=1e-3)


def test_an_incidence_cut_off_at_0_keeps_its_standard_error(read):
    (row,) = read(f"{HEADER}Velmora|incidence|men|0.17%||0.00%|0.36%\n").rows
    years = float(row.split("n=")[1].split()[0])
    assert 0.0017 + 1.96 * (0.0017 / years) ** 0.5 == pytest.approx(0.0036, rel=1e-4)


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("{},estimate (‰),lower,upper\n{},0.07,0.05,0.09", "7e-05 5e-05..9e-05"),
        ("{},estimate (%),lower,upper\n{},0.6,0.3,0.9", "0.006 0.003..0.009"),
        ("{},estimate (%),lower,upper\n{},0.6,0.003,0.009", "0.006 0.003..0.009"),
        ("{},estimate (per 1000),95% CI\n{},0.6,0.3 to 0.9", "0.0006 0.0003..0.0009"),
        ("{},estimate,lower,upper,Unité\n{},0.6,0.3,0.9,pour 100 PA", "0.006 0.003..0.009"),
        ("Incidence per 1000\n{},estimate,lower,upper\n{},6,3,9", "0.006 0.003..0.009"),
    ],
)
def test_a_unit_counts_wherever_it_is_written_and_covers_the_bounds(read, table, row):
    found = read(table.format("province,measure,group", "Velmora,incidence,all"))
    assert (found.rows, found.warnings) == ([f"Velmora incidence all {row}"], "")


def test_a_title_gives_each_measure_its_own_unit(read):
    found = read(
        f"Population in thousands and prevalence in %\n{HEADER}"
        "Orubi|population|all|940\nOrubi|prevalence|all|5.9|900\nOrubi|new_infections|all|90",
        alone=True,
    )
    assert [row.split()[3] for row in found.rows] == ["940000", "0.059", "90"]


def test_a_cell_shown_as_a_percentage_is_not_divided_twice(read):
    cells = {"Region": ["Velmora", "Tashenga"], "Prevalence (%)": [Percentage(0.059), 3.8]}
    rows = read(pd.DataFrame(cells, dtype=object)).rows
    assert [row.split()[3] for row in rows] == ["0.059", "0.038"]


@pytest.mark.parametrize("count", ["1.5 m", "1,5 million", "1.5M", "1 500 k", "1,5 milhões"])
def test_scaled_populations(read, count):
    rows = read(f"{HEADER}Orubi|population|all|{count}", alone=True).rows
    assert rows == ["Orubi population all 1500000"]

"""Areas within areas are named, and sums by chance are not."""

import numpy as np
import pandas as pd
import pytest

from ipm_bayes import InputWarning, example, read_inputs
from ipm_bayes.inputs.examples import _TABLES

REGIONS = {"Velmora": (940, 1000), "Tashenga": (410, 440)}
DISTRICTS = {
    "Brintu": (610, 655),
    "Salkeni": (330, 345),
    "Mopira": (250, 270),
    "Gundale": (160, 170),
}


def census(areas, unit=1000):
    rows = [(name, men * unit, women * unit) for name, (men, women) in areas.items()]
    return pd.DataFrame(rows, columns=["Area", "Population men", "Population women"])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("error", [1, 1.007])
def test_regions_beside_their_districts_are_named_in_any_order(seed, error):
    regions = {name: (men * error, women * error) for name, (men, women) in REGIONS.items()}
    with pytest.warns(InputWarning, match="'Velmora' is '(Brintu|Salkeni)' and '(Brintu|Salkeni)'"):
        read_inputs(census(regions | DISTRICTS).sample(frac=1, random_state=seed))


@pytest.mark.parametrize(
    ("areas", "warning"),
    [
        (REGIONS | {"Zedland": (1360, 1450)}, "'Zedland' has as many adults as all other"),
        ({"Zedland": (1350, 1440)} | REGIONS | DISTRICTS, "'Velmora' is 'Brintu' and 'Salkeni'"),
        ({"Velmora": (940, 1000)} | DISTRICTS | {"Orubi": (77, 81)}, "'Velmora' is 'Brintu' and"),
        (DISTRICTS | {"Cities": (352.1, 361.7), "Villages": (997.9, 1078.3)}, "'Villages'"),
    ],
)
def test_other_nests(areas, warning):
    with pytest.warns(InputWarning, match=warning):
        read_inputs(census(areas))


def test_towns_and_countryside_are_known_by_name():
    long = pd.DataFrame(
        {"province": ["Urbain", "Rural", *REGIONS], "estimate": [5e5, 9e5, 2e6, 8e5]}
    )
    with pytest.warns(InputWarning, match="'Urbain' and 'Rural' stand beside"):
        read_inputs(long.assign(measure="population", group="all"))


@pytest.mark.parametrize("count", [4, 6, 20])
def test_equal_areas_are_not_within_one_another(count):
    assert not read_inputs(census({f"d{n}": (412.345, 450.678) for n in range(count)})).warnings


def test_one_sex_that_adds_up_is_not_enough():
    assert not read_inputs(census(REGIONS | {"Orubi": (1350, 1200)})).warnings


@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
def test_sums_by_chance_among_many_districts_are_passed_over():
    rng, warned = np.random.default_rng(0), 0
    for _ in range(40):
        adults, men = rng.lognormal(12, 0.6, 30), rng.normal(0.48, 0.01, 30)
        sizes = np.column_stack([adults * men, adults * (1 - men)]).round(-2)
        warned += bool(read_inputs(census({f"d{n}": s for n, s in enumerate(sizes)}, 1)).warnings)
    assert warned <= 2  # at a rate of 1%, more has a chance under 1%


@pytest.mark.parametrize("name", _TABLES)
def test_no_guard_fires_on_an_example(name):
    assert example(name).warnings == ()

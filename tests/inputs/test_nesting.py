"""Areas within areas are named, and sums by chance are not."""

import numpy as np
import pandas as pd
import pytest

from ipm_bayes import InputError, example, read_inputs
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
    return pd.DataFrame(rows, columns=["Area", "Population men 15-49", "Population women 15-49"])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("error", [1, 1.007])
def test_regions_beside_their_districts_are_refused_in_any_order_until_a_level_is_named(
    seed, error
):
    regions = {name: (men * error, women * error) for name, (men, women) in REGIONS.items()}
    table = census(regions | DISTRICTS).sample(frac=1, random_state=seed)
    with pytest.raises(InputError, match=r"'Velmora' is '(Brintu|Salkeni)' and '(Brintu|Salkeni)'"):
        read_inputs(table)
    for level, kept in ((1, REGIONS), (2, DISTRICTS), ("all", REGIONS | DISTRICTS)):
        assert set(read_inputs(read_inputs(table, level=level)).provinces) == set(kept)


@pytest.mark.parametrize(
    ("areas", "cause"),
    [
        ({"Zedland": (1350, 1440)} | REGIONS | DISTRICTS, "'Velmora' is 'Brintu' and 'Salkeni'"),
        ({"Velmora": (940, 1000)} | DISTRICTS | {"Orubi": (77, 81)}, "'Velmora' is 'Brintu' and"),
        (DISTRICTS | {"Coast": (352.1, 361.7), "Inland": (997.9, 1078.3)}, "'Inland'"),
        ({"Sénégal": (5, 6), "Eswatini": (7, 9)}, "named as countries.*batch"),
        ({"North 2000": (5, 6), "North (2020)": (7, 9)}, "named as years.*batch"),
    ],
)
def test_other_areas_that_are_no_parts_of_one_country(areas, cause):
    with pytest.raises(InputError, match=cause):
        read_inputs(census(areas))


@pytest.mark.parametrize(
    ("others", "cure"),
    [
        ({"Urbain": 5e5, "Rural": 9e5}, ["Urbain=other", "Rural=other"]),
        ({"Zedland": 2.81e6}, ["Zedland=national"]),
    ],
)
def test_the_country_and_its_towns_are_not_provinces(others, cure):
    sizes = others | {"Velmora": 2e6, "Niger": 8e5}
    long = pd.DataFrame({"province": list(sizes), "estimate": sizes.values()})
    long = long.assign(measure="population", group="all")
    with pytest.raises(InputError, match=" ".join(f'--means "{words}"' for words in cure)):
        read_inputs(long)
    assert read_inputs(long, means=cure).provinces == ("Velmora", "Niger")


@pytest.mark.parametrize("count", [4, 6, 20])
def test_equal_areas_are_not_within_one_another(count):
    assert not read_inputs(census({f"d{n}": (412.345, 450.678) for n in range(count)})).warnings


def test_one_sex_that_adds_up_is_not_enough():
    assert not read_inputs(census(REGIONS | {"Orubi": (1350, 1200)})).warnings


def test_sums_by_chance_among_many_districts_are_passed_over():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(40):
        adults, men = rng.lognormal(12, 0.6, 30), rng.normal(0.48, 0.01, 30)
        sizes = np.column_stack([adults * men, adults * (1 - men)]).round(-2)
        try:
            read_inputs(census({f"d{n}": s for n, s in enumerate(sizes)}, 1))
        except InputError:
            refused += 1
    assert refused <= 2  # at a rate of 1%, more has a chance under 1%


@pytest.mark.parametrize("name", _TABLES)
def test_no_guard_fires_on_an_example(name):
    assert example(name).warnings == ()

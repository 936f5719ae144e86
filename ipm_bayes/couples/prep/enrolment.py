"""Drawing a couple on the day that they learn they are discordant."""

from typing import NamedTuple

import numpy as np

from ipm_bayes.couples.prep.chance import Draw, branch, pick, process, uniform
from ipm_bayes.couples.prep.codes import MAN, WOMAN

UNCIRCUMCISED_MAN, CIRCUMCISED_MAN, NEGATIVE_WOMAN = range(3)  # `Couple.susceptibility`


class Population(NamedTuple):
    positive_man_share: float
    circumcised_share: float
    outside_share: np.ndarray  # by sex
    age_cumulative: np.ndarray  # by the negative partner's sex and row of the table
    age_limits: np.ndarray  # by row, sex and (from, to)
    cd4_cumulative: np.ndarray  # by sex, year of age and stage
    acts_cumulative: np.ndarray  # by band
    acts_limits: np.ndarray  # by band and (from, to)


class Person(NamedTuple):
    luck: np.uint64
    sex: int
    age: float


class Couple(NamedTuple):
    luck: np.uint64
    positive: Person
    negative: Person
    susceptibility: int
    cd4: int
    fewest_acts: float
    most_acts: float
    has_outside_partners: bool


@process
def _person(population: Population, luck: np.uint64, sex: int, row: int) -> Person:
    youngest, oldest = population.age_limits[row, sex, 0], population.age_limits[row, sex, 1]
    age = youngest + (oldest - youngest) * uniform(luck, Draw.AGE, sex)
    return Person(branch(branch(luck, Draw.PERSON.value), sex), sex, age)


@process
def _susceptibility(population: Population, luck: np.uint64, sex: int) -> int:
    if sex == WOMAN:
        return NEGATIVE_WOMAN
    circumcised = uniform(luck, Draw.CIRCUMCISION, 0) < population.circumcised_share
    return CIRCUMCISED_MAN if circumcised else UNCIRCUMCISED_MAN


@process
def enrol(population: Population, seed: np.uint64, number: int) -> Couple:
    """Sexes, ages, circumcision, CD4 count, frequency of sex and outside partners."""
    luck = branch(seed, number)
    sex = WOMAN if uniform(luck, Draw.SEX, 0) < population.positive_man_share else MAN
    row = pick(population.age_cumulative[sex], uniform(luck, Draw.AGE_BANDS, 0))
    positive = _person(population, luck, 1 - sex, row)
    cd4_shares = population.cd4_cumulative[positive.sex, int(positive.age)]
    band = pick(population.acts_cumulative, uniform(luck, Draw.ACTS_BAND, 0))
    return Couple(
        luck,
        positive,
        _person(population, luck, sex, row),
        _susceptibility(population, luck, sex),
        pick(cd4_shares, uniform(luck, Draw.CD4_AT_DIAGNOSIS, 0)),
        population.acts_limits[band, 0],
        population.acts_limits[band, 1],
        uniform(luck, Draw.EVER_OUTSIDE, 0) < population.outside_share[sex],
    )

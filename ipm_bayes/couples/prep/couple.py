"""One couple's lives, month by month: enrolment, disease and ART, sex and pregnancy."""

import math
from typing import NamedTuple

import numpy as np

from ipm_bayes.couples.prep.chance import (
    Draw,
    branch,
    exponential,
    pick,
    process,
    uniform,
    whole_months,
)
from ipm_bayes.couples.prep.codes import MAN, NEITHER, NEVER, PREGNANT, TRYING, WOMAN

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


# One person's life: CD4 decline, ART and death. Each process gives the month of its event. That has
# the same distribution as tossing a coin every month, at the cost of one draw. Months count from
# diagnosis, and a span leaves out its last month.


class Disease(NamedTuple):
    """Hazards are monthly."""

    decline_hazard: np.ndarray  # by stage
    art_death_hazard: np.ndarray  # by stage at the start of ART, and first or later year
    drop_out_hazard: np.ndarray  # likewise
    mortality_level: np.ndarray  # by sex, yearly
    mortality_slope: np.ndarray
    maximum_age: float
    suppression_months: int


class Course(NamedTuple):
    """When things happen to one person. Death overrules any later month."""

    infected: int
    leaves_stage: tuple[int, int, int, int]  # ART holds a person in the stage where it began
    art_start: int
    art_end: int
    death: int


@process
def background_mortality(disease: Disease, person: Person) -> int:
    """The month of death from other causes, at a rate that rises exponentially with age."""
    slope = disease.mortality_slope[person.sex]
    rate = disease.mortality_level[person.sex] * math.exp(slope * person.age)
    years = exponential(person.luck, Draw.BACKGROUND_DEATH, 0) / rate
    if slope > 0:
        years = math.log1p(slope * years) / slope
    return whole_months(12 * min(years, disease.maximum_age - person.age))


@process
def cd4_decline(disease: Disease, person: Person, stage: int) -> int:
    """Months spent untreated in a stage. Leaving the last stage is death."""
    threshold = exponential(person.luck, Draw.CD4_DECLINE, stage)
    return whole_months(threshold / disease.decline_hazard[stage])


@process
def art_initiation(policy: int, first_stage: int) -> int:
    """The stage in which ART starts: at once for someone who is already eligible."""
    return max(policy, first_stage)


@process
def _months_on_art_until(threshold: float, hazards: np.ndarray) -> int:
    first_year, later = hazards[0], hazards[1]
    if threshold <= 12 * first_year:
        return whole_months(threshold / first_year)
    return whole_months(12 + (threshold - 12 * first_year) / later)


@process
def drop_out(disease: Disease, person: Person, stage: int) -> int:
    """Months from the start of ART until it stops for good."""
    threshold = exponential(person.luck, Draw.DROP_OUT, 0)
    return _months_on_art_until(threshold, disease.drop_out_hazard[stage])


@process
def mortality_on_art(disease: Disease, person: Person, stage: int) -> int:
    """Months from the start of ART until death, for someone who stays on it."""
    threshold = exponential(person.luck, Draw.DEATH_ON_ART, 0)
    return _months_on_art_until(threshold, disease.art_death_hazard[stage])


@process
def course_of_infection(
    disease: Disease, person: Person, infected: int, first_stage: int, policy: int
) -> Course:
    """A life with HIV from month `infected`. Drop-outs resume from the stage where ART began."""
    death = background_mortality(disease, person)
    art_start = art_end = NEVER
    month = infected
    leaves = (month, month, month, month)
    for stage in range(4):
        if stage == art_initiation(policy, first_stage) and month < death:
            stays, survives = (
                drop_out(disease, person, stage),
                mortality_on_art(disease, person, stage),
            )
            if survives <= stays:
                death = min(death, month + survives)
            art_start, art_end = month, min(month + stays, death)
            month = art_end
        if stage >= first_stage:
            month += cd4_decline(disease, person, stage)
        leaves = (leaves[1], leaves[2], leaves[3], month)
    return Course(infected, leaves, art_start, art_end, min(death, month))


@process
def life_without_hiv(death: int) -> Course:
    return Course(NEVER, (NEVER, NEVER, NEVER, NEVER), NEVER, NEVER, death)


@process
def is_on_art(course: Course, month: int) -> bool:
    return course.art_start <= month < course.art_end


@process
def infectious_state(disease: Disease, course: Course, month: int) -> int:
    """The place in the flattened table of `risk.infectiousness`."""
    leaves = course.leaves_stage
    stage = (month >= leaves[0]) + (month >= leaves[1]) + (month >= leaves[2])
    untreated = stage * (disease.suppression_months + 2)
    if is_on_art(course, month):
        return untreated + 1 + min(month - course.art_start, disease.suppression_months)
    return untreated


class Behaviour(NamedTuple):
    conception_chance: np.ndarray  # monthly, by year of age and (negative or on ART, untreated)
    infertile_age: float
    pregnancy_months: int
    intended_share: float
    intention_months: int
    intention_extra_acts: float
    outside_start_chance: np.ndarray  # by sex and month, for those who are free to start
    outside_months: int
    outside_prevalence: np.ndarray  # by the negative partner's sex
    outside_acts: float


class Diary(NamedTuple):
    """One couple's exposure, by month. The arrays are written over for each couple."""

    fertility: np.ndarray
    acts: np.ndarray
    infectious_state: np.ndarray
    outside_acts: np.ndarray  # with a partner who has HIV


def blank_diary(*shape: int) -> Diary:
    return Diary(
        np.zeros(shape, np.int8), np.zeros(shape), np.zeros(shape, np.uint16), np.zeros(shape)
    )


@process
def external_partnerships(behaviour: Behaviour, couple: Couple, end: int, diary: Diary) -> int:
    """One outside partner at a time. Returns the month when the last one with HIV leaves."""
    for month in range(end):
        diary.outside_acts[month] = 0
    if not couple.has_outside_partners:
        return 0
    sex, length = couple.negative.sex, behaviour.outside_months
    month = exposed_until = 0
    while month < end:
        if (
            uniform(couple.luck, Draw.OUTSIDE_START, month)
            >= behaviour.outside_start_chance[sex, month]
        ):
            month += 1
            continue
        # A partnership that is under way at diagnosis has any number of its months left.
        left = length if month else 1 + int(length * uniform(couple.luck, Draw.EVER_OUTSIDE, 1))
        if uniform(couple.luck, Draw.OUTSIDE_STATUS, month) < behaviour.outside_prevalence[sex]:
            exposed_until = min(month + left, end)
            for exposed in range(month, exposed_until):
                diary.outside_acts[exposed] = behaviour.outside_acts
        month += left
    return exposed_until


@process
def pregnancy_intention(behaviour: Behaviour, couple: Couple, conceived: int, diary: Diary) -> None:
    """Mark the months of trying before a conception, back to diagnosis or the last birth."""
    if uniform(couple.luck, Draw.INTENTION, conceived) < behaviour.intended_share:
        for month in range(conceived - 1, max(conceived - behaviour.intention_months, 0) - 1, -1):
            if diary.fertility[month] == PREGNANT:
                break
            diary.fertility[month] = TRYING


@process
def pregnancy(behaviour: Behaviour, couple: Couple, course: Course, end: int, diary: Diary) -> None:
    """Conceptions while both partners live, by the woman's age, HIV status and ART."""
    is_positive = couple.positive.sex == WOMAN
    age = couple.positive.age if is_positive else couple.negative.age
    for month in range(end):
        diary.fertility[month] = NEITHER
    month = 0
    while month < min(end, course.death) and age + month / 12 < behaviour.infertile_age:
        untreated = is_positive and not is_on_art(course, month)
        chance = behaviour.conception_chance[int(age + month / 12), int(untreated)]
        if uniform(couple.luck, Draw.CONCEPTION, month) < chance:
            pregnancy_intention(behaviour, couple, month, diary)
            for pregnant in range(month, min(month + behaviour.pregnancy_months, end)):
                diary.fertility[pregnant] = PREGNANT
            month += behaviour.pregnancy_months
        else:
            month += 1


@process
def unprotected_sex(behaviour: Behaviour, couple: Couple, month: int, fertility: int) -> float:
    """Acts within the couple: uniform in the couple's band, and more while they are trying."""
    spread = couple.most_acts - couple.fewest_acts
    acts = couple.fewest_acts + spread * uniform(couple.luck, Draw.ACTS, month)
    return acts + behaviour.intention_extra_acts if fertility == TRYING else acts


@process
def stable_partnership(
    behaviour: Behaviour, disease: Disease, couple: Couple, course: Course, end: int, diary: Diary
) -> None:
    """Write down the exposure to the positive partner, whose life is `course`, up to `end`."""
    pregnancy(behaviour, couple, course, end, diary)
    together = min(course.death, end)
    for month in range(together):
        diary.acts[month] = unprotected_sex(behaviour, couple, month, diary.fertility[month])
        diary.infectious_state[month] = infectious_state(disease, course, month)
    for month in range(together, end):
        diary.acts[month] = 0
        diary.infectious_state[month] = 0

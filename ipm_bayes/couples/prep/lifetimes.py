"""The compiled loops that put the processes together."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ipm_bayes._compiled import KERNEL_OPTIONS, cached_kernel
from ipm_bayes.couples.prep import accounts
from ipm_bayes.couples.prep.behaviour import (
    Behaviour,
    Diary,
    external_partnerships,
    stable_partnership,
)
from ipm_bayes.couples.prep.chance import process
from ipm_bayes.couples.prep.codes import NEVER, Tally
from ipm_bayes.couples.prep.disease import (
    Course,
    Disease,
    background_mortality,
    course_of_infection,
    life_without_hiv,
)
from ipm_bayes.couples.prep.enrolment import Couple, Population, enrol
from ipm_bayes.couples.prep.transmission import (
    Infection,
    Plans,
    first_infection,
    prep_end,
    years_on_prep,
)

_COMPILED = "accounts behaviour chance codes disease enrolment lifetimes transmission"
_SOURCES = [Path(__file__).with_name(f"{name}.py") for name in _COMPILED.split()]
kernel = cached_kernel(_SOURCES, nogil=True, **KERNEL_OPTIONS)

HISTORY_COLUMNS = (
    "negative_partner",
    "negative_age",
    "positive_age",
    "susceptibility",
    "cd4_at_diagnosis",
    "has_outside_partners",
    "infection_month",
    "source",
    "positive_art_start_month",
    "positive_art_end_month",
    "positive_death_month",
    "negative_art_start_month",
    "negative_art_end_month",
    "negative_death_month",
    "prep_years",
)


class Model(NamedTuple):
    """A scenario as arrays."""

    population: Population
    disease: Disease
    behaviour: Behaviour
    valuation: accounts.Valuation


@process
def _record(
    row: np.ndarray,
    couple: Couple,
    infection: Infection,
    positive: Course,
    negative: Course,
    prep_years: float,
) -> None:
    row[0], row[1], row[2] = couple.negative.sex, couple.negative.age, couple.positive.age
    row[3], row[4], row[5] = couple.susceptibility, couple.cd4, couple.has_outside_partners
    row[6], row[7] = infection.month, infection.source
    row[8], row[9], row[10] = positive.art_start, positive.art_end, positive.death
    row[11], row[12], row[13] = negative.art_start, negative.art_end, negative.death
    row[14] = prep_years


@kernel
def follow_couples(
    model: Model,
    plans: Plans,
    seed: np.uint64,
    first: int,
    last: int,
    diary: Diary,
    totals: np.ndarray,
    histories: np.ndarray,
) -> None:
    """Add the couples from `first` up to `last` to `totals`, under every strategy.

    `histories`, by couple, strategy and column, is filled too unless it has no rows.
    """
    population, disease, behaviour, valuation = model
    for number in range(first, last):
        couple = enrol(population, seed, number)
        person = couple.negative
        death = background_mortality(disease, person)
        outside_until = external_partnerships(behaviour, couple, death, diary)
        positive, exposed_until = life_without_hiv(death), 0
        for strategy in range(len(plans.art)):
            policy, rule, sums = plans.art[strategy], plans.prep[strategy], totals[strategy]
            if strategy == 0 or policy != plans.art[strategy - 1]:
                positive = course_of_infection(disease, couple.positive, 0, couple.cd4, policy)
                stable_partnership(behaviour, disease, couple, positive, death, diary)
                exposed_until = min(death, max(positive.death, outside_until))

            infection = first_infection(plans, strategy, couple, positive, exposed_until, diary)
            negative = life_without_hiv(death)
            if infection.month < NEVER:
                negative = course_of_infection(disease, person, infection.month + 1, 0, policy)

            stops = min(prep_end(plans, strategy, positive), negative.infected, death)
            prep_years = years_on_prep(valuation.years, rule, stops, diary)
            sums[Tally.PREP_YEARS.value] += prep_years
            sums[Tally.DISCOUNTED_PREP_YEARS.value] += years_on_prep(
                valuation.discounted_years, rule, stops, diary
            )
            sums[Tally.COUPLES.value] += 1
            sums[Tally.COUPLE_MONTHS.value] += max(positive.death, negative.death)
            accounts.count_incidence(valuation, person, infection, death, sums)
            accounts.count_first_event(person, infection, death, positive.death, sums)
            accounts.count_life(valuation, positive, sums)
            accounts.count_life(valuation, negative, sums)
            if len(histories):
                row = histories[number - first, strategy]
                _record(row, couple, infection, positive, negative, prep_years)


@kernel
def write_diaries(
    model: Model,
    policy: int,
    seed: np.uint64,
    first: int,
    diary: Diary,
    diaries: Diary,
    susceptibility: np.ndarray,
    deaths: np.ndarray,
) -> None:
    """Fill `diaries`, by couple and month, with the early exposure of couples never infected."""
    population, disease, behaviour, _ = model
    for row in range(len(deaths)):
        couple = enrol(population, seed, first + row)
        death = background_mortality(disease, couple.negative)
        positive = course_of_infection(disease, couple.positive, 0, couple.cd4, policy)
        external_partnerships(behaviour, couple, death, diary)
        stable_partnership(behaviour, disease, couple, positive, death, diary)
        susceptibility[row], deaths[row] = couple.susceptibility, death
        for month in range(min(death, diaries.acts.shape[1])):
            diaries.fertility[row, month] = diary.fertility[month]
            diaries.acts[row, month] = diary.acts[month]
            diaries.infectious_state[row, month] = diary.infectious_state[month]
            diaries.outside_acts[row, month] = diary.outside_acts[month]

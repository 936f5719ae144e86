"""PrEP and infection in each couple's lives, and the compiled loops that add them up."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ipm_bayes._compiled import KERNEL_OPTIONS, cached_kernel
from ipm_bayes.couples.prep.chance import Draw, exponential, process, uniform
from ipm_bayes.couples.prep.codes import (
    LINKED,
    NEITHER,
    NEVER,
    OUTCOME_AGE,
    PREGNANT,
    UNLINKED,
    Tally,
)
from ipm_bayes.couples.prep.couple import (
    Behaviour,
    Couple,
    Course,
    Diary,
    Disease,
    Person,
    Population,
    background_mortality,
    course_of_infection,
    enrol,
    external_partnerships,
    life_without_hiv,
    stable_partnership,
)

PREP_STRATEGIES = ("none", "always", "until_art", "until_art_plus_year", "conception_and_pregnancy")
NO_PREP, ALWAYS, UNTIL_ART, UNTIL_ART_PLUS_YEAR, CONCEPTION_AND_PREGNANCY = range(5)


class Plans(NamedTuple):
    """The strategies. Hazards are per act, by strategy, negative partner, PrEP and pregnancy."""

    art: np.ndarray
    prep: np.ndarray
    prep_after_partner_death: bool
    within_hazard: np.ndarray  # also by the positive partner's infectious state
    outside_hazard: np.ndarray


class Infection(NamedTuple):
    month: int  # the one during which it happens
    source: int


@process
def prep_end(plans: Plans, strategy: int, partner: Course) -> int:
    """The month when PrEP stops for good. It does not resume if the partner drops out of ART."""
    rule = plans.prep[strategy]
    latest = NEVER if plans.prep_after_partner_death else partner.death
    if rule == UNTIL_ART:
        return min(partner.art_start, latest)
    if rule == UNTIL_ART_PLUS_YEAR:
        return min(partner.art_start + 12, latest)
    return latest if rule in (ALWAYS, CONCEPTION_AND_PREGNANCY) else 0


@process
def takes_prep(rule: int, end: int, diary: Diary, month: int) -> bool:
    return month < end and (rule != CONCEPTION_AND_PREGNANCY or diary.fertility[month] != NEITHER)


@process
def years_on_prep(clock: np.ndarray, rule: int, end: int, diary: Diary) -> float:
    if rule != CONCEPTION_AND_PREGNANCY:
        return clock[end]
    years = 0.0
    for month in range(end):
        if diary.fertility[month] != NEITHER:
            years += clock[month + 1] - clock[month]
    return years


@process
def transmission_within_partnership(hazards: np.ndarray, diary: Diary, month: int) -> float:
    """The month's hazard from the positive partner."""
    pregnant = int(diary.fertility[month] == PREGNANT)
    return diary.acts[month] * hazards[pregnant, diary.infectious_state[month]]


@process
def transmission_from_external_source(hazards: np.ndarray, diary: Diary, month: int) -> float:
    """The month's hazard from an outside partner."""
    return diary.outside_acts[month] * hazards[int(diary.fertility[month] == PREGNANT)]


@process
def first_infection(
    plans: Plans, strategy: int, couple: Couple, partner: Course, end: int, diary: Diary
) -> Infection:
    """Infection comes when the hazard from either source has added up to the couple's threshold.

    The thresholds are the same under every strategy, so PrEP can only put infection off.
    """
    rule, stops = plans.prep[strategy], prep_end(plans, strategy, partner)
    within = plans.within_hazard[strategy, couple.susceptibility]
    outside = plans.outside_hazard[strategy, couple.susceptibility]
    linked = exponential(couple.luck, Draw.INFECTION, LINKED)
    unlinked = exponential(couple.luck, Draw.INFECTION, UNLINKED)
    for month in range(end):
        on_prep = int(takes_prep(rule, stops, diary, month))
        linked -= transmission_within_partnership(within[on_prep], diary, month)
        unlinked -= transmission_from_external_source(outside[on_prep], diary, month)
        if linked < 0 or unlinked < 0:
            if linked < 0 and unlinked < 0:
                return Infection(month, int(uniform(couple.luck, Draw.SOURCE, 0) < 0.5))
            return Infection(month, LINKED if linked < 0 else UNLINKED)
    return Infection(NEVER, LINKED)


class Valuation(NamedTuple):
    years: np.ndarray  # elapsed at the start of each month
    discounted_years: np.ndarray
    stage_utility: np.ndarray
    negative_utility: float
    art_first_year_utility: float
    art_later_utility: float
    follow_up_months: int


@process
def _span(clock: np.ndarray, course: Course, start: int, end: int) -> float:
    """The years lived between two months, by a plain or a discounted clock."""
    return clock[min(end, course.death)] - clock[min(start, end, course.death)]


@process
def quality_adjusted_years(valuation: Valuation, clock: np.ndarray, course: Course) -> float:
    second_year = min(course.art_start + 12, course.art_end)
    total = valuation.negative_utility * _span(clock, course, 0, course.infected)
    total += valuation.art_first_year_utility * _span(clock, course, course.art_start, second_year)
    total += valuation.art_later_utility * _span(clock, course, second_year, course.art_end)
    enters = course.infected
    for stage in range(4):
        leaves = course.leaves_stage[stage]
        untreated_from = course.art_end if enters == course.art_start else enters
        total += valuation.stage_utility[stage] * _span(clock, course, untreated_from, leaves)
        enters = leaves
    return total


@process
def count_life(valuation: Valuation, course: Course, totals: np.ndarray) -> None:
    plain, discounted = valuation.years, valuation.discounted_years
    start, end = course.art_start, course.art_end
    totals[Tally.LIFE_YEARS.value] += plain[course.death]
    totals[Tally.ART_YEARS.value] += _span(plain, course, start, end)
    totals[Tally.DISCOUNTED_ART_YEARS.value] += _span(discounted, course, start, end)
    totals[Tally.QALYS.value] += quality_adjusted_years(valuation, plain, course)
    totals[Tally.DISCOUNTED_QALYS.value] += quality_adjusted_years(valuation, discounted, course)


@process
def count_incidence(
    valuation: Valuation, person: Person, infection: Infection, death: int, totals: np.ndarray
) -> None:
    """As in a trial, time at risk ends in the middle of the month of infection."""
    months = min(valuation.follow_up_months, death, infection.month + 0.5)
    totals[Tally.YEARS_AT_RISK_MEN.value + person.sex] += months / 12
    if infection.month < valuation.follow_up_months:
        totals[Tally.MEN_LINKED.value + 2 * person.sex + infection.source] += 1
    if infection.month < NEVER:
        totals[Tally.LINKED_INFECTIONS.value + infection.source] += 1


@process
def count_first_event(
    person: Person, infection: Infection, death: int, partner_death: int, totals: np.ndarray
) -> None:
    """What first stops a couple from reaching the negative partner's 50th birthday as they were."""
    if person.age >= OUTCOME_AGE:
        return
    birthday = math.ceil(12 * (OUTCOME_AGE - person.age))
    if infection.month < min(birthday, partner_death):
        totals[Tally.LINKED_INFECTION.value + infection.source] += 1
    elif partner_death <= min(birthday, death):
        totals[Tally.POSITIVE_PARTNER_DIES.value] += 1
    elif death <= birthday:
        totals[Tally.NEGATIVE_PARTNER_DIES.value] += 1
    else:
        totals[Tally.ALIVE_AND_HIV_FREE.value] += 1


_COMPILED = "chance codes couple lifetimes"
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
    valuation: Valuation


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
            count_incidence(valuation, person, infection, death, sums)
            count_first_event(person, infection, death, positive.death, sums)
            count_life(valuation, positive, sums)
            count_life(valuation, negative, sums)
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
